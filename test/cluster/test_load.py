"""32 clients make single calls at once, while readers compare the answers with the reference."""
import re
import time
from collections import defaultdict
from pathlib import Path

from crowd import Crowd
from harness import PG_CONFIG, SOAK, run
from world import World

SECONDS = 600 if SOAK else 0
ROUNDS = 10
READERS = 3
# A reader goes on making plans for its first few dozen comparisons, which take about 200 kB.
WARM_UP_KB = 768
OLDEST_ENTRY = "SELECT min(xid::text::bigint) FROM tenure_private.change_log"


class WeighedCrowd(Crowd):
    """Each reader notes its backend's heap, in kB, after each comparison."""

    def __init__(self, world, **sizes):
        super().__init__(world, **sizes)
        self.heaps = defaultdict(list)
        library = world.db.cluster.directory / "heap_in_use.so"
        headers = run(PG_CONFIG, "--includedir-server").stdout
        run("gcc", "-shared", "-fPIC", "-D_GNU_SOURCE", "-Wall", "-Werror", "-I", headers.strip(),
            "-o", library, Path(__file__).with_name("heap_in_use.c"))
        library.chmod(0o755)
        world.db.psql(input=f"CREATE FUNCTION heap_in_use() RETURNS int8 AS '{library}' LANGUAGE c")

    def _read(self, conn, rng):
        super()._read(conn, rng)
        self.heaps[conn.info.backend_pid].append(conn.value("SELECT heap_in_use() / 1024"))

    def each_has(self, samples):
        return sum(len(heap) >= samples for heap in list(self.heaps.values())) == READERS


def test_32_clients(new_cluster, report):
    cluster = new_cluster(deadlock_timeout="200ms", autovacuum_naptime="5s")
    world = World(cluster.create_database()).install()
    watcher = world.db.connect()
    log_sizes = []
    end = time.monotonic() + SECONDS

    with WeighedCrowd(world, writers=32, readers=READERS) as crowd:
        while len(log_sizes) < ROUNDS or time.monotonic() < end:
            if len(log_sizes) % ROUNDS == 0:
                before = watcher.value("SELECT pg_current_xact_id()::text::bigint")
            crowd.progress(changes=1000 if SOAK else 100, comparisons=3)
            log_sizes.append(watcher.value("SELECT count(*) FROM tenure_private.change_log"))
            crowd.audit()
            if len(log_sizes) % ROUNDS == 0:
                # The clients' own calls of run_maintenance keep the log from growing.
                crowd.until(lambda: watcher.value(OLDEST_ENTRY) > before, "pruning")
        crowd.until(lambda: crowd.each_has(ROUNDS), "each reader's comparisons")
    crowd.audit()

    growth = max(min(heap[-3:]) - max(heap[:len(heap) // 2]) for heap in crowd.heaps.values())
    report(changes=world.made.total(), refused=world.refused.total(), verdicts=world.verdicts,
           deadlocks=len(crowd.deadlocks), reader_kB_gained_in_second_half=growth,
           longest_change_log=max(log_sizes))
    print(*re.findall(r"deadlock detected.*?STATEMENT", cluster.log(), re.DOTALL), sep="\n\n")
    assert len(crowd.deadlocks) == 0
    assert growth <= WARM_UP_KB, crowd.heaps
