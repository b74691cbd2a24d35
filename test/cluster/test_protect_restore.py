"""Protection through a restore and an update."""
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


def test_the_update_remembers_what_the_first_release_protected(cluster, empty):
    owner = cluster.create_role("owner")
    empty.psql("-c", f"""
        CREATE EXTENSION pg_tenure VERSION '0.1.0'; ALTER DATABASE {empty.name} OWNER TO {owner};
        SELECT tenure.grant_access('{owner}', 'admin'); SET ROLE {owner};
        CREATE TABLE logs (year integer, project text) PARTITION BY LIST (year);
        CREATE TABLE first PARTITION OF logs FOR VALUES IN (1);
        SELECT tenure.protect('logs', 'project', 'PROJECT.LIST', 'PROJECT.UPDATE', 'project')""")
    empty.psql("-c", "ALTER EXTENSION pg_tenure UPDATE")

    schema = empty.run("pg_dump", "--schema-only", user=owner).stdout
    assert schema.count("'read=PROJECT.LIST', 'scope_column=project', 'scope_type=project'") == 2
    conn = empty.connect(owner)
    conn.execute("CREATE TABLE second PARTITION OF logs FOR VALUES IN (2)")
    assert len({row[2:] for row in conn.rows(POLICIES)}) == 4
    assert conn.column("SELECT object FROM tenure.doctor()") == [f"database role {owner}"]
