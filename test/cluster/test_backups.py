"""A database that uses every feature comes back whole from each kind of dump, and pg_upgrade."""
import pytest

from backup import TABLES, create_roles, everything, populate
from harness import refused


@pytest.fixture(scope="module")
def original(cluster):
    database = populate(cluster.create_database())
    yield database
    database.drop()


@pytest.fixture(scope="module")
def expected(original):
    return everything(original)


def assert_whole(copy, expected):
    assert everything(copy) == expected
    # It also works: sequences go on, triggers fire, the cache hears of changes.
    reader, writer = copy.connect("shop_login"), copy.connect()
    assert reader.column("SELECT title FROM docs") != []
    writer.execute("SELECT tenure.set_user_active('carol', false)")
    assert reader.column("SELECT title FROM docs") == []
    with refused("23514"):
        writer.execute("SELECT tenure.create_resource_project('acme/web/cluster', 'over', "
                       "'{\"cpu\": 7}')")


def test_every_table_and_sequence_is_registered(conn):
    registered = conn.column("SELECT relname::text FROM pg_class, pg_extension "
                             "WHERE extname = 'pg_tenure' AND pg_class.oid = ANY (extconfig)")
    sequences = conn.column("SELECT sequencename::text FROM pg_sequences")
    assert sorted(registered) == sorted(conn.column(TABLES) + sequences)
    assert "change_log" not in registered


def test_the_database_uses_every_table(original, expected):
    with original.connect() as conn:
        unused = [name for name, condition in conn.rows(
            "SELECT c.relation::regclass::text, c.condition FROM pg_extension, "
            "unnest(extconfig, extcondition) c (relation, condition) WHERE extname = 'pg_tenure'")
            if not conn.rows(f"SELECT 1 FROM {name} {condition}")]
    assert unused == [], "add to sql/every_feature.sql"
    assert expected["rows seen"] == {
        "shop_admin": ["admin", "lab", "old", "ops", "web"], "shop_jwt": ["jwt", "ops", "web"],
        "shop_application": ["application", "lab"], "shop_login": ["login", "web"]}


@pytest.mark.parametrize("options", [[], ["--column-inserts"], ["--clean", "--if-exists"]], ids=str)
def test_plain(original, expected, empty, options):
    empty.psql("-1", "-f", "-", input=original.run("pg_dump", *options).stdout)
    assert_whole(empty, expected)


@pytest.mark.parametrize("dump, restore", [
    ("-Fc", "-e"), ("-Fc", "-1"), ("-Fc", "-ej4"), ("-Fd -j2", "-e"), ("-Fd", "-ej4")])
def test_archives(original, expected, empty, tmp_path, dump, restore):
    original.run("pg_dump", *dump.split(), "-f", tmp_path / "dump")
    empty.run("pg_restore", restore, "-d", empty.name, tmp_path / "dump")
    assert_whole(empty, expected)


def test_tables_in_the_opposite_order(original, expected, empty, tmp_path):
    original.run("pg_dump", "-Fc", "-f", tmp_path / "dump")
    entries = original.run("pg_restore", "-l", tmp_path / "dump").stdout.splitlines()
    data = [entry for entry in entries if " TABLE DATA " in entry]
    (tmp_path / "list").write_text(
        "\n".join(data.pop() if " TABLE DATA " in entry else entry for entry in entries))
    empty.run("pg_restore", "-eL", tmp_path / "list", "-d", empty.name, tmp_path / "dump")
    assert_whole(empty, expected)


def test_a_dump_of_the_copy_in_another_cluster(original, expected, empty, new_cluster):
    empty.psql(input=original.run("pg_dump").stdout)
    elsewhere = new_cluster()
    create_roles(elsewhere)
    second = elsewhere.create_database(extension=False)
    second.psql(input=empty.run("pg_dump").stdout)
    assert_whole(second, expected)


def test_a_dropped_database_role_leaves_no_login_behind(db, conn, empty):
    role = db.cluster.create_role()
    conn.execute(f"SELECT tenure.map_login('{role}', tenure.create_user('alice'));"
                 f"DROP ROLE {role}")
    empty.psql(input=db.run("pg_dump").stdout)
    assert empty.connect().rows("TABLE tenure_private.logins") == []


def test_pg_upgrade(new_cluster, site):
    old, new = new_cluster(), new_cluster(start=False)
    database = populate(old.create_database())
    before = everything(database)
    old.stop()
    site.as_server("env", "-C", new.directory, site.bin / "pg_upgrade", "-b", site.bin,
                   "-B", site.bin, "-d", old.data, "-D", new.data, "-U", "postgres", "--no-sync")
    new.start()
    upgraded = new.database(database.name)

    # The tables are still registered for dumps.
    copy = new.create_database(extension=False)
    copy.psql(input=upgraded.run("pg_dump").stdout)
    assert_whole(copy, before)
    assert_whole(upgraded, before)
