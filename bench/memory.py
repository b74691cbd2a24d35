"""What a connection holds, as the operating system counts it."""

from pathlib import Path

from .measure import Report, require_same
from .server import Client, Connection
from .targets import BULK, NOTHING, OURS
from .workload import PROBES

MB = 2**20


def private_bytes(connection: Connection) -> int:
    status = Path(f"/proc/{connection.info.backend_pid}/status").read_text()
    return 1024 * next(int(line.split()[1]) for line in status.splitlines() if "RssAnon" in line)


def answer(connection: Connection, query: str) -> int:
    return int(connection.execute(query).fetchall()[0][0])


def measure(report: Report, client: Client) -> None:
    report.section("Memory")
    app = client.using("app").setting("max_parallel_workers_per_gather", "0")
    bulk = BULK.format("tenure")
    with app.connect() as connection:
        connection.execute("SELECT " + NOTHING.format(0, 0))
        before = private_bytes(connection)
        connection.execute("SELECT " + OURS.format(0, 0))
        grown = private_bytes(connection) - before
        report.observe("Growth from a connection's first check", f"{grown // 1024} kB", grown < MB)

        expected = answer(connection, bulk)
        connection.execute(bulk)
        before = private_bytes(connection)
        for _ in range(10_000_000 // PROBES):
            connection.execute(bulk)
        grown = private_bytes(connection) - before
        report.observe("Growth over ten million more", f"{grown // 1024} kB", grown < MB // 4)
        held = answer(connection, "SELECT bytes FROM tenure.cache_stats()")
        report.observe("The cache with the whole workload in it", f"{held / MB:.1f} MB",
                       held <= 64 * MB)

    for size, most in (("64kB", 64 * 1024), ("8MB", 8 * MB)):
        with app.setting("tenure.cache_size", size).connect() as connection:
            connection.execute("SELECT " + OURS.format(0, 0))
            before = private_bytes(connection)
            for _ in range(3):
                require_same(f"row 1 in {size}", answer(connection, bulk), expected)
            held = answer(connection, "SELECT bytes FROM tenure.cache_stats()")
            grown = private_bytes(connection) - before
            report.observe(f"The cache after 100,000 checks, limited to {size}",
                           f"{held // 1024} kB; the process grew {grown // 1024} kB",
                           held <= most and grown <= most + MB)
