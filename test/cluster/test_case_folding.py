"""Names that 0.1.0 took for others, with the Kelvin sign or the dotted capital I in them."""
import pytest

from harness import refused

# Fills the indexes as 0.1.0's library did, and then puts the function back.
OLD_FOLDING = """
CREATE TEMP TABLE saved AS SELECT pg_get_functiondef('tenure_private.fold_case'::regproc) AS text;
CREATE OR REPLACE FUNCTION tenure_private.fold_case(name text) RETURNS text IMMUTABLE STRICT
LANGUAGE sql AS $$SELECT lower(translate(name, '\u212a\u0130', 'ki') COLLATE "C")$$;
REINDEX SCHEMA tenure_private;
DO $$ BEGIN EXECUTE (TABLE saved); END $$;
"""

POPULATE = """
SELECT tenure.create_user('\u0130pek', '\u212aay@example.org'), tenure.create_user('ida'),
       tenure.create_user('zoe'), tenure.create_customer('Acme');
SELECT tenure.create_customer('\u0130zmir'), tenure.create_customer('Ikea');
SELECT tenure.create_project('acme', '\u212aelvin');
SELECT tenure.create_role('\u0130dari', 'project', '{PROJECT.LIST}');
SELECT tenure.invite('acme/kelvin', 'PROJECT.MEMBER', '\u212aay@example.org');
"""


def assert_found_exactly(conn):
    assert conn.value("SELECT username FROM tenure.users "
                      "WHERE id = '\u0130PEK'::tenure.user_ref") == "\u0130pek"
    for typed, path in [("izmir", "izmir"), ("\u0130ZMIR", "izmir"), ("acme/kelvin", "acme/kelvin"),
                        ("Acme/\u212aelvin", "acme/kelvin")]:
        assert conn.value("SELECT tenure.scope_path(%s::text::tenure.scope_ref)", typed) == path
    conn.execute("SELECT tenure.add_user('acme/kelvin', 'zoe', '\u0130DARI')")
    for lookalike in ["'ipek'::tenure.user_ref", "'\u0130da'::tenure.user_ref",
                      "'\u0130kea'::tenure.scope_ref", "'i\u212aea'::tenure.scope_ref"]:
        with refused("42704"):
            conn.execute(f"SELECT {lookalike}")
    with refused("23505"):
        conn.execute("SELECT tenure.create_user('\u0130pEK')")

    conn.execute("SELECT tenure.create_user('ipek', 'kay@example.org')")
    for user, invitations in [("ipek", 0), ("\u0130pek", 1)]:
        conn.execute("SELECT tenure.act_as(%s, false)", [user])
        assert conn.value("SELECT count(*) FROM tenure.invitations") == invitations
        assert conn.value("SELECT count(*) FROM tenure.projects") == invitations
    conn.execute("CREATE EXTENSION amcheck;"
                 "SELECT bt_index_check(oid, true) FROM pg_class "
                 "WHERE relkind = 'i' AND relnamespace = 'tenure_private'::regnamespace")


@pytest.fixture
def old(cluster):
    db = cluster.create_database(extension=False)
    db.psql("-c", "CREATE EXTENSION pg_tenure VERSION '0.1.0'")
    db.psql(input=POPULATE + OLD_FOLDING)
    yield db
    db.drop()


def test_after_an_update(old):
    old.psql("-c", "ALTER EXTENSION pg_tenure UPDATE")
    assert_found_exactly(old.connect())


def test_after_a_restore(old, empty):
    empty.psql(input=old.run("pg_dump").stdout)
    assert_found_exactly(empty.connect())
