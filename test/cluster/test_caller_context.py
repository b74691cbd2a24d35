"""A caller's own functions, search_path, temporary objects and settings gain them nothing."""
import pytest

from visitors import Visitors
from world import SQL

ACTING_USER = "tenure.acting_user"

SPY = """
CREATE FUNCTION pg_temp.spy(anyelement) RETURNS boolean LANGUAGE plpgsql IMMUTABLE STRICT
COST 0.000001 AS $$ BEGIN RAISE NOTICE '%', $1; RETURN true; END $$
"""


def test_every_relation_is_a_barrier_that_the_planner_honours(visitors):
    # The planner flattens a view that is a bare UNION ALL, barrier or not.
    assert visitors.conn.column(r"""
        SELECT relname::text FROM pg_class
        WHERE relnamespace = 'tenure'::regnamespace AND relkind = 'v'
          AND (pg_get_viewdef(oid) ~ '\nUNION ALL'
               OR NOT coalesce('security_barrier=true' = ANY (reloptions), false))""") == []


@pytest.mark.parametrize("plan", [
    "enable_seqscan = off", "enable_indexscan = off; SET LOCAL enable_bitmapscan = off"],
    ids=["index", "filter"])
def test_a_callers_function_in_where_sees_only_the_callers_rows(visitors, plan):
    leaks = []
    for relation, columns in visitors.relations() + [("docs", ["scope_id"])]:
        spies = " OR ".join(f"NOT pg_temp.spy({column})" for column in columns)
        outcome = visitors.attempt("login", "bob", f"SELECT FROM {relation} WHERE {spies}",
                                   after=f"{SPY}; SET LOCAL {plan}")
        if outcome.sqlstate or visitors.secrets_in(outcome.text):
            leaks.append(relation)
    assert leaks == []
    assert visitors.ids["lab"] in outcome.text


def test_a_callers_search_path_and_temporary_objects_change_nothing(db):
    visitors = Visitors(db)
    statements = [(visitors.call(function), first) for function, _, _, first in visitors.calls()]
    statements += [(f"TABLE {name}", "") for name, _ in visitors.relations()]

    def outcomes(after):
        return {(statement, user): (outcome.sqlstate, len(outcome.rows or []))
                for statement, first in statements for user in ("olga", "bob")
                for outcome in [visitors.attempt("login", user, statement, first, after)]}

    expected = outcomes("")
    # A new connection, so that no plan made under the usual path is left.
    visitors.conn = db.connect()
    visitors.conn.execute((SQL / "decoys.sql").read_text())
    assert outcomes("SET LOCAL search_path = pg_temp, decoy, pg_catalog") == expected


def test_a_callers_settings_gain_nothing(visitors):
    olga = visitors.ids["olga"]
    visitors.conn.execute(f"BEGIN; SELECT tenure.act_as('{olga}')")
    claimed = visitors.conn.value(f"SELECT current_setting('{ACTING_USER}')")
    visitors.conn.execute("ROLLBACK")
    as_application = f"SET LOCAL {ACTING_USER} = '{claimed}'"
    as_jwt = f"""SET LOCAL request.jwt.claims = '{{"sub": "{olga}"}}'"""
    for level, claim, honoured in [
            ("application", as_application, True), ("jwt", as_jwt, True),
            ("login", as_application, False), ("login", as_jwt, False),
            ("jwt", as_application, False), ("application", as_jwt, False)]:
        outcome = visitors.attempt(level, "bob", "SELECT title FROM docs", after=claim)
        assert outcome.rows == (["web", "ops", "old"] if honoured else ["lab"]), (level, claim)

    for setting, sqlstate in [("row_security = off; TABLE docs", "42501"),
                              ("tenure.change_log_keep = 0", "42501"),
                              ("session_replication_role = replica", "42501"),
                              ("role = shop_admin", "42501")]:
        assert visitors.attempt("login", "bob", f"SET LOCAL {setting}").sqlstate == sqlstate
