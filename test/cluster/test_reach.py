"""Who can reach what: every function and relation in the catalog, for everyone, at every level."""
import itertools

import pytest

from reach import FUNCTIONS, RELATIONS
from visitors import LEVELS, PEOPLE, UUID, tells_nothing

EVERYONE = list(itertools.product(LEVELS, PEOPLE))
TRUSTED = ("application", "admin")


def is_entitled(kind, level, person):
    is_system = (level, person) == ("admin", "anonymous")
    return {"change": is_system, "admin and staff": is_system, "table owner": False,
            "member's change": is_system or person == "member", "admin": level == "admin",
            "oneself": is_system or person == "member", "visible": is_system or person == "member",
            "trusted": level in TRUSTED, "team": level in TRUSTED or person == "member",
            "any user's change": person != "anonymous", "anyone": True,
            "switched off": False, "switched-off question": False}[kind]


def test_everything_in_the_catalog_has_an_expectation(visitors):
    assert {function.name for function in visitors.functions()} == set().union(*FUNCTIONS.values())
    assert set(dict(visitors.relations())) == {
        f"tenure.{name}" for names in RELATIONS.values() for name in names.split()}


def test_functions(visitors, report):
    wrong, count = [], 0
    for function, kind, addressee, first in visitors.calls():
        statement = visitors.call(function)
        is_question = kind in ("trusted", "team", "oneself", "visible", "switched-off question")
        is_question &= not function.name.startswith(("act_as", "require_permission", "doctor"))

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
                other = visitors.attempt(level, PEOPLE[person], visitors.call(function, True),
                                         first)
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
    for relation, columns in visitors.relations():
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
        # The admin level may look up names and read sequences there, to dump the schema.
        closed = "CREATE" if level == "admin" else "USAGE, CREATE"
        assert not visitors.conn.value(
            "SELECT has_schema_privilege(%s, 'tenure_private', %s)", role, closed)
        for relation, _ in visitors.relations("tenure_private"):
            is_counter = level == "admin" and relation.endswith("_seq")
            assert visitors.attempt(level, None, f"TABLE {relation}", usage).sqlstate == (
                None if is_counter else "42501")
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
