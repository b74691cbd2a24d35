"""32 clients make single calls at once, while readers compare the answers with the reference."""
import re
import time

from crowd import Crowd
from harness import SOAK, memory_kb
from world import World

SECONDS = 600 if SOAK else 0
ROUNDS = 10


def test_32_clients(new_cluster, report):
    cluster = new_cluster(deadlock_timeout="200ms", autovacuum_naptime="5s")
    world = World(cluster.create_database()).install()
    watcher = world.db.connect()
    memory, log_sizes = [], []
    end = time.monotonic() + SECONDS

    with Crowd(world, writers=32, readers=3) as crowd:
        while len(memory) < ROUNDS or time.monotonic() < end:
            crowd.progress(changes=1000 if SOAK else 100, comparisons=3)
            memory.append(max(memory_kb(pid, "RssAnon") for pid in crowd.reader_pids))
            log_sizes.append(watcher.value("SELECT count(*) FROM tenure_private.change_log"))
            crowd.audit()
    crowd.audit()

    half = len(memory) // 2
    report(changes=world.made.total(), refused=world.refused.total(), verdicts=world.verdicts,
           deadlocks=len(crowd.deadlocks), reader_kB_at_half=memory[half],
           reader_kB_at_end=memory[-1], longest_change_log=max(log_sizes))
    print(*re.findall(r"deadlock detected.*?STATEMENT", cluster.log(), re.DOTALL), sep="\n\n")
    assert len(crowd.deadlocks) == 0
    assert min(memory[-3:]) <= max(memory[:half]) * 1.1 + 1024, memory
    assert min(log_sizes[-3:]) <= max(log_sizes[:half]), log_sizes
