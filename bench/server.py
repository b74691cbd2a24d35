"""A private cluster, and the clients that time it."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import psycopg

ROOT = Path(__file__).resolve().parent.parent
# Commits are durable, as they are by default. The rest keeps the data in memory and loads it fast.
SETTINGS = ["shared_buffers = 4GB", "max_wal_size = 16GB", "maintenance_work_mem = 1GB",
            "wal_level = minimal", "max_wal_senders = 0"]

Connection = psycopg.Connection[Any]


def start(directory: Path) -> None:
    """Starts the cluster, and points libpq's variables at it."""
    script = 'exports=$("$@") && eval "$exports" && env -0'
    command = ["bash", "-c", script, "-", str(ROOT / "tools/cluster"), "start", str(directory)]
    listing = subprocess.run(command + SETTINGS, check=True, stdout=subprocess.PIPE, text=True)
    os.environ.clear()
    os.environ.update(entry.partition("=")[::2] for entry in listing.stdout.split("\0") if entry)


def stop(directory: Path) -> None:
    subprocess.run([str(ROOT / "tools/cluster"), "stop", str(directory)], check=True)


@contextmanager
def one_core() -> Iterator[None]:
    """Puts new clients and backends on one core.

    A round trip between two cores takes longer and varies more, which flatters a ratio.
    """
    postmaster = int((Path(os.environ["PGHOST"]) / "data/postmaster.pid").read_text().split()[0])
    cores = os.sched_getaffinity(0)
    try:
        for process in (0, postmaster):
            os.sched_setaffinity(process, {min(cores)})
        yield
    finally:
        for process in (0, postmaster):
            os.sched_setaffinity(process, cores)


@dataclass(frozen=True)
class Client:
    """A way to connect: a database, a role and settings."""

    database: str
    role: str = "postgres"
    settings: dict[str, str] = field(default_factory=dict)

    def using(self, role: str) -> "Client":
        return replace(self, role=role)

    def setting(self, name: str, value: str) -> "Client":
        return replace(self, settings={**self.settings, name: value})

    def acting_as(self, kind: str, number: int = 0) -> "Client":
        user = self.using("postgres").value(f"SELECT id('{kind}', {number})")
        return self.setting("tenure.acting_user", str(user))

    def options(self) -> str:
        return " ".join(f"-c {name}={value}" for name, value in self.settings.items())

    def connect(self) -> Connection:
        return psycopg.connect(
            dbname=self.database, user=self.role, options=self.options(), autocommit=True,
            prepare_threshold=sys.maxsize)

    def run(self, *statements: str) -> None:
        with self.connect() as connection:
            for statement in statements:
                connection.execute(statement)

    def rows(self, query: str) -> list[Any]:
        with self.connect() as connection:
            return connection.execute(query).fetchall()

    def value(self, query: str) -> Any:
        return self.rows(query)[0][0]

    def cold_seconds(self, query: str) -> float:
        """The time of a statement in a new connection."""
        with self.connect() as connection:
            return seconds(connection, query)


def seconds(connection: Connection, statement: str, prepare: bool = False) -> float:
    started = time.perf_counter()
    connection.execute(statement, prepare=prepare)
    return time.perf_counter() - started


def undone_seconds(connection: Connection, statement: str) -> float:
    """The time of a statement that is then rolled back."""
    with connection.transaction(force_rollback=True):
        return seconds(connection, statement)
