"""The reference lists exactly the event types that the extension's functions can record."""
import re

import pytest

from harness import ROOT

# Types that the code puts together from a state: the table of those states, and the ones in which
# no such event is written.
BY_STATE = {
    "invitation_": ("invitations", {"scheduled", "pending"}),
    "invitation_link_": ("invitations", {"scheduled", "pending", "accepted", "declined"}),
    "invitation_mail_": ("mails", {"queued", "withdrawn"}),
    "access_request_": ("access_requests", {"pending"}),
}
LITERAL = re.compile(r"(\|\| *)?'([a-z_]+)'( *\|\|)?")


def listed():
    section = (ROOT / "docs" / "reference.md").read_text().partition("\n## Event types\n")[2]
    return set(re.findall(r"^\| `(\S+)` \|", section, re.M))


def is_among(event_type, types):
    return any(re.fullmatch(known.replace("<type>", r"\w+"), event_type) for known in types)


def first_expression(text):
    depth = 0
    for position, character in enumerate(text):
        depth += {"(": 1, ")": -1}.get(character, 0)
        if depth < 0 or (character == "," and depth == 0):
            return text[:position].strip()
    raise AssertionError(f"no end to {text[:80]}")


def type_expressions(conn):
    """What is given as the type to an INSERT into events, or to a function that passes it on."""
    bodies = conn.rows("""
        SELECT p.proname, coalesce(pg_get_function_sqlbody(p.oid), p.prosrc) FROM pg_proc p
        WHERE p.pronamespace IN ('tenure'::regnamespace, 'tenure_private'::regnamespace)""")
    openings = [r"INSERT INTO (?:\w+\.)?events\b(?: \(event_type,[^)]*\)\s+(?:VALUES \(|SELECT))?"]
    for opening in openings:
        for name, body in bodies:
            for found in re.finditer(opening, body):
                expression = first_expression(body[found.end():])
                if expression != "_type":
                    yield re.sub(r"::text|WHEN .*? THEN|coalesce\(.*?\)", "", expression)
                elif rf"\b{name}\(" not in openings:
                    openings.append(rf"\b{name}\(")
                    yield from (f"'{prefix}' ||" for prefix in
                                re.findall(r"_type := replace\(_type, '\w+', '(\w+)'\)", body))


def states_of(conn, table):
    (check,) = conn.column("""
        SELECT pg_get_constraintdef(oid) FROM pg_constraint
        WHERE conrelid = %s::regclass AND conname LIKE '%%state_check'""",
                           f"tenure_private.{table}")
    return set(re.findall(r"'(\w+)'", check))


def recordable(conn):
    types = set()
    for expression in type_expressions(conn):
        literals = LITERAL.findall(expression)
        assert literals, f"cannot tell which type is recorded by {expression}"
        for is_suffix, text, is_prefix in literals:
            if is_prefix:
                table, silent = BY_STATE[text]
                types |= {text + state for state in states_of(conn, table) - silent}
            else:
                types.add(f"<type>{text}" if is_suffix else text)
    return types


def unlisted(conn):
    """A project's soft deletion spells out what is listed as <type>_deletion_succeeded."""
    return recordable(conn) - listed() - {"project_deletion_succeeded"}


def test_every_type_is_listed(conn):
    assert unlisted(conn) == set(), "add it to tools/event-types.sql, and run make reference"


def test_nothing_else_is_listed(conn):
    assert listed() - recordable(conn) == set()


def test_what_a_session_records_is_listed(visitors):
    types = listed()
    with visitors.db.connect() as conn:
        recorded = conn.column("SELECT DISTINCT event_type FROM tenure.events")
    assert len(recorded) > 30
    assert [found for found in recorded if not is_among(found, types)] == []


@pytest.mark.parametrize("statement, expected", [
    ("PERFORM record_event('made_up', NULL)", "made_up"),
    ("PERFORM record_quota(CASE WHEN true THEN 'quota_updated' ELSE 'made_up' END, 1)", "made_up"),
    ("INSERT INTO events (event_type, reason) SELECT kind || '_made_up', ''", "<type>_made_up"),
])
def test_a_new_type_is_noticed(conn, statement, expected):
    conn.execute(f"CREATE FUNCTION tenure_private.novel() RETURNS void LANGUAGE plpgsql "
                 f"AS $$ BEGIN {statement}; END $$")
    assert unlisted(conn) == {expected}
