"""Crashes, cancellations and failed allocations lose nothing and leave no wrong answer."""
import os
import random
import signal

import psycopg
import pytest

from crowd import Crowd
from harness import SOAK, memory_kb, refused, wait_until
from shop import allowed, open_shop
from world import SEED, World

REPEATS = 15 if SOAK else 2
CROWD = "FROM pg_stat_activity WHERE application_name = 'crowd' AND datname = current_database()"


def is_up(cluster):
    try:
        return cluster.value("SELECT true")
    except psycopg.OperationalError:
        return False


def test_killing_a_backend_and_the_server(new_cluster, report):
    cluster = new_cluster()
    world = World(cluster.create_database()).install()

    def kill_backend():
        with world.db.connect() as conn:
            victim = wait_until(lambda: conn.value(
                f"SELECT min(pid) {CROWD} AND backend_xid IS NOT NULL"), "a writer")
        recoveries = cluster.log().count("reinitializing")
        os.kill(victim, signal.SIGKILL)
        wait_until(lambda: cluster.log().count("reinitializing") > recoveries and is_up(cluster),
                   "recovery")

    def kill_server():
        cluster.kill()
        cluster.start()

    def terminate_backends():
        world.db.connect().execute(f"SELECT pg_terminate_backend(pid) {CROWD}")

    with Crowd(world, writers=4, readers=1, faults=True) as crowd:
        for fault in [terminate_backends, kill_backend, kill_server] * REPEATS:
            crowd.progress(changes=40)
            fault()
            crowd.audit()
    assert crowd.losses >= 3 * REPEATS
    assert cluster.log().count("terminated by signal") == REPEATS
    report(faults=3 * REPEATS, connections_lost=crowd.losses, verdicts=world.verdicts,
           acknowledged_changes=len(crowd.acknowledged))


def test_cancelling_mixed_work(db, conn, report):
    world = World(db).install()
    with Crowd(world, writers=3, readers=2, faults=True) as crowd:
        for _ in range(REPEATS * 15):
            crowd.progress(changes=5, comparisons=1)
            conn.execute(f"SELECT pg_cancel_backend(pid) {CROWD}")
    crowd.audit()
    assert crowd.cancellations > 0 and crowd.losses == 0
    report(cancellations=crowd.cancellations, verdicts=world.verdicts,
           acknowledged_changes=len(crowd.acknowledged))


MANY = 30000

# Half of many users read one project each, and a role of many rules has to be compiled.
BULK = f"""
SET session_replication_role = replica;
SET search_path = tenure_private, tenure;
INSERT INTO users (id, username)
SELECT md5('u' || n)::uuid, 'u' || n FROM generate_series(1, {MANY}) n;
INSERT INTO scopes (id, parent_id, scope_type, name, slug)
SELECT md5('p' || n)::uuid, 'acme'::scope_ref, 'project', 'p' || n, 'p' || n
FROM generate_series(1, {MANY}) n;
INSERT INTO grants (id, holder_id, scope_id, project_id, role_id, is_account, scope_type)
SELECT gen_random_uuid(), md5('u' || n)::uuid, md5('p' || n)::uuid, md5('p' || n)::uuid, r.id,
       false, 'project'
FROM generate_series(2, {MANY}, 2) n, roles r WHERE r.name = 'reader';
INSERT INTO permissions (name) SELECT ('BULK.' || n)::permission FROM generate_series(1, 1000) n;
INSERT INTO role_rules (role_id, position, pattern, effect)
SELECT r.id, -n, ('*.' || n * 2)::permission_pattern, 'allow'
FROM generate_series(1, 1000) n, roles r WHERE r.name = 'reader';
ANALYZE;
"""

# Queries that spend their time in native code, with their answers.
QUESTIONS = {
    f"SELECT count(*) FILTER (WHERE tenure.has_permission(md5('u' || n)::uuid, 'DOC.READ', "
    f"md5('p' || n)::uuid)) FROM (SELECT generate_series(1, {MANY}) n) numbers": MANY // 2,
    "SELECT count(*) FROM (SELECT tenure.permitted_scopes('sam', 'DOC.READ')) s": MANY + 5,
    "SELECT count(*) FROM tenure.get_permissions('alice', 'acme/web')": 501,
}


@pytest.fixture
def bulk(db):
    open_shop(db)
    db.psql(input=BULK)
    return db


def test_timeouts_inside_native_code(bulk, report):
    rng, timeouts = random.Random(SEED), 0
    for question, answer in list(QUESTIONS.items()) * REPEATS:
        with bulk.connect() as conn:
            # Each attempt goes on from the cache that the last one left half filled.
            limit = rng.uniform(1, 2)
            while True:
                try:
                    with conn.transaction():
                        conn.execute(f"SET LOCAL statement_timeout = {round(limit)}")
                        assert conn.value(question) == answer
                    break
                except psycopg.errors.QueryCanceled:
                    conn.rollback()
                    timeouts += 1
                    limit *= 1.5
            assert conn.value(question) == answer and allowed(conn)
    assert timeouts >= len(QUESTIONS) * REPEATS
    report(timeouts=timeouts)


def test_a_caught_cancellation_leaves_the_transaction_usable(bulk):
    conn = bulk.connect()
    question, answer = next(iter(QUESTIONS.items()))
    conn.execute("BEGIN; SAVEPOINT s; SET LOCAL statement_timeout = 10")
    with refused("57014"):
        conn.execute(question)
    conn.execute("ROLLBACK TO s")
    assert conn.value(question) == answer


def test_failed_allocations(bulk, site, report):
    failures = 0
    for spare_kb in range(0, 2400, 40 if SOAK else 300):
        for question, answer in QUESTIONS.items():
            with bulk.connect(options="-c jit=off") as conn:
                pid = conn.info.backend_pid
                conn.execute("EXPLAIN " + question)
                cap = (memory_kb(pid, "VmSize") + spare_kb) * 1024
                site.as_server("prlimit", "--pid", pid, f"--as={cap}:")
                try:
                    assert conn.value(question) == answer
                except psycopg.errors.OutOfMemory:
                    failures += 1
                site.as_server("prlimit", "--pid", pid, "--as=unlimited:")
                assert conn.value(question) == answer and allowed(conn)
    assert failures > 0
    report(failed_allocations=failures)
