"""While PREPARE TRANSACTION waits for a standby, a snapshot lists its id twice. Two snapshots that
see different rows can then have the same xmax and as many running transactions."""
import pytest

from harness import refused, wait_until
from shop import CHECK, REVOKE, open_shop

DEMOTE = "tenure.delete_user('acme', '{}', 'CUSTOMER.OWNER')"


@pytest.fixture
def db(new_cluster):
    return new_cluster(synchronous_commit="local", synchronous_standby_names="absent",
                       autovacuum="off").create_database()


class Swap:
    """Holds a change open. finish() commits it, and has another transaction listed twice."""

    def __init__(self, db, change):
        self.changer, self.preparer, self.watcher = db.connect(), db.connect(), db.connect()
        self.changer.execute(f"BEGIN; SELECT {change}")
        self.preparer.execute("BEGIN; SET LOCAL synchronous_commit = on; CREATE TABLE other ()")
        self.watcher.execute("SELECT pg_current_xact_id()")

    def finish(self):
        self.changer.execute("COMMIT")
        self.preparer.pgconn.send_query(b"PREPARE TRANSACTION 'twice'")
        wait_until(lambda: self.watcher.value(
            "SELECT count(*) FROM pg_stat_activity WHERE wait_event = 'SyncRep'"), "the standby")


def test_the_cache_tells_the_snapshots_apart(db):
    conn = open_shop(db)
    swap = Swap(db, REVOKE)
    swap.watcher.execute("SELECT pg_advisory_lock(1)")
    # In one statement, so that the clock does not move the cache on.
    conn.pgconn.send_query(f"""
        DO $$ BEGIN
            ASSERT (SELECT {CHECK});
            PERFORM pg_advisory_lock(1);
            ASSERT (SELECT NOT {CHECK});
        END $$""".encode())
    wait_until(lambda: swap.watcher.value("SELECT count(*) FROM pg_locks WHERE NOT granted"),
               "the first check")
    swap.finish()
    swap.watcher.execute("SELECT pg_advisory_unlock(1)")
    assert conn.pgconn.get_result().error_message == b""


def test_two_owners_cannot_both_be_removed(db):
    conn = open_shop(db)
    conn.execute("SELECT tenure.add_user('acme', u, 'CUSTOMER.OWNER') "
                 "FROM unnest('{alice,bob}'::text[]) u")
    swap = Swap(db, DEMOTE.format("alice"))
    conn.execute("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1")
    swap.finish()
    with refused("40001"):
        conn.execute(f"SELECT {DEMOTE.format('bob')}")
        conn.execute("COMMIT")
    assert len(swap.watcher.rows("SELECT tenure.get_users('acme', 'CUSTOMER.OWNER')")) == 1
