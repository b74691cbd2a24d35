"""Threads that change the world and compare answers at the same time, with no turns."""
import random
import threading
from concurrent.futures import ThreadPoolExecutor

import psycopg

from harness import wait_until
from world import SEED

CANCELED, DEADLOCK = "57014", "40P01"


class Crowd:
    """A context manager. With `faults`, lost connections and cancellations are expected."""

    def __init__(self, world, writers, readers, faults=False):
        self.world, self.faults = world, faults
        self.acknowledged, self.deadlocks = [], []
        self.losses, self.cancellations, self.comparisons = 0, 0, 0
        self._jobs = [self._write] * writers + [self._read] * readers
        self._stop = threading.Event()

    def __enter__(self):
        self._pool = ThreadPoolExecutor(len(self._jobs))
        self._futures = [self._pool.submit(self._work, job, random.Random(f"{SEED} {number}"))
                         for number, job in enumerate(self._jobs)]
        return self

    def __exit__(self, *_):
        self._stop.set()
        self._pool.shutdown()
        self._raise_failures()

    def _raise_failures(self):
        for future in self._futures:
            if future.done():
                future.result()

    def until(self, condition, what):
        wait_until(lambda: self._raise_failures() or condition(), what, timeout=900)

    def progress(self, changes, comparisons=2):
        goal = len(self.acknowledged) + changes, self.comparisons + comparisons
        self.until(lambda: len(self.acknowledged) >= goal[0] and self.comparisons >= goal[1],
                   "the clients' progress")

    def _work(self, job, rng):
        conn = None
        while not self._stop.is_set():
            try:
                conn = conn or self._connect(job, rng)
                job(conn, rng)
            except psycopg.Error as error:
                if error.sqlstate == DEADLOCK:
                    self.deadlocks.append(str(error))
                    continue
                lost = conn is None or conn.closed
                if not (self.faults and (lost or error.sqlstate == CANCELED)):
                    raise
                if lost:
                    self.losses += conn is not None
                    conn = None
                    self._stop.wait(0.1)
                else:
                    self.cancellations += 1
        if conn:
            conn.close()

    def _connect(self, job, rng):
        level = rng.choice([r"read\ committed"] * 4 + [r"repeatable\ read", "serializable"])
        if job == self._read:
            level = r"read\ committed"
        return self.world.db.connect(application_name="crowd", options=(
            f"-c default_transaction_isolation={level} -c tenure.change_log_keep=100 "
            f"-c tenure.cache_size={rng.choice(['64kB', '64MB'])}"))

    def _write(self, conn, rng):
        conn.execute("DISCARD SEQUENCES")
        _, refusal = self.world.change(conn, rng)
        if not refusal and (event := conn.value("SELECT world.last_event()")):
            self.acknowledged.append(event)

    def _read(self, conn, rng):
        # A cancellation can come between setting the role and resetting it.
        conn.execute("RESET ROLE; RESET enable_seqscan; SELECT tenure.act_as(NULL, false)")
        self.world.compare(conn, rng)
        self.world.compare_policies(conn, rng)
        self.comparisons += 1

    def audit(self):
        """No acknowledged change is lost, none is half made, and the answers are right."""
        events = list(self.acknowledged)
        with self.world.db.connect() as conn:
            assert conn.column("SELECT unnest(%s::bigint[]) EXCEPT "
                               "SELECT id FROM tenure_private.events", events) == []
            self.world.audit(conn, random.Random(len(events)))
