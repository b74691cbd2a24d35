"""Checks on a streaming standby, where no trigger fires, and across its promotion."""
import random

import pytest

from game import Game
from harness import SOAK, refused, wait_until
from shop import GRANT, REVOKE, allowed, open_shop, titles
from world import SEED, World

SCANS = ("SELECT sum(seq_scan + idx_scan) FROM pg_stat_xact_all_tables "
         "WHERE schemaname = 'tenure_private'")


@pytest.fixture
def primary(new_cluster):
    return new_cluster().create_database()


def standby_of(db):
    standby = db.cluster.clone_standby(hot_standby_feedback="on", max_standby_streaming_delay=-1)
    return standby.database(db.name)


@pytest.fixture
def pair(primary):
    """Connections to the primary and to its standby, and a function that waits for replay."""
    writer = open_shop(primary)
    standby = standby_of(primary)
    reader = standby.connect()
    reader.application = writer.application
    assert allowed(reader)
    return writer, reader, standby.cluster, lambda: standby.cluster.catch_up(primary.cluster)


def test_a_standby_uses_its_cache_and_the_index(pair):
    writer, reader, _, _ = pair
    ids = writer.rows("SELECT 'alice'::tenure.user_ref::uuid, scope_id FROM docs")

    def work(conn):
        conn.execute("BEGIN ISOLATION LEVEL REPEATABLE READ; SET LOCAL enable_seqscan = off")
        scans = []
        for _ in range(3):
            assert sum(conn.value("SELECT tenure.has_permission(%s, 'DOC.READ', %s)", *pair)
                       for pair in ids) == 1
            scans.append(conn.value(SCANS))
        conn.execute(f"SET LOCAL ROLE {conn.application}")
        plan = conn.column("EXPLAIN (COSTS OFF) TABLE docs")
        conn.execute("COMMIT")
        return scans[2] - scans[0], plan

    scans, plan = work(reader)
    assert scans == 0 and "Index Cond" in str(plan)
    assert work(writer) == (scans, plan)


def test_a_revocation_reaches_a_warm_connection_when_it_is_replayed(pair):
    writer, reader, _, catch_up = pair
    reader.execute("SELECT pg_wal_replay_pause()")
    wait_until(lambda: reader.value("SELECT pg_get_wal_replay_pause_state() = 'paused'"), "a pause")
    writer.execute(f"SELECT {REVOKE}")
    assert allowed(reader) and titles(reader, "alice") == ["web"]
    reader.execute("SELECT pg_wal_replay_resume()")
    catch_up()
    assert not allowed(reader) and titles(reader, "alice") == []
    with refused("25006"):
        reader.execute(f"SELECT {GRANT}")


@pytest.mark.parametrize("subtransactions", [0, 200])
def test_a_transaction_that_was_running_when_the_standby_last_looked(pair, primary,
                                                                     subtransactions):
    writer, reader, _, catch_up = pair
    writer.execute("BEGIN")
    for number in range(subtransactions):
        writer.execute(f"SAVEPOINT s; SELECT tenure.create_user('u{number}')")
    writer.execute(f"SELECT {REVOKE}")
    primary.connect().execute("SELECT tenure.create_user('later')")
    catch_up()
    assert allowed(reader)
    writer.execute("COMMIT")
    catch_up()
    assert not allowed(reader)


@pytest.mark.parametrize("fate", ["replayed", "prepared", "lost"])
def test_promotion(pair, primary, fate):
    writer, reader, standby, catch_up = pair
    ending = {"replayed": "COMMIT", "prepared": "PREPARE TRANSACTION 'open'", "lost": ""}[fate]
    writer.execute(f"BEGIN; SELECT {REVOKE}; {ending}")
    primary.connect().execute("SELECT tenure.create_user('later')")
    catch_up()
    if fate != "replayed":
        assert allowed(reader)
    primary.cluster.kill()
    standby.promote()

    promoted = standby.database(primary.name).connect()
    assert allowed(reader) is (fate != "replayed")
    promoted.execute({"replayed": f"SELECT {GRANT}", "prepared": "COMMIT PREPARED 'open'",
                      "lost": f"SELECT {REVOKE}"}[fate])
    assert allowed(reader) is (fate == "replayed")


def test_random_changes_as_they_are_replayed(primary, report):
    world, rng = World(primary).install(), random.Random(SEED)
    standby = standby_of(primary)
    game, readers = Game(world), [standby.connect() for _ in range(2)]
    turns = 1000 if SOAK else 150
    for turn in range(turns):
        game.move()
        if turn % 3 == 0:
            standby.cluster.catch_up(primary.cluster)
        reader = readers[turn % 10 == 0]
        world.compare(reader, rng)
        world.compare_policies(reader, rng)
    report(turns=turns, changes=world.made.total(), verdicts=world.verdicts)
