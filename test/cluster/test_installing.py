"""Each way to install, into a private copy of the server, and each way to remove."""
import json
import os
import re
from pathlib import Path

import pytest

from harness import PG_CONFIG, ROOT, SOAK, Site, refused, run
from manual import examples_of, faults_of

META = json.loads((ROOT / "META.json").read_text())


@pytest.fixture(autouse=True)
def quick_builds(monkeypatch):
    """These tests are about what is packaged, so their builds take the checkout's from ccache."""
    if SOAK:
        monkeypatch.setenv("CCACHE_DISABLE", "1")
    else:
        # debhelper builds with a home directory of its own.
        monkeypatch.setenv("CCACHE_DIR", run("ccache", "-k", "cache_dir").stdout.strip())


def make(directory, *arguments, **environment):
    jobs = os.environ.get("JOBS", os.cpu_count())
    return run("make", "-s", f"-j{jobs}", "-C", directory, *arguments,
               env=dict(os.environ, **environment)).stdout


def packaged(directory, target, output):
    return Path(make(directory, target, OUTPUT=str(output)).splitlines()[-1])


def files_in(directory):
    return {path for path in directory.rglob("*") if not path.is_dir()}


class Server:
    """A running server that does not have the extension."""

    def __init__(self, site):
        self.prefix = site.directory / "install"
        make(ROOT, "uninstall", f"DESTDIR={self.prefix}")
        self.stock_files = files_in(self.prefix)
        self.db = site.new_cluster().database("postgres")
        assert self.db.cluster.value(
            "SELECT count(*) FROM pg_available_extensions WHERE name = 'pg_tenure'") == 0

    def runs_the_readme(self):
        assert faults_of(examples_of((ROOT / "README.md").read_text()), self.db.environment()) == []
        (mailer,) = self.prefix.rglob("pg_tenure_mailer")
        assert "--once" in run(mailer, "--help").stdout

    def installs_from(self, sources):
        make(sources)
        make(sources, "install", f"DESTDIR={self.prefix}")
        self.runs_the_readme()
        make(sources, "uninstall", f"DESTDIR={self.prefix}")
        assert files_in(self.prefix) == self.stock_files


@pytest.fixture
def server(site):
    if (Path(run(PG_CONFIG, "--bindir").stdout.strip()).parent / "conda-meta").is_dir():
        pytest.skip("conda-forge's server cannot run from a private copy")
    own = Site()
    try:
        yield Server(own)
    finally:
        own.close()


@pytest.fixture
def unpacked(tmp_path):
    archive = packaged(ROOT, "dist", tmp_path)
    assert archive.name == f"pg_tenure-{META['version']}.zip"
    run("unzip", "-q", archive, "-d", tmp_path / "unpacked")
    (top,) = (tmp_path / "unpacked").iterdir()
    assert top.name == archive.stem
    return top


def test_from_the_archive(server, unpacked):
    assert [path for path in files_in(unpacked) if path.suffix in (".o", ".so", ".pyc")] == []
    server.installs_from(unpacked)


def test_from_a_clone(server, tmp_path):
    origin = tmp_path / "origin"
    run(ROOT / "tools" / "package", "copy", origin)
    for command in ["init", "add .", "commit -m Sources"]:
        run("git", "-c", "user.name=Test", "-c", "user.email=test@example.org",
            "-c", "commit.gpgsign=false", *command.split(), cwd=origin)
    run("git", "clone", origin.as_uri(), tmp_path / "clone")
    server.installs_from(tmp_path / "clone")
    assert run("git", "status", "--short", cwd=tmp_path / "clone").stdout == ""


def test_from_the_debian_package(debians_server, server, unpacked, tmp_path):
    package = packaged(unpacked, "deb", tmp_path)
    major = server.db.cluster.value("SELECT current_setting('server_version_num')::int / 10000")
    assert package.name.startswith(f"postgresql-{major}-tenure_{META['version']}_")
    depends = run("dpkg-deb", "--field", package, "Depends").stdout
    for needed in [f"postgresql-{major} (>= {major}.", "libcsv3", "libyaml-0-2", "libicu", "libpq5",
                   "libcurl"]:
        assert needed in depends
    assert "/usr/local/" not in run("dpkg-deb", "--contents", package).stdout
    run("dpkg-deb", "--extract", package, server.prefix)
    server.runs_the_readme()


def test_drop_extension_leaves_nothing(cluster):
    db = cluster.create_database(extension=False)
    conn = db.connect()
    role = cluster.create_role()

    def catalog():
        tables = conn.column("""
            SELECT relname FROM pg_class
            WHERE relnamespace = 'pg_catalog'::regnamespace AND relkind = 'r'
              AND relname <> 'pg_statistic'""")
        return {table: conn.value(f"SELECT count(*) FROM {table}") for table in tables}

    before = catalog()
    conn.execute("CREATE EXTENSION pg_tenure")
    db.psql("-v", f"role={role}", "-f", ROOT / "examples" / "clients" / "schema.sql")
    conn.execute("SELECT tenure.map_login(%s, 'bob')", [role])
    with refused("2BP01", "on table docs"):
        conn.execute("DROP EXTENSION pg_tenure")
    conn.execute("SELECT tenure.unprotect('docs')")
    conn.execute("DROP EXTENSION pg_tenure")
    assert conn.value("SELECT count(*) FROM docs") == 2
    conn.execute("DROP TABLE docs")
    assert catalog() == before
    db.drop()


def test_drop_extension_cascade_leaves_protected_tables_closed(db, conn):
    role = db.cluster.create_role()
    db.psql("-v", f"role={role}", "-f", ROOT / "examples" / "clients" / "schema.sql")
    conn.execute("DROP EXTENSION pg_tenure CASCADE")
    assert conn.value("SELECT count(*) FROM docs") == 2
    assert db.connect(role).value("SELECT count(*) FROM docs") == 0


def test_the_versions_copies_agree(conn):
    assert {
        META["version"],
        META["provides"]["pg_tenure"]["version"],
        re.match(r"pg-tenure \((.*?)\)", (ROOT / "debian" / "changelog").read_text())[1],
    } == {conn.value("SELECT extversion FROM pg_extension WHERE extname = 'pg_tenure'")}


def test_meta_json_has_what_pgxn_requires():
    required = {"name", "version", "abstract", "maintainer", "license", "provides", "meta-spec"}
    optional = {"description", "generated_by", "tags", "no_index", "prereqs", "release_status",
                "resources"}
    assert required <= set(META) <= required | optional
    assert re.fullmatch(r"\d+\.\d+\.\d+", META["version"])
    assert META["release_status"] in ("stable", "testing", "unstable")
    provided = META["provides"][META["name"]]
    assert (ROOT / provided["file"]).is_file() and (ROOT / provided["docfile"]).is_file()
