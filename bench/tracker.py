"""What the example applications send, against the same statements with filters written by hand."""

import time
from dataclasses import dataclass, replace

from .measure import Report, cost, require_same
from .pgbench import Script
from .server import ROOT, Client, one_core
from .workload import SQL, Size, kept_database, side_by_side

# As Django and Drizzle have them.
KEYS = {"bigint": "number", "uuid": "id(kind, number)"}
MIGRATION = ROOT / "examples/drizzle/migrations/0001_tenure.sql"

SEEN = "IN (SELECT project_id FROM access WHERE user_id IN ({user}, {anyone}))"
OWN = "EXISTS (SELECT FROM access WHERE user_id = {user} AND project_id = issues.project_id)"
ON_ISSUE = "EXISTS (SELECT FROM issues WHERE id = {} AND {})"
MAY = "tenure.has_permission_on_row('{}', 'issues', id)"
ISSUES = "SELECT id, title FROM issues WHERE project_id = {project} [AND project_id " + SEEN + "]"


@dataclass(frozen=True)
class Statement:
    """The filter written by hand stands in brackets, unless the whole statement differs."""

    label: str
    text: str
    by_hand: str = ""

    def forms(self, values: dict[str, str]) -> tuple[str, str]:
        before, _, rest = self.text.partition("[")
        added, _, after = rest.partition("]")
        return ((before + after).format(**values),
                (self.by_hand or before + added + after).format(**values))


STATEMENTS = [
    Statement("My organizations", "SELECT id, name FROM orgs "
              "[WHERE id IN (SELECT org_id FROM members WHERE user_id = {user})] ORDER BY name"),
    Statement("My projects", f"SELECT id, name FROM projects [WHERE id {SEEN}] ORDER BY name"),
    Statement("A project's issues", f"{ISSUES} ORDER BY title"),
    Statement("A page of all issues", "SELECT id, title FROM issues WHERE id > {issue} "
              f"[AND project_id {SEEN}] ORDER BY id LIMIT 20"),
    Statement("An issue with its buttons",
              f"SELECT title, {MAY.format('ISSUE.WRITE')}, {MAY.format('COMMENT.ADD')} "
              "FROM issues WHERE id = {issue}",
              f"SELECT title, {OWN}, {OWN} FROM issues WHERE id = {{issue}} AND project_id {SEEN}"),
    Statement("Its comments", "SELECT id, body FROM comments WHERE issue_id = {issue} "
              f"[AND {ON_ISSUE.format('issue_id', 'project_id ' + SEEN)}] ORDER BY id"),
    Statement("The members page",
              "SELECT username, role_name "
              "FROM tenure.get_team(tenure.scope_by_key('customer', {org})) ORDER BY username",
              "SELECT u.username, m.role FROM members m JOIN users u ON u.id = m.user_id "
              "WHERE m.org_id = {org} "
              "AND m.org_id IN (SELECT org_id FROM members WHERE user_id = {user}) "
              "ORDER BY u.username"),
    Statement("`INSERT` of a comment",
              "INSERT INTO comments SELECT {fresh}, {issue}, {user}, 'New' "
              f"[WHERE {ON_ISSUE.format('{issue}', OWN)}] RETURNING id"),
    Statement("`UPDATE` of an issue", "UPDATE issues SET title = 'Edited' WHERE id = {issue} "
              f"[AND {OWN}] RETURNING id"),
    Statement("`UPDATE` of one's comment",
              "UPDATE comments SET body = 'Edited' WHERE id = {comment} "
              f"[AND author_id = {{user}} AND {ON_ISSUE.format('issue_id', OWN)}] RETURNING id"),
    Statement("`DELETE` of an issue",
              f"DELETE FROM issues WHERE id = {{issue}} [AND {OWN}] RETURNING id"),
]


def load(client: Client, key_type: str, size: Size) -> None:
    client.run(
        f"CREATE FUNCTION key(kind text, number bigint) RETURNS {key_type} "
        f"IMMUTABLE PARALLEL SAFE RETURN {KEYS[key_type]}",
        (SQL / "tracker.sql").read_text().format(orgs=size.customers,
                                                 migration=MIGRATION.read_text()))


def values_for(client: Client, user: int) -> dict[str, str]:
    """Literals for a user, and for rows in their own organization."""
    keys = {"user": ("user", user), "anyone": ("user", -1), "org": ("org", user),
            "project": ("project", user), "issue": ("issue", user),
            "comment": ("comment", 2 * user), "fresh": ("comment", -1)}
    return {name: client.value(f"SELECT format('%L::%s', k, pg_typeof(k)) FROM key{key} k")
            for name, key in keys.items()}


def undone_rows(client: Client, statement: str) -> list[object]:
    with client.connect() as connection, connection.transaction(force_rollback=True):
        return list(connection.execute(statement).fetchall())


def measure_statements(report: Report, client: Client, user: int, seeing: str) -> None:
    values = values_for(client, user)
    acting = client.value(f"SELECT tenure.user_by_key({values['user']})::text")
    app = client.using("app").setting("tenure.acting_user", acting)
    for statement in STATEMENTS:
        sides = list(zip((app, client.using("unprotected")), statement.forms(values)))
        ours, theirs = (undone_rows(*side) for side in sides)
        require_same(statement.label, (ours, bool(ours)), (theirs, True))
        frame = "{}" if statement.text.startswith("SELECT") else "BEGIN\\; {}\\; ROLLBACK"
        first, second = (Script(who, frame.format(text), "simple") for who, text in sides)
        report.race(f"{statement.label}, seeing {seeing}", cost(), first, second, 1)


def measure_connections(report: Report, client: Client, size: Size) -> None:
    app, unprotected = client.using("app"), client.using("unprotected")
    values = {"user": "key('user', :u)", "anyone": "key('user', -1)",
              "project": f"key('project', :u % {size.customers})"}
    ours, theirs = Statement("", ISSUES).forms(values)
    ours = f"SELECT tenure.act_as_key({values['user']}); {ours}"
    request = f"\\set u random(0, {5 * size.customers})\nBEGIN; {{}}; COMMIT"
    report.race("A request for those issues, each by another user", cost(),
                Script(app, request.format(ours), "simple"),
                Script(unprotected, request.format(theirs), "simple"), 2)

    def first_request(who: Client, statements: str) -> float:
        started = time.perf_counter()
        with who.connect() as connection:
            connection.execute(statements.replace(":u", "0"))
            return time.perf_counter() - started

    with one_core():
        report.compare("The same in a new connection, connecting included", cost(),
                       lambda: first_request(app, ours), lambda: first_request(unprotected, theirs),
                       turns=10)


def measure(report: Report, size: Size) -> None:
    def database(key_type: str) -> Client:
        return kept_database(f"tracker_{key_type}", size, lambda new: load(new, key_type, size))

    # These have no targets, and are many.
    report = replace(report, rounds=max(1, report.rounds // 3))
    for key_type, client in zip(KEYS, side_by_side(database, KEYS)):
        report.section(f"The example applications, with {key_type} keys", baseline="By hand")
        measure_statements(report, client, 0, "little")
        measure_statements(report, client, 1, "half")
        measure_connections(report, client, size)
