"""Round trips, timed with pgbench."""

import itertools
import os
import re
import select
import signal
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from .server import Client, one_core

TURN_SECONDS = 0.05


@dataclass(frozen=True)
class Script:
    """What one connection runs over and over."""

    client: Client
    text: str
    mode: str = "prepared"
    options: tuple[str, ...] = ()

    def start(self, *options: str) -> "subprocess.Popen[str]":
        process = subprocess.Popen(
            ["pgbench", "-n", "-f", "-", "-M", self.mode, "-U", self.client.role,
             *self.options, *options, self.client.database],
            env={**os.environ, "PGOPTIONS": self.client.options()}, text=True,
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        assert process.stdin is not None
        with process.stdin:
            process.stdin.write(f"{self.text};\n")
        return process

    def figure(self, process: "subprocess.Popen[str]", pattern: str) -> float:
        """Reads on to the next line of pgbench's that has the pattern."""
        lines = []
        for line in process.stdout or []:
            if found := re.search(pattern, line):
                return float(found.group(1))
            lines.append(line)
        raise RuntimeError(f"pgbench failed on {self.text}\n{''.join(lines)}")

    def runs_made(self, process: "subprocess.Popen[str]") -> float:
        with process:
            figure = self.figure(process, r"actually processed: (\d+)")
            if process.wait() != 0:
                raise RuntimeError(f"pgbench failed on {self.text}")
        return figure

    @contextmanager
    def running(self) -> Iterator[Callable[[], float]]:
        """Gives a function that waits out the current second and returns its time for one run."""
        with one_core():
            process = self.start("-T", "3600", "-P", "1")
            try:
                yield lambda: 1 / self.figure(process, r"^progress: .* ([\d.]+) tps")
            finally:
                process.kill()
                process.wait()


def race(ours: Script, baseline: Script, seconds: int) -> tuple[float, float]:
    """The mean time of each, from new connections that take short turns on one core.

    A shared machine's speed drifts from second to second, and so it drifts alike for both.
    """
    with one_core():
        processes = []
        for script in (ours, baseline):
            processes.append(script.start("-T", str(seconds)))
            processes[-1].send_signal(signal.SIGSTOP)
        ends = [os.pidfd_open(process.pid) for process in processes]
        active = [0.0, 0.0]
        try:
            for side in itertools.cycle((0, 1)):
                if all(process.poll() is not None for process in processes):
                    break
                started = time.perf_counter()
                processes[side].send_signal(signal.SIGCONT)
                select.select([ends[side]], [], [], TURN_SECONDS)
                processes[side].send_signal(signal.SIGSTOP)
                active[side] += time.perf_counter() - started
        finally:
            for process, end in zip(processes, ends):
                process.kill()
                os.close(end)
    return active[0] / ours.runs_made(processes[0]), active[1] / baseline.runs_made(processes[1])
