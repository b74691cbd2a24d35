"""What tools/install-packages asks of a mocked apt, on a machine that has a server."""
import os
import subprocess

import pytest

from harness import ROOT

MOCKS = {
    "sudo": 'exec "$@"',
    "pg_config": 'dirname "$0"',
    "postgres": 'echo "postgres (PostgreSQL) 15.18$BUILDER"',
    "dpkg-query": '''if [[ $4 ]]; then printf 'installed 15.18-1'
                     else echo 'installed postgresql-15, '; fi''',
    "apt-cache": 'for version in $ARCHIVE; do echo "$2 | $version | archive"; done',
    "apt-get": '''case " $* " in
                    *" postgresql-15 "*--simulate*) echo 'Inst postgresql-15 [15.18-1] (15.20-1)' ;;
                    *--simulate* | " update "*) ;;
                    *) echo "apt-get $*" ;;
                  esac''',
    "pg_lsclusters": 'echo "$CLUSTERS"',
    "policy-rc.d": 'exit "$POLICY"',
}
RUNNING, STOPPED = "15 main 5432 online postgres", "15 main 5432 down postgres"


@pytest.fixture
def install(tmp_path):
    for name, script in MOCKS.items():
        (tmp_path / name).write_text(f"#!/bin/bash\n{script}\n")
        (tmp_path / name).chmod(0o755)

    def run(archive, clusters, policy=0, builder=" (Debian 15.18-1)"):
        done = subprocess.run(
            [ROOT / "tools/install-packages", "build"], capture_output=True, text=True,
            env={"PATH": f"{tmp_path}:{os.defpath}", "ARCHIVE": archive, "CLUSTERS": clusters,
                 "POLICY": str(policy), "BUILDER": builder})
        asked = [word for line in done.stdout.splitlines() if line.startswith("apt-get")
                 for word in line.split() if word.startswith("postgresql")]
        return done.returncode, asked, done.stderr
    return run


def test_an_older_server_gets_its_own_headers(install):
    assert install("15.20-1 15.18-1", RUNNING) == (0, ["postgresql-server-dev-15=15.18-1"], "")


@pytest.mark.parametrize("clusters, policy", [("", 0), (STOPPED, 101)])
def test_without_them_it_is_upgraded_if_no_cluster_would_notice(install, clusters, policy):
    assert install("15.20-1", clusters, policy)[:2] == (
        0, ["postgresql-server-dev-15", "postgresql-15"])


@pytest.mark.parametrize("clusters, policy", [(RUNNING, 0), (RUNNING, 101), (STOPPED, 0)])
def test_otherwise_nothing_is_installed(install, clusters, policy):
    status, asked, errors = install("15.20-1", clusters, policy)
    assert (status, asked) == (1, [])
    assert "would restart this machine's PostgreSQL" in errors


def test_a_server_from_elsewhere_gets_no_package(install):
    assert install("15.20-1 15.18-1", RUNNING, builder="") == (0, [], "")
