"""Private PostgreSQL clusters that carry this checkout's build, for the tests in this directory.

Tests reach these classes through the fixtures of conftest.py.
"""
import itertools
import os
import secrets
import signal
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psycopg
from psycopg import sql
from psycopg.conninfo import make_conninfo

ROOT = Path(__file__).resolve().parents[2]
CLUSTER_TOOL = ROOT / "tools" / "cluster"
SOAK = os.environ.get("TENURE_SOAK") == "1"
PG_CONFIG = os.environ.get("PG_CONFIG", "pg_config")

# The pipe closes however the tests end, SIGKILL included.
JANITOR = """
cat >/dev/null
for pid in "$1"/*/data/postmaster.pid; do
  [ -f "$pid" ] && "$2" as-server "$3/pg_ctl" -D "${pid%/*}" -m immediate -w stop >/dev/null
done
rm -rf "$1"
"""


def wait_until(condition, what, timeout=120):
    """Poll until condition() is truthy, and return that. The timeout only ends a hung test."""
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return result


@contextmanager
def refused(sqlstate, containing=""):
    """The block must fail with this SQLSTATE."""
    try:
        yield
    except psycopg.Error as error:
        assert error.sqlstate == sqlstate, f"expected {sqlstate}, got {error.sqlstate}: {error}"
        assert containing in str(error)
    else:
        raise AssertionError(f"expected {sqlstate}, but nothing failed")


def run(*command, check=True, **options):
    done = subprocess.run([str(word) for word in command], capture_output=True, text=True,
                          **options)
    assert not check or done.returncode == 0, f"{done.args}:\n{done.stdout}\n{done.stderr}"
    return done


_reservations = []


def free_port():
    """A port that neither an outgoing connection nor another run of the tests will take."""
    for port in range(20000, 32768):
        reservation = socket.socket(socket.AF_UNIX)
        try:
            reservation.bind(f"\0pg_tenure port {port}")
            with socket.socket() as probe:
                probe.bind(("127.0.0.1", port))
        except OSError:
            reservation.close()
        else:
            _reservations.append(reservation)
            return port
    raise AssertionError("no port is free")


class Connection(psycopg.Connection):
    """In autocommit mode: write BEGIN, or use transaction(), to open a transaction."""

    def rows(self, query, *params):
        return self.execute(query, params or None).fetchall()

    def column(self, query, *params):
        return [row[0] for row in self.rows(query, *params)]

    def value(self, query, *params):
        (value,) = self.column(query, *params)
        return value


class Database:
    def __init__(self, cluster, name):
        self.cluster, self.name = cluster, name
        self._connections = []

    def conninfo(self, user="postgres", loopback=False):
        where = {"host": str(self.cluster.directory)}
        if loopback:
            where = {"host": "127.0.0.1", "password": self.cluster.password}
        return make_conninfo(port=self.cluster.port, dbname=self.name, user=user, **where)

    def connect(self, user="postgres", loopback=False, **options):
        """Statements are prepared only on request: execute(..., prepare=True)."""
        connection = Connection.connect(self.conninfo(user, loopback), autocommit=True,
                                        prepare_threshold=2**31, **options)
        self._connections.append(connection)
        return connection

    def environment(self, user="postgres"):
        """For a program that connects through the PG* variables."""
        return dict(os.environ, PGHOST=str(self.cluster.directory), PGPORT=str(self.cluster.port),
                    PGDATABASE=self.name, PGUSER=user,
                    PATH=f"{self.cluster.site.bin}{os.pathsep}{os.environ['PATH']}")

    def run(self, program, *arguments, user="postgres", **options):
        """Run a client program, such as pg_dump, against this database."""
        return run(program, *arguments, env=self.environment(user), **options)

    def psql(self, *arguments, **options):
        return self.run("psql", "-XqAt", "-v", "ON_ERROR_STOP=1", *arguments, **options)

    def close(self):
        while self._connections:
            self._connections.pop().close()

    def drop(self):
        self.close()
        with self.connect() as own:
            for gid in own.column("SELECT gid FROM pg_prepared_xacts WHERE database = %s",
                                  self.name):
                own.execute(sql.SQL("ROLLBACK PREPARED {}").format(gid))
        self.cluster.execute(
            sql.SQL("DROP DATABASE {} WITH (FORCE)").format(sql.Identifier(self.name)))


class Cluster:
    """Its socket trusts every role; on loopback, roles log in with `password`."""

    def __init__(self, site):
        self.site = site
        self.directory = site.directory / site.new_name("cluster")
        self.data = self.directory / "data"
        self.port = free_port()
        self.password = site.password
        site.as_server("mkdir", self.directory)

    def initialize(self, *initdb_options):
        run(CLUSTER_TOOL, "init", self.data, "--auth-host=scram-sha-256", *initdb_options)
        self.site.as_server(self.site.bin / "postgres", "--single", "-F", "-D", self.data,
                            "-c", "exit_on_error=on", "postgres",
                            input=f"ALTER ROLE postgres PASSWORD '{self.password}'")
        self.configure(fsync="off", timezone="UTC", max_prepared_transactions=20,
                       shared_buffers="32MB", listen_addresses="")
        self._claim_address()

    def _claim_address(self):
        self.configure(port=self.port, unix_socket_directories=self.directory)

    def configure(self, settings=None, **more):
        """Takes effect at the next start. Names with a dot go in the dictionary."""
        with open(self.data / "postgresql.conf", "a") as file:
            for name, value in {**(settings or {}), **more}.items():
                file.write("{} = '{}'\n".format(name, str(value).replace("'", "''")))

    def _control(self, *arguments, check=True):
        return self.site.as_server(self.site.bin / "pg_ctl", "-D", self.data, "-w", "-t", "120",
                                   "-l", self.directory / "server.log", *arguments, check=check)

    def start(self):
        assert self._control("start", check=False).returncode == 0, self.log()

    def stop(self, mode="fast"):
        if self._control("status", check=False).returncode == 0:
            self._control("stop", "-m", mode)

    def restart(self):
        self.stop()
        self.start()

    def promote(self):
        self._control("promote")

    def kill(self):
        """SIGKILL the server and all of its processes. start() then recovers."""
        pid_file = self.data / "postmaster.pid"
        postmaster = int(pid_file.read_text().split()[0])
        os.kill(postmaster, signal.SIGSTOP)
        processes = [postmaster] + [pid for pid, parent in _processes() if parent == postmaster]
        for pid in processes:
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        wait_until(lambda: not set(processes) & {pid for pid, _ in _processes()}, "the kill")
        # In a container nothing may reap the postmaster, whose id then still looks taken.
        pid_file.unlink()
        (self.directory / f".s.PGSQL.{self.port}.lock").unlink()

    def clone_standby(self, settings=None, **more):
        standby = self.site.add_cluster()
        self.site.as_server(self.site.bin / "pg_basebackup", "-D", standby.data, "-R", "-N",
                            "-c", "fast", "-d", self.database("postgres").conninfo())
        standby._claim_address()
        standby.configure(settings, **more)
        standby.start()
        return standby

    def catch_up(self, primary):
        """Wait until this standby has replayed all that the primary has committed."""
        position = primary.value("SELECT pg_current_wal_flush_lsn()::text")
        wait_until(lambda: self.value("SELECT pg_last_wal_replay_lsn() >= %s::pg_lsn", position),
                   "replay")

    def log(self):
        return (self.directory / "server.log").read_text(errors="replace")

    def database(self, name):
        return Database(self, name)

    def execute(self, query):
        with self.database("postgres").connect() as connection:
            connection.execute(query)

    def value(self, query, *params):
        with self.database("postgres").connect() as connection:
            return connection.value(query, *params)

    def create_database(self, name=None, extension=True, options=""):
        database = self.database(name or self.site.new_name("db"))
        self.execute(sql.SQL("CREATE DATABASE {} {}").format(sql.Identifier(database.name),
                                                             sql.SQL(options)))
        if extension:
            with database.connect() as connection:
                connection.execute("CREATE EXTENSION pg_tenure")
        return database

    def create_role(self, prefix="role", options=""):
        """A role that can log in. Roles outlive databases, so this returns a name of its own."""
        name = self.site.new_name(prefix)
        self.execute(sql.SQL("CREATE ROLE {} LOGIN PASSWORD {} {}").format(
            sql.Identifier(name), self.password, sql.SQL(options)))
        return name


def _processes():
    """The id and the parent's id of each process that is not a zombie."""
    for stat in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            state, parent = stat.read_text().rpartition(")")[2].split()[:2]
            if state != "Z":
                yield int(stat.parent.name), int(parent)


class Site:
    """A staged installation, and the directory that holds every cluster made from it."""

    def __init__(self):
        self.directory = Path(tempfile.mkdtemp(prefix="pg_tenure."))
        self.password = secrets.token_hex(16)
        self.clusters = []
        self._numbers = itertools.count(1)
        bindir = run(PG_CONFIG, "--bindir").stdout.strip()
        self._janitor = subprocess.Popen(
            ["sh", "-c", JANITOR, "janitor", self.directory, CLUSTER_TOOL, bindir],
            stdin=subprocess.PIPE, start_new_session=True)
        self.bin = Path(run(CLUSTER_TOOL, "stage", self.directory).stdout.strip())

    def new_name(self, prefix):
        return f"{prefix}_{next(self._numbers)}"

    def as_server(self, *command, **options):
        return run(CLUSTER_TOOL, "as-server", *command, **options)

    def add_cluster(self):
        self.clusters.append(Cluster(self))
        return self.clusters[-1]

    def new_cluster(self, settings=None, loopback=False, start=True, initdb=(), **more):
        cluster = self.add_cluster()
        cluster.initialize(*initdb)
        cluster.configure(settings, listen_addresses="127.0.0.1" if loopback else "", **more)
        if start:
            cluster.start()
        return cluster

    def close(self):
        self._janitor.stdin.close()
        self._janitor.wait()


def memory_kb(pid, field):
    """A line of /proc/PID/status, such as RssAnon or VmSize."""
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field + ":"))


def cpu_seconds(pid):
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
