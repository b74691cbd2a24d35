"""Bound tables across dumps, shards and connections."""
from concurrent.futures import ThreadPoolExecutor

import pytest

from backup import fingerprint
from harness import refused, wait_until

SCHEMA = """
CREATE TABLE people (id bigint PRIMARY KEY, login text, enabled boolean DEFAULT true);
CREATE TABLE orgs (id integer PRIMARY KEY, title text);
CREATE TABLE apps (id integer PRIMARY KEY, org integer REFERENCES orgs DEFERRABLE, title text)
    PARTITION BY RANGE (id);
CREATE TABLE a_low PARTITION OF apps FOR VALUES FROM (0) TO (10);
CREATE TABLE z_high PARTITION OF apps FOR VALUES FROM (10) TO (20);
SELECT tenure.bind_users('people', 'id', 'login', is_active => 'enabled');
SELECT tenure.bind_scopes('orgs', 'customer', 'id', name => 'title',
                          creator_role => 'CUSTOMER.OWNER');
SELECT tenure.bind_scopes('apps', 'project', 'id', 'org', 'title');
SELECT tenure.protect('apps', 'id', 'PROJECT.LIST', 'PROJECT.UPDATE', 'project');
ALTER TABLE apps RENAME title TO name"""
ROWS = """
INSERT INTO people VALUES (1, 'alice');
SELECT tenure.act_as_key(1);
INSERT INTO orgs VALUES (1, 'Acme');
INSERT INTO apps VALUES (1, 1, 'Web'), (11, 1, 'Web')"""
TRIGGERS = "SELECT pg_get_triggerdef(oid) FROM pg_trigger WHERE NOT tgisinternal ORDER BY 1"
MIRRORED = ["users", "scopes", "grants", "events"]
PATHS = "SELECT tenure.scope_path(id) FROM tenure.scopes ORDER BY 1"


@pytest.mark.parametrize("mode", ["--single-transaction", "--jobs=3"])
def test_a_restore_mirrors_nothing_twice(mode, db, conn, empty, tmp_path):
    conn.execute(SCHEMA)
    conn.execute(ROWS)
    db.run("pg_dump", "-Fc", "-f", tmp_path / "dump")
    empty.run("pg_restore", mode, "-d", empty.name, tmp_path / "dump")
    assert fingerprint(empty, MIRRORED) == fingerprint(db, MIRRORED)
    # --clean cannot drop the primary key of a partition, bound or not.
    empty.psql("-c", "DROP TABLE apps")
    empty.run("pg_restore", mode, "--clean", "--if-exists", "-d", empty.name, tmp_path / "dump")
    assert fingerprint(empty, MIRRORED) == fingerprint(db, MIRRORED)
    restored = empty.connect()
    assert restored.rows(TRIGGERS) == conn.rows(TRIGGERS)
    restored.execute("INSERT INTO z_high VALUES (12, 1, 'New'); DELETE FROM apps WHERE id = 11")
    assert restored.column(PATHS) == ["acme", "acme/new", "acme/web"]


def test_an_owner_restores_the_schema_alone(cluster, db, conn, empty, tmp_path):
    owner = cluster.create_role("owner")
    empty.psql("-c", "CREATE EXTENSION pg_tenure")
    for database in db, empty:
        database.psql("-c", f"ALTER DATABASE {database.name} OWNER TO {owner}",
                      "-c", f"SELECT tenure.grant_access('{owner}', 'admin')")
    db.connect(owner).execute(SCHEMA)
    db.run("pg_dump", "--schema-only", "--no-privileges", "--no-comments", "-f", tmp_path / "dump",
           user=owner)
    empty.psql("-f", tmp_path / "dump", user=owner)
    restored = empty.connect(owner)
    restored.execute(ROWS)
    assert restored.column(PATHS) == ["acme", "acme/web", "acme/web-2"]


def test_a_shard_with_the_same_migration(new_cluster):
    hub = new_cluster(wal_level="logical", loopback=True).create_database()
    shard = new_cluster(wal_retrieve_retry_interval="50ms").create_database()
    writer, reader = hub.connect(), shard.connect()
    writer.execute(SCHEMA)
    writer.execute(ROWS)
    writer.execute("SELECT tenure.create_publication(); CREATE PUBLICATION app FOR TABLE orgs")
    reader.execute(f"CREATE SUBSCRIPTION s CONNECTION '{hub.conninfo(loopback=True)}' "
                   "PUBLICATION pg_tenure")
    reader.execute(SCHEMA)
    reader.execute("ALTER SUBSCRIPTION s ADD PUBLICATION app")
    writer.execute("INSERT INTO orgs VALUES (2, 'Globex'); DELETE FROM apps WHERE id = 11;"
                   "UPDATE orgs SET title = 'Acme Inc' WHERE id = 1")
    wait_until(lambda: reader.column("SELECT title FROM orgs ORDER BY id") == ["Acme Inc", "Globex"]
               and fingerprint(shard, MIRRORED[:3]) == fingerprint(hub, MIRRORED[:3]), "the copy")
    assert reader.value("SELECT tenure.has_permission_on_key(tenure.user_by_key(1), "
                        "'PROJECT.LIST', 'project', 1)")
    with refused("55000", "shard"):
        reader.execute("INSERT INTO orgs VALUES (3, 'Local')")


@pytest.mark.parametrize("table, query, names", [
    ("orgs", "SELECT slug FROM tenure.scopes", ["same", "same-2"]),
    ("people", "SELECT username FROM tenure.users", ["same", "same-2"])])
def test_two_rows_of_one_name_at_once(table, query, names, db, conn):
    conn.execute(SCHEMA)
    second = db.connect()
    with ThreadPoolExecutor() as pool:
        with conn.transaction():
            conn.execute(f"INSERT INTO {table} VALUES (1, 'same')")
            waiting = pool.submit(second.execute, f"INSERT INTO {table} VALUES (2, 'same')")
            wait_until(lambda: conn.value("SELECT pg_blocking_pids(%s)", second.info.backend_pid),
                       "the second to wait")
        waiting.result()
    assert sorted(conn.column(query)) == names


def test_a_parent_that_another_transaction_brings(db, conn):
    conn.execute(SCHEMA)
    with conn.transaction():
        conn.execute("SET CONSTRAINTS ALL DEFERRED; INSERT INTO apps VALUES (1, 1, 'Web')")
        db.connect().execute("INSERT INTO orgs VALUES (1, 'Acme')")
    assert conn.column(PATHS) == ["acme", "acme/web"]


def test_deactivation_waits_for_no_transaction_of_the_user(db, conn):
    conn.execute(SCHEMA)
    conn.execute(ROWS)
    with conn.transaction():
        conn.execute("SELECT tenure.act_as_key(1); INSERT INTO orgs VALUES (2, 'Open')")
        db.connect().execute("SET lock_timeout = '10s'; UPDATE people SET enabled = false")
        assert conn.value("SELECT tenure.current_user_id()") is None
