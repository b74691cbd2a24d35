"""What only a long scan or a repeated query reaches: bulk reads, remembered answers, kept lists."""
import pytest

from harness import wait_until
from shop import GRANT, REVOKE, open_shop

RESOURCES = 1500


@pytest.fixture
def shop(db):
    return open_shop(db)


@pytest.fixture
def rows(shop):
    """Each resource three times, among unknown ids, NULLs, deleted rows and shifting columns."""
    shop.execute(f"""
        SELECT count(tenure.create_resource(CASE WHEN i % 2 = 0 THEN 'acme/web' ELSE 'globex/lab'
                                            END, 'r' || i)) FROM generate_series(1, {RESOURCES}) i;
        CREATE TABLE rows AS
        SELECT nullif(repeat('x', n % 7), '') AS note, id AS scope_id, tenure.scope_path(id) path,
               CASE WHEN n % 5 < 3 THEN 'alice' ELSE 'bob' END::tenure.user_ref::uuid AS user_id, n
        FROM (SELECT id, row_number() OVER (ORDER BY i, id)::int AS n
              FROM (SELECT id FROM tenure.resources UNION ALL VALUES (NULL), (gen_random_uuid())) r,
                   generate_series(1, 4) i) numbered;
        DELETE FROM rows WHERE n % 11 = 0""")
    return shop


def differing(conn, check, truth):
    return conn.value(f"SELECT count(*) FROM rows WHERE {check} <> coalesce({truth}, false)")


@pytest.mark.parametrize("cache_size", ["64kB", "64MB"])
def test_every_row_gets_its_own_answer(rows, cache_size):
    rows.execute(f"SET tenure.cache_size = '{cache_size}'")
    ask = "tenure.has_permission({}, '{}', scope_id)".format
    alices, bobs = ask("'alice'", "DOC.READ"), ask("'bob'", "DOC.READ")
    assert differing(rows, alices, "path ~ '^acme'") == 0
    assert differing(rows, f"({alices} AND NOT {bobs})", "path ~ '^acme'") == 0
    assert differing(rows, ask("user_id", "DOC.READ"),
                     "path ~ '^acme' = (user_id = 'alice'::tenure.user_ref)") == 0
    assert differing(rows, "tenure.has_permission('alice', CASE WHEN n % 5 < 3 THEN 'DOC.READ' "
                           "ELSE 'PROJECT.LIST' END::tenure.permission, scope_id)",
                     "path ~ '^acme' AND n % 5 < 3") == 0
    rows.execute(f"SELECT {REVOKE}")
    assert differing(rows, alices, "false") == 0


def test_an_answer_does_not_outlive_its_command(shop):
    assert shop.column(f"""
        SELECT {REVOKE};
        CREATE FUNCTION alternate() RETURNS SETOF boolean LANGUAGE plpgsql AS $$
        BEGIN
            FOR n IN 1..12 LOOP
                RETURN NEXT tenure.has_permission('alice', 'DOC.READ', 'acme/web');
                IF n % 8 = 4 THEN PERFORM {GRANT}; ELSIF n = 8 THEN PERFORM {REVOKE}; END IF;
            END LOOP;
        END $$""") == [True]
    assert shop.column("SELECT alternate()") == [False] * 4 + [True] * 4 + [False] * 4


@pytest.mark.parametrize("check", ["tenure.has_permission('sam', 'DOC.READ', scope_id)",
                                   "tenure.has_permission('DOC.READ', scope_id)"])
def test_staff_and_system_pass_on_exactly_the_scopes_that_exist(rows, db, check):
    other, cold = db.connect(), db.connect()
    create = "SELECT tenure.create_project('acme', %s)"
    rows.execute("VACUUM (FREEZE) tenure_private.scopes")
    doomed, gone = (rows.value(create, name) for name in ("doomed", "gone"))
    rows.execute("SELECT tenure.delete_project(%s, soft => false)", [gone])
    other.execute("BEGIN")
    coming = other.value(create, "coming")
    rows.execute("INSERT INTO rows (scope_id, path) VALUES (%s, 'doomed'), (%s, NULL), (%s, NULL)",
                 [doomed, gone, coming])
    exists = "EXISTS (SELECT FROM tenure_private.scopes s WHERE s.id = scope_id)"

    assert differing(cold, check, exists) == 0
    assert cold.value("SELECT misses FROM tenure.cache_stats()") < RESOURCES
    other.execute("SELECT tenure.delete_project(%s, soft => false)", [doomed])
    other.execute("COMMIT")
    assert differing(cold, check, exists) == 0


@pytest.mark.parametrize("lapsing, user", [
    ("tenure.update_user('acme/web', 'alice', 'reader', %s)", "alice"),
    ("tenure.update_user('acme/team', 'carol', 'ACCOUNT.MEMBER', %s)", "carol"),
    ("tenure.update_account('acme/web', 'acme/team', 'reader', %s)", "carol")])
def test_a_kept_list_lapses_by_the_clock(shop, lapsing, user):
    shop.execute("""
        SELECT tenure.create_user('carol'), tenure.create_account('acme', 'team');
        SELECT tenure.add_user('acme/team', 'carol'),
               tenure.add_account('acme/web', 'acme/team', 'reader')""")
    soon = "statement_timestamp() + '2 s'"
    ((expiry, _),) = shop.rows(f"SELECT {soon}, {lapsing % soon}")

    def lapsed():
        ((count, is_live),) = shop.execute(
            "SELECT count(*), statement_timestamp() <= %s "
            f"FROM tenure.permitted_scopes('{user}', 'DOC.READ')", [expiry])
        assert count == (1 if is_live else 0)
        return not is_live
    wait_until(lapsed, "the expiry")
