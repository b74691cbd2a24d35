"""Ratios from interleaved rounds, and how they are printed."""

import statistics
import sys
from collections.abc import Callable
from dataclasses import dataclass, field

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

    def compare(self, label: str, target: Target, ours: Timer, baseline: Timer) -> None:
        """Times both in turn, each going first in every other round."""
        result = Result(label, target, [], [])
        for round_number in range(self.rounds):
            turns = [(ours, result.ours), (baseline, result.baseline)]
            for timer, times in turns[::-1] if round_number % 2 else turns:
                times.append(timer())
        print(result, flush=True)
        self.results.append(result)
        if result.is_missed():
            self.failures.append(label)

    def observe(self, label: str, figure: str, holds: bool) -> None:
        print(f"| {label} | {figure} | | | | {'holds' if holds else 'MISSED'} |", flush=True)
        if not holds:
            self.failures.append(label)
