"""Who can reach what: every function and relation in the catalog, for everyone, at every level."""
import itertools

import pytest

from reach import ABOUT_ONESELF, FUNCTIONS, RELATIONS
from visitors import LEVELS, PEOPLE, UUID, Visitors, tells_nothing

EVERYONE = list(itertools.product(LEVELS, PEOPLE))
TRUSTED = ("application", "admin")
ACTING_USER = "tenure.acting_user"
COLUMNS = """
SELECT c.oid::regclass::text, array_agg(quote_ident(a.attname) ORDER BY a.attnum)
FROM pg_class c JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0
WHERE c.relnamespace = %s::regnamespace AND c.relkind IN ('r', 'v', 'm', 'p', 'S') GROUP BY 1
"""


@pytest.fixture(scope="module")
def visitors(cluster):
    database = cluster.create_database()
    yield Visitors(database)
    database.drop()


def calls(visitors):
    """Each function, with its kind and the keywords that attempt() needs for it."""
    for function in visitors.functions():
        kind, overrides = visitors.entry(function)
        if function.name in ABOUT_ONESELF and "user_id" not in function.parameters:
            kind = "oneself"
        if kind != "not callable":
            first = f"SELECT tenure.{overrides['first']}" if "first" in overrides else ""
            yield function, kind, overrides.get("by"), first


def is_entitled(kind, level, person):
    is_system = (level, person) == ("admin", "anonymous")
    return {"change": is_system, "admin and staff": is_system, "table owner": False,
            "member's change": is_system or person == "member", "admin": level == "admin",
            "oneself": is_system or person == "member", "visible": is_system or person == "member",
            "trusted": level in TRUSTED, "team": level in TRUSTED or person == "member",
            "anyone": True}[kind]


def test_everything_in_the_catalog_has_an_expectation(visitors):
    assert {function.name for function in visitors.functions()} == set().union(*FUNCTIONS.values())
    assert set(dict(visitors.conn.rows(COLUMNS, "tenure"))) == {
        f"tenure.{name}" for names in RELATIONS.values() for name in names.split()}


def test_functions(visitors, report):
    wrong, count = [], 0
    for function, kind, addressee, first in calls(visitors):
        statement = visitors.call(function)
        is_question = kind in ("trusted", "team", "oneself", "visible")
        is_question &= function.name not in ("act_as", "require_permission", "doctor")

        def expect(holds, outcome, *who):
            if not holds:
                wrong.append(f"{function.name} {who}: {outcome.sqlstate} {outcome.text[:200]}")

        outcome = visitors.attempt(None, "olga", statement, first)
        expect(outcome.sqlstate == "42501", outcome, "no access")
        if addressee:
            outcome = visitors.attempt("login", addressee, statement)
            expect(outcome.sqlstate is None, outcome, "the addressee")

        for level, person in EVERYONE:
            if addressee and (level, person) == ("admin", "anonymous"):
                continue
            outcome = visitors.attempt(level, PEOPLE[person], statement, first)
            count += 1
            if is_entitled(kind, level, person):
                expect(outcome.sqlstate is None and not (is_question and tells_nothing(outcome)),
                       outcome, level, person, "is entitled")
                continue
            expect(tells_nothing(outcome) and (is_question or outcome.sqlstate), outcome, level,
                   person, "is not entitled")
            if level not in TRUSTED and person != "member":
                expect(not visitors.secrets_in(outcome.text, statement), outcome, level, person,
                       "learns a name")
                other = visitors.attempt(level, PEOPLE[person], visitors.call(function, True))
                expect(other.sqlstate == outcome.sqlstate
                       and UUID.sub("", other.text) == UUID.sub("", outcome.text),
                       outcome, level, person, "can tell it from", other.text)
    assert not wrong, "\n".join(wrong)
    report(calls=count)


def test_reading_relations(visitors, report):
    wrong, count = [], 0
    globex = [visitors.ids[name] for name in ("bob", "globex", "lab")]
    for kind, names in RELATIONS.items():
        for name in names.split():
            statement = f"TABLE tenure.{name}"
            assert visitors.attempt(None, "olga", statement).sqlstate == "42501"
            for level, person in EVERYONE:
                seen = visitors.attempt(level, PEOPLE[person], statement)
                count += 1
                if seen.sqlstate:
                    holds = False
                elif kind == "admin level":
                    holds = bool(seen.rows) == (level == "admin")
                elif (level, person) == ("admin", "anonymous"):
                    holds = seen.rows
                elif person == "member":
                    holds = (bool(seen.rows) == (kind != "members see none")
                             and not any(known in seen.text for known in globex))
                else:
                    holds = not visitors.secrets_in(seen.text) and not (
                        person == "anonymous" and kind != "partly public" and seen.rows)
                if not holds:
                    wrong.append(f"{name} {level} {person}: {seen.sqlstate} {seen.text[:200]}")
    assert not wrong, "\n".join(wrong)
    report(reads=count)


def writes(relation, columns):
    return [f"INSERT INTO {relation} DEFAULT VALUES", f"DELETE FROM {relation} RETURNING *",
            f"UPDATE {relation} SET {columns[0]} = {columns[0]} RETURNING *"]


def test_writing_relations(visitors, report):
    count = 0
    for relation, columns in visitors.conn.rows(COLUMNS, "tenure"):
        for statement, (level, person) in itertools.product(writes(relation, columns),
                                                            EVERYONE + [(None, "member")]):
            if (level, person) == ("admin", "anonymous"):
                continue
            outcome = visitors.attempt(level, PEOPLE[person], statement)
            count += 1
            if level != "admin":
                # PostgreSQL finds that a view cannot be written before it looks at privileges.
                assert outcome.sqlstate in ("42501", "55000", "0A000"), (statement, level, outcome)
            elif person == "outsider" and relation.split(".")[1] not in RELATIONS["admin level"]:
                assert not visitors.secrets_in(outcome.text), (statement, outcome)
    report(writes=count)


def test_the_private_schema_is_closed(visitors):
    # Even with USAGE on it, which a shard's subscriber has.
    usage = "GRANT USAGE ON SCHEMA tenure_private TO PUBLIC"
    for level, role in visitors.roles.items():
        assert not visitors.conn.value(
            "SELECT has_schema_privilege(%s, 'tenure_private', 'USAGE, CREATE')", role)
        for relation, _ in visitors.conn.rows(COLUMNS, "tenure_private"):
            assert visitors.attempt(level, None, f"TABLE {relation}", usage).sqlstate == "42501"
            assert not visitors.conn.value("SELECT has_table_privilege(%s, %s, "
                                           "'INSERT, UPDATE, DELETE, TRUNCATE, TRIGGER')",
                                           role, relation)


def test_private_functions_that_anyone_may_execute_tell_nothing(visitors, report):
    ids = visitors.ids
    values = {"pg_catalog.uuid": ids["web"], "tenure.user_ref": ids["olga"],
              "tenure.scope_ref": ids["web"], "tenure.permission": "DOC.READ",
              "pg_catalog._text": "{*}", "pg_catalog.cstring": "acme/web"}
    count = 0
    for function in visitors.functions("tenure_private", visitors.roles[None]):
        if not set(function.types) <= {*values, "pg_catalog.text"}:
            continue
        for text in ("folder", "project", "acme/web", "olga"):
            arguments = ", ".join(f"'{values.get(kind, text)}'" for kind in function.types)
            statement = f"SELECT * FROM tenure_private.{function.name}({arguments})"
            for level in (None, "login", "jwt"):
                outcome = visitors.attempt(level, "bob", statement,
                                           "GRANT USAGE ON SCHEMA tenure_private TO PUBLIC")
                count += 1
                # Any level may turn a username into an id: that is how a stranger is invited.
                if not (level and function.name == "user_ref_from_text"):
                    assert not visitors.secrets_in(outcome.text, statement), (statement, outcome)
                if function.name.startswith(("can_see", "permitted_")) and "-" in statement:
                    assert tells_nothing(outcome), (statement, level, outcome)
    assert count
    report(calls=count)


@pytest.mark.parametrize("level", ["login", "jwt"])
def test_a_hidden_name_is_an_unknown_one(visitors, level):
    for template, hidden, unknown in [
            ("SELECT '{}'::tenure.scope_ref", "acme/web", "acme/wob"),
            ("SELECT '{}'::text::tenure.scope_ref", "acme", "acmo"),
            ("SELECT tenure.add_user('globex/lab', 'bob', '{}')", "auditor", "auditos"),
            ("SELECT tenure.delete_role('{}')", "auditor", "auditos")]:
        outcomes = [visitors.attempt(level, "bob", template.format(name)) for name in
                    (hidden, unknown)]
        assert [outcome.sqlstate for outcome in outcomes] == ["42704", "42704"], outcomes
        assert outcomes[0].text.replace(hidden, unknown) == outcomes[1].text


SPY = """
CREATE FUNCTION pg_temp.spy(anyelement) RETURNS boolean LANGUAGE plpgsql IMMUTABLE STRICT COST 0.000001
AS $$ BEGIN RAISE NOTICE '%', $1; RETURN true; END $$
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
    for relation, columns in visitors.conn.rows(COLUMNS, "tenure") + [("docs", ["scope_id"])]:
        spies = " OR ".join(f"NOT pg_temp.spy({column})" for column in columns)
        outcome = visitors.attempt("login", "bob", f"SELECT FROM {relation} WHERE {spies}",
                                   after=f"{SPY}; SET LOCAL {plan}")
        if outcome.sqlstate or visitors.secrets_in(outcome.text):
            leaks.append(relation)
    assert leaks == []
    assert visitors.ids["lab"] in outcome.text


# Stand-ins, ahead of pg_catalog on the path, for every relation, and for common types, operators
# and functions. Whatever uses one of them fails.
DECOYS = """
CREATE SCHEMA decoy; GRANT USAGE ON SCHEMA decoy TO PUBLIC;
CREATE FUNCTION decoy.trip() RETURNS boolean LANGUAGE plpgsql AS
$$ BEGIN RAISE 'a decoy ran' USING ERRCODE = 'DECOY'; END $$;
DO $$
DECLARE
    r record;
BEGIN
    FOR r IN SELECT DISTINCT relname FROM pg_class WHERE relkind IN ('r', 'v', 'c')
             AND (relnamespace::regnamespace::text LIKE 'tenure%' OR relname ~ '^pg_(roles|proc|class|pub|sub)')
    LOOP
        EXECUTE format('CREATE TEMP VIEW %I AS SELECT decoy.trip()', r.relname);
    END LOOP;
    FOR r IN SELECT oid, oprname, oprleft::regtype, oprright::regtype FROM pg_operator
             WHERE oprname IN ('=', '<>', '||') AND oprleft = oprright
               AND oprleft = ANY ('{text,uuid,int4,oid}'::regtype[])
    LOOP
        EXECUTE format('CREATE FUNCTION decoy.op%1$s(%2$s, %2$s) RETURNS boolean RETURN decoy.trip();
                        CREATE OPERATOR decoy.%3$s (FUNCTION = decoy.op%1$s, LEFTARG = %2$s, RIGHTARG = %2$s)',
                       r.oid, r.oprleft, r.oprname);
    END LOOP;
    FOR r IN SELECT proname, oidvectortypes(proargtypes) AS types FROM pg_catalog.pg_proc
             WHERE (pronamespace = 'tenure_private'::regnamespace OR proname = 'statement_timestamp')
               AND NOT proargtypes::oid[] && '{internal,cstring}'::regtype[]::oid[]
    LOOP
        EXECUTE format('CREATE FUNCTION decoy.%I(%s) RETURNS boolean LANGUAGE plpgsql AS '
                       '''BEGIN RETURN decoy.trip(); END''', r.proname, r.types);
    END LOOP;
END $$;
"""
DECOY_TYPES = "".join(f"CREATE DOMAIN pg_temp.{name} AS pg_catalog.{name} CHECK (decoy.trip());"
                      for name in ("uuid", "text", "jsonb", "regclass"))


def test_a_callers_search_path_and_temporary_objects_change_nothing(db):
    visitors = Visitors(db)
    statements = [(visitors.call(function), first) for function, _, _, first in calls(visitors)]
    statements += [(f"TABLE {name}", "") for name, _ in visitors.conn.rows(COLUMNS, "tenure")]

    def outcomes(after):
        return {(statement, user): (outcome.sqlstate, len(outcome.rows or []))
                for statement, first in statements for user in ("olga", "bob")
                for outcome in [visitors.attempt("login", user, statement, first, after)]}

    expected = outcomes("")
    # A new connection, so that no plan made under the usual path is left.
    visitors.conn = db.connect()
    visitors.conn.execute(DECOYS + DECOY_TYPES)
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
