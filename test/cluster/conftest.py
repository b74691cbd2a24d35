"""Fixtures for tests that need several connections or servers of their own.

    /usr/bin/python3 -m pytest test/cluster [-k NAME]      TENURE_SOAK=1 runs the long forms

tools/test runs several files at once, each process with a site and a shared cluster of its own.
"""
import os
import shutil

import pytest

pytest.register_assert_rewrite("crowd", "game", "release", "world")

from harness import PG_CONFIG, Site, run  # noqa: E402
from visitors import Visitors  # noqa: E402


@pytest.fixture(scope="session")
def site():
    # Nothing in the caller's environment may steer a test to another server.
    for name in [name for name in os.environ if name.startswith("PG") and name != "PG_CONFIG"]:
        del os.environ[name]
    staged = Site()
    yield staged
    staged.close()


@pytest.fixture(scope="session")
def cluster(site):
    """Shared by all tests, so never restarted or reconfigured. It listens on loopback too."""
    return site.new_cluster(loopback=True)


@pytest.fixture(scope="session")
def template(cluster):
    return cluster.create_database("with_extension")


@pytest.fixture
def db(cluster, template):
    """A fresh database in the shared cluster, with the extension."""
    database = cluster.create_database(extension=False, options=f"TEMPLATE {template.name}")
    yield database
    database.drop()


@pytest.fixture
def conn(db):
    """A superuser's connection to `db`."""
    return db.connect()


@pytest.fixture
def empty(cluster):
    """A fresh database without the extension, to restore into."""
    database = cluster.create_database(extension=False)
    yield database
    database.drop()


@pytest.fixture(scope="session")
def visitors(cluster):
    return Visitors(cluster.create_database())


@pytest.fixture
def new_cluster(site, cluster):
    """new_cluster(wal_level="logical", loopback=True). It and its standbys end with the test."""
    before = len(site.clusters)
    yield site.new_cluster
    while len(site.clusters) > before:
        private = site.clusters.pop()
        private.stop("immediate")
        shutil.rmtree(private.directory)


@pytest.fixture
def debians_server():
    """For a test of something that only Debian's packages of the server have, such as pg_cron."""
    if not run(PG_CONFIG, "--bindir").stdout.startswith("/usr/lib/postgresql/"):
        pytest.skip("requires Debian's own PostgreSQL")


@pytest.fixture
def report(request):
    """report(comparisons=12) prints a run's counts in pytest's summary."""
    def add(**counts):
        listed = ", ".join(f"{name}={count}" for name, count in counts.items())
        request.node.user_properties.append(("counts", f"{request.node.name}: {listed}"))
    return add


def pytest_terminal_summary(terminalreporter):
    tests = terminalreporter.getreports("passed") + terminalreporter.getreports("failed")
    lines = [line for test in tests
             for name, line in getattr(test, "user_properties", ()) if name == "counts"]
    if lines:
        terminalreporter.section("counts")
        for line in sorted(lines):
            terminalreporter.line(line)
