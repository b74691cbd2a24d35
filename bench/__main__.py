"""Loads the workload into a private cluster and measures it. Run nothing else meanwhile."""

import argparse
import sys
import tempfile
import time
from pathlib import Path

from . import chart, growth, memory, server, shapes, tracker
from .applications import LETTERS, Applications
from .measure import Report
from .targets import Targets
from .workload import Size, create_roles, installation

ROWS = [str(row) for row in range(1, 10)]
PARTS = [*ROWS, *LETTERS, "shapes", "relations", "memory", "tracker", "growth"]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="make bench ARGS=", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART",
                        help=f"any of {', '.join(PARTS)}; all by default")
    parser.add_argument("--scale", type=float, default=1, help="1 is 1,000 customers; 0.02 or more")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--keep", type=Path, metavar="DIR",
                        help="leave the cluster running there, and reuse the data that it has")
    parser.add_argument("--chart", type=Path, metavar="FILE", help="draw parts 1 to 9 there")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    if arguments.scale < 0.02 or arguments.rounds < 1:
        parser.error("the scale must be 0.02 or more, and the rounds 1 or more")
    return arguments


def measure(report: Report, parts: list[str], size: Size) -> None:
    if set(parts) - {"tracker", "growth"}:
        client = installation("workload", size)
        if {"9", "relations"} & set(parts):
            large_size = Size(10 * size.customers)
            large = installation("tenfold", large_size)
        # Rows 6 and 8 add grants, which would change what a member sees here.
        if "relations" in parts:
            growth.measure_relations(report, client, large)
        if "shapes" in parts:
            shapes.measure(report, client, size)
        if "memory" in parts:
            memory.measure(report, client)
        targets = Targets(report, client, size)
        if rows := [row for row in ROWS if row in parts]:
            report.section("The targets")
        for row in rows:
            if row == "9":
                targets.row_9(Targets(report, large, large_size))
            else:
                getattr(targets, f"row_{row}")()
        # Last, because they add keys and shared rows.
        if letters := [letter for letter in LETTERS if letter in parts]:
            report.section("What applications send")
        for letter in letters:
            getattr(Applications(report, client, size), f"row_{letter}")()
    if "tracker" in parts:
        tracker.measure(report, size)
    if "growth" in parts:
        growth.measure(report)


def main() -> int:
    arguments = parse_arguments()
    directory = arguments.keep or Path(tempfile.mkdtemp(prefix="pg_tenure_bench."))
    report = Report(arguments.rounds)
    started = time.monotonic()
    server.start(directory.resolve())
    try:
        create_roles()
        measure(report, arguments.parts or PARTS, Size(round(100 * arguments.scale) * 10))
    finally:
        if not arguments.keep:
            server.stop(directory)
    if arguments.chart:
        chart.draw(report.results, arguments.chart)
    print(f"\nIt took {(time.monotonic() - started) / 60:.1f} minutes.")
    print("Missed: " + "; ".join(report.failures) if report.failures else "Every target holds.")
    return 1 if report.failures else 0


sys.exit(main())
