"""This version's library, in a database that still has an earlier version's SQL."""
import pytest

from backup import create_roles, rows_seen
from harness import refused, wait_until
from release import UPDATE, VERSION, VERSIONS, assert_has_all_of, load_release
from shop import GRANT, REVOKE, SETUP, add_docs, allowed, titles

pytestmark = pytest.mark.parametrize("version", [v for v in VERSIONS if v != VERSION])

# How each symbol of the library is called, with the columns of a composite result.
SYMBOLS = """
SELECT prosrc, format('(%s) -> %s', oidvectortypes(proargtypes), coalesce(
           (SELECT string_agg(atttypid::regtype::text, ', ' ORDER BY attnum)
            FROM pg_type t JOIN pg_attribute ON attrelid = typrelid WHERE t.oid = prorettype),
           (SELECT string_agg(type::regtype::text, ', ')
            FROM unnest(proallargtypes, proargmodes) a (type, mode) WHERE mode IN ('o', 't')),
           prorettype::regtype::text))
FROM pg_proc WHERE probin LIKE '%pg_tenure'
"""
# Those that look at their call to tell which version's it is.
SERVE_BOTH = {"tenure_holds"}

CHANGES = """
SET search_path = tenure;
SELECT act_as('olga', false);
SELECT create_project('acme', 'new'), create_role('helper', 'project', '{DOC.READ}', 'acme');
SELECT add_user('acme/new', 'alice', 'helper'), add_account('acme/new', 'acme/guests');
SELECT add_rule('helper', 'ORDER.*', 'allow'), invite('acme/new', email => 'guest@acme.example');
SELECT create_resource('acme/new', 'node', 'acme/compute', '{"cpu": 2}', 'vm');
SELECT set_state_ok('acme/new/node'), set_quota('acme/new', 'cpu', 4);
SELECT move_project('acme/ops', 'acme/research', true), delete_project('acme/web', cleanup => true);
SELECT act_as(NULL, false);
SELECT import_roles(export_roles('yaml'), 'yaml'), run_maintenance(), doctor();
"""


def test_no_symbol_is_gone_or_called_another_way(empty, db, version):
    """The server looks for each symbol as it creates the function."""
    empty.psql("-c", f"CREATE EXTENSION pg_tenure VERSION '{version}'")
    then, now = set(empty.connect().rows(SYMBOLS)), set(db.connect().rows(SYMBOLS))
    assert len(then) > 100
    for symbol, call in sorted(then - now):
        present = [other for same, other in now if same == symbol]
        has_only_gained_results = any(other.startswith(call + ",") for other in present)
        assert not present or has_only_gained_results or symbol in SERVE_BOTH, (symbol, call)


def test_checks_changes_and_dumps_go_on(empty, version):
    create_roles(empty.cluster)
    load_release(empty, version)
    assert_has_all_of(empty, version)

    conn = empty.connect()
    empty.psql(input=CHANGES)
    assert conn.value("SELECT bool_and(allowed) FROM "
                      "tenure.explain_permission('alice', 'ORDER.CANCEL', 'acme/new')")
    with refused("23514", "cpu"):
        conn.execute("SELECT tenure.create_resource('acme/new', 'big', 'acme/compute', "
                     "'{\"cpu\": 3}')")
    conn.execute("SELECT tenure.add_user('acme/new', 'erin', 'PROJECT.MANAGER')")
    with refused("42501"), conn.transaction():
        conn.execute("SELECT tenure.act_as('erin')")
        conn.execute("SELECT tenure.add_user('acme/new', 'alice', 'PROJECT.ADMIN')")

    seen = rows_seen(empty)
    restored = empty.cluster.create_database(extension=False)
    restored.psql(input=empty.run("pg_dump").stdout)
    conn.execute(UPDATE)
    assert rows_seen(restored) == rows_seen(empty) == seen
    restored.drop()


def test_what_cannot_be_read_says_to_update(empty, version):
    empty.psql("-c", f"CREATE EXTENSION pg_tenure VERSION '{version}'", "-c", SETUP,
               "-c", "ALTER TABLE tenure_private.users RENAME is_staff TO gone")
    with refused("55000", "run ALTER EXTENSION pg_tenure UPDATE"):
        allowed(empty.connect())


def test_a_library_older_than_the_database_says_to_reconnect(db, version):
    db.psql("-c", SETUP, "-c", "UPDATE pg_extension SET extversion = '99' "
                               "WHERE extname = 'pg_tenure'")
    with refused("55000", "connect again"):
        allowed(db.connect())


def test_a_standby_and_a_shard_follow_their_hub(new_cluster, version):
    """The shard is updated first, and all the connections stay open throughout."""
    hub = new_cluster(wal_level="logical", loopback=True).create_database(extension=False)
    shard = new_cluster(wal_retrieve_retry_interval="50ms").create_database(extension=False)
    for db in hub, shard:
        db.psql("-c", f"CREATE EXTENSION pg_tenure VERSION '{version}'")
    hub.psql("-c", SETUP, "-c", "SELECT tenure.create_publication()")
    writer = add_docs(hub)
    on_standby = hub.cluster.clone_standby().database(hub.name).connect()
    on_standby.application = writer.application
    shard.psql("-c", f"CREATE SUBSCRIPTION s CONNECTION '{hub.conninfo(loopback=True)}' "
                     "PUBLICATION pg_tenure")
    on_shard = shard.connect()

    def copied():
        return on_shard.value("SELECT bool_and(srsubstate = 'r') FROM pg_subscription_rel")
    wait_until(copied, "the first copy")

    def assert_both_follow():
        for change, seen in [(REVOKE, []), (GRANT, ["web"])]:
            writer.execute(f"SELECT {change}")
            wait_until(lambda: titles(on_standby, "alice") == seen, "the standby")
            wait_until(lambda: allowed(on_shard) == bool(seen), "the shard")

    assert_both_follow()
    shard.psql("-c", UPDATE)
    assert_both_follow()
    hub.psql("-c", UPDATE)
    assert_both_follow()

    shard.psql("-c", "ALTER SUBSCRIPTION s REFRESH PUBLICATION")
    wait_until(copied, "the copy of the new tables")
    writer.execute("SET search_path = tenure_private")
    assert on_shard.value("SELECT count(*) FROM pg_subscription_rel") == writer.value(
        "SELECT count(*) FROM published_tables()"), "the update must extend the publication"
    assert "ERROR" not in shard.cluster.log()
