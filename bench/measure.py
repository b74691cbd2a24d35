"""Ratios from interleaved rounds, and how they are printed."""

import statistics
import sys
from collections.abc import Callable
from dataclasses import dataclass, field

from .pgbench import Script, race
from .server import Client

# Runs one round and returns its seconds for one operation.
Timer = Callable[[], float]


def progress(text: str) -> None:
    print(f"  {text}", file=sys.stderr, flush=True)


def require_same(what: str, ours: object, theirs: object) -> None:
    if ours != theirs:
        raise SystemExit(f"{what}: the answers differ: {ours!r:.300} and {theirs!r:.300}")


def require_same_rows(query: str, ours: Client, theirs: Client) -> None:
    require_same(query, ours.rows(query), theirs.rows(query))


def duration(seconds: float) -> str:
    unit, factor = next(
        pair for pair in (("s", 1), ("ms", 1e3), ("us", 1e6), ("ns", 1e9))
        if seconds * pair[1] >= 1 or pair[0] == "ns")
    return f"{seconds * factor:.1f} {unit}"


@dataclass(frozen=True)
class Target:
    """A bound on speed (baseline / ours) or on cost (ours / baseline)."""

    is_cost: bool
    bound: float | None = None

    def __str__(self) -> str:
        kind = "cost" if self.is_cost else "speed"
        if self.bound is None:
            return kind
        return f"{kind} {'<=' if self.is_cost else '>='} {self.bound:g}"


def speed(at_least: float | None = None) -> Target:
    return Target(False, at_least)


def cost(at_most: float | None = None) -> Target:
    return Target(True, at_most)


@dataclass(frozen=True)
class Result:
    label: str
    target: Target
    ours: list[float]
    baseline: list[float]

    def ratios(self) -> list[float]:
        return [a / b if self.target.is_cost else b / a for a, b in zip(self.ours, self.baseline)]

    def ratio(self) -> float:
        return statistics.median(self.ratios())

    def is_missed(self) -> bool:
        bound = self.target.bound
        if bound is None:
            return False
        return self.ratio() > bound if self.target.is_cost else self.ratio() < bound

    def __str__(self) -> str:
        times = " | ".join(duration(statistics.median(t)) for t in (self.ours, self.baseline))
        spread = f"{min(self.ratios()):.2f} to {max(self.ratios()):.2f}"
        missed = ", MISSED" if self.is_missed() else ""
        return f"| {self.label} | {times} | {self.ratio():.2f} | {spread} | {self.target}{missed} |"


@dataclass
class Report:
    rounds: int
    results: list[Result] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)

    @staticmethod
    def section(title: str, ours: str = "pg_tenure", baseline: str = "Baseline") -> None:
        print(f"\n{title}\n\n| Measure | {ours} | {baseline} | Ratio | Spread | Target |")
        print("|---|--:|--:|--:|---|---|", flush=True)

    def compare(self, label: str, target: Target, ours: Timer, baseline: Timer,
                turns: int = 1) -> None:
        """Each round is the mean of so many turns, and each side goes first in every other one."""
        times: tuple[list[float], list[float]] = ([], [])
        for turn in range(self.rounds * turns):
            for side in (1, 0) if turn % 2 else (0, 1):
                times[side].append((ours, baseline)[side]())
        self.add(Result(label, target, *(
            [statistics.mean(side[start:start + turns]) for start in range(0, len(side), turns)]
            for side in times)))

    def race(self, label: str, target: Target, ours: Script, baseline: Script,
             seconds: int = 2) -> None:
        self.pairs(label, target, lambda: race(ours, baseline, seconds))

    def pairs(self, label: str, target: Target, both: Callable[[], tuple[float, float]]) -> None:
        rounds = [both() for _ in range(self.rounds)]
        self.add(Result(label, target, [r[0] for r in rounds], [r[1] for r in rounds]))

    def add(self, result: Result) -> None:
        print(result, flush=True)
        self.results.append(result)
        if result.is_missed():
            self.failures.append(result.label)

    def observe(self, label: str, figure: str, holds: bool) -> None:
        print(f"| {label} | {figure} | | | | {'holds' if holds else 'MISSED'} |", flush=True)
        if not holds:
            self.failures.append(label)
