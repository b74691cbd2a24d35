"""The programs in examples/clients, directly and through PgBouncer in transaction mode."""
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import psycopg
import pytest

from harness import ROOT, Connection, free_port, refused, run, wait_until

CLIENTS = ROOT / "examples" / "clients"
TITLES = "SELECT title FROM docs ORDER BY title"
READS = {"alice": ["Launch plan", "Salaries"], "bob": ["Launch plan"], None: []}
PRINTED = """\
alice reads Launch plan, Salaries
bob reads Launch plan
text: bob may read: yes
binary: bob may write: no
bob creates a project: refused with 42501
the next borrower reads nothing
"""


@pytest.fixture
def webapp(cluster, db):
    role = cluster.create_role("webapp")
    db.psql("-v", f"role={role}", "-f", CLIENTS / "schema.sql")
    return role


class Bouncer:
    """One server connection for all clients, so that each inherits it from the one before."""

    def __init__(self, db, role, directory):
        self.db, self.role, self.port = db, role, free_port()
        (directory / "users").write_text(f'"{role}" "{db.cluster.password}"\n')
        (directory / "pgbouncer.ini").write_text(f"""
[databases]
* = host={db.cluster.directory} port={db.cluster.port}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = {self.port}
unix_socket_dir =
auth_type = scram-sha-256
auth_file = {directory / "users"}
pool_mode = transaction
default_pool_size = 1
""")

    def connect(self):
        return Connection.connect(
            host="127.0.0.1", port=self.port, dbname=self.db.name, user=self.role,
            password=self.db.cluster.password, autocommit=True, prepare_threshold=None)

    def answers(self):
        with suppress(psycopg.OperationalError), self.connect():
            return True

    def environment(self):
        return dict(self.db.environment(self.role), PGHOST="127.0.0.1", PGPORT=str(self.port),
                    PGPASSWORD=self.db.cluster.password)


@pytest.fixture
def bouncer(site, db, webapp):
    directory = site.directory / site.new_name("bouncer")
    directory.mkdir()
    bouncer = Bouncer(db, webapp, directory)
    program = shutil.which("pgbouncer", path=os.environ["PATH"] + ":/usr/sbin")
    as_user = ["--user=postgres"] if os.geteuid() == 0 else []
    with subprocess.Popen([program, "-q", *as_user, directory / "pgbouncer.ini"]) as process:
        try:
            wait_until(lambda: process.poll() is not None or bouncer.answers(), "PgBouncer")
            assert process.poll() is None
            yield bouncer
        finally:
            process.kill()


@pytest.fixture(scope="module", params=["libpq", "psycopg", "node"])
def client(request, tmp_path_factory):
    """The command that runs an example."""
    directory = tmp_path_factory.mktemp(request.param)
    if request.param == "libpq":
        flags = run("pkg-config", "--cflags", "--libs", "libpq").stdout.split()
        run("g++", "-std=c++20", CLIENTS / "client.cpp", *flags, "-o", directory / "client")
        return [directory / "client"]
    if request.param == "node":
        shutil.copytree(CLIENTS / "node", directory, dirs_exist_ok=True)
        run("npm", "ci", "--prefer-offline", "--no-audit", "--no-fund", cwd=directory)
        return ["node", directory / "client.mjs"]
    return [sys.executable, CLIENTS / "client.py"]


def test_directly(client, db, webapp):
    assert db.run(*client, user=webapp, timeout=120).stdout == PRINTED


def test_through_pgbouncer(client, bouncer):
    assert run(*client, env=bouncer.environment(), timeout=120).stdout == PRINTED


@pytest.mark.parametrize("ending", ["commit", "rollback", "error", "disconnect"])
def test_an_identity_never_reaches_the_next_client(bouncer, ending):
    with bouncer.connect() as first, bouncer.connect() as second:
        first.execute("BEGIN")
        first.execute("SELECT tenure.act_as('alice')")
        assert first.column(TITLES) == READS["alice"]
        backend = first.value("SELECT pg_backend_pid()")
        if ending == "error":
            with refused("22012"):
                first.execute("SELECT 1 / 0")
        if ending == "disconnect":
            first.close()
        else:
            first.execute("ROLLBACK" if ending == "rollback" else "COMMIT")

        # PgBouncer discards a server connection that is left inside a transaction.
        assert (second.value("SELECT pg_backend_pid()") == backend) == (ending != "disconnect")
        assert second.value("SELECT tenure.current_user_id()") is None
        assert second.column(TITLES) == []


def test_an_identity_set_outside_a_transaction_ends_at_once(bouncer):
    with bouncer.connect() as conn:
        conn.execute("SELECT tenure.act_as('alice')")
        assert conn.column(TITLES) == []


def test_clients_that_take_turns_on_one_backend_each_see_their_own(bouncer):
    def requests(user):
        backends = set()
        with bouncer.connect() as conn:
            for _ in range(100):
                with conn.transaction():
                    if user:
                        conn.execute("SELECT tenure.act_as(%s)", [user])
                    assert conn.column(TITLES) == READS[user]
                    backends.add(conn.value("SELECT pg_backend_pid()"))
        return backends

    with ThreadPoolExecutor(len(READS)) as threads:
        assert len(set().union(*threads.map(requests, READS))) == 1


@pytest.mark.parametrize("user_and_scope_type", ["uuid", "text", "varchar"])
@pytest.mark.parametrize("permission_type", ["text", "varchar"])
def test_types_that_drivers_give_parameters(conn, user_and_scope_type, permission_type):
    user, scope = conn.rows("SELECT tenure.create_user('root', is_staff => true)::text,"
                            " tenure.create_customer('Acme')::text")[0]
    assert conn.value(f"SELECT tenure.has_permission(%s::{user_and_scope_type},"
                      f" %s::{permission_type}, %s::{user_and_scope_type})",
                      user, "customer.list", scope) is True


def test_the_lock_file_names_no_registry():
    assert "://" not in (CLIENTS / "node" / "package-lock.json").read_text()
