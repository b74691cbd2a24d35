"""The trigger that protects new partitions keeps out of the way of a restore."""
import pytest

POLICIES = """SELECT schemaname, tablename, policyname, qual, with_check
              FROM pg_policies ORDER BY 1, 2, 3"""


@pytest.mark.parametrize("mode", ["--single-transaction", "--jobs=3"])
def test_partitions_come_back_with_their_policies(mode, cluster, db, conn, tmp_path):
    # In a later schema, a partition is altered after its parent has policies and before it has.
    conn.execute("""
        CREATE SCHEMA shelf;
        CREATE TABLE logs (year integer PRIMARY KEY, scope_id uuid) PARTITION BY LIST (year);
        CREATE TABLE shelf.a PARTITION OF logs FOR VALUES IN (1);
        SELECT tenure.protect('logs', 'scope_id', 'PROJECT.LIST', 'PROJECT.UPDATE');
        CREATE TABLE shelf.b PARTITION OF logs FOR VALUES IN (2)""")
    db.run("pg_dump", "-Fc", "-f", tmp_path / "dump")

    copy = cluster.create_database(extension=False)
    try:
        copy.run("pg_restore", mode, "-d", copy.name, tmp_path / "dump")
        restored = copy.connect()
        assert len(conn.rows(POLICIES)) == 12
        assert restored.rows(POLICIES) == conn.rows(POLICIES)
        restored.execute("CREATE TABLE shelf.c PARTITION OF logs FOR VALUES IN (3)")
        assert len(restored.rows(POLICIES)) == 16
        assert restored.rows("SELECT * FROM tenure.doctor()") == []
    finally:
        copy.drop()
