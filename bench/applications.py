"""The queries that applications send beside the nine targets: a to h."""

import time

from .measure import Report, Target, cost, progress, require_same, require_same_rows, speed
from .pgbench import Script
from .server import Client, seconds
from .targets import compare_scans
from .workload import OWNERS_ROWS, SQL, Size, for_each, new_database

LETTERS = list("abcdefgh")
# The user who sees half sees this row.
WORD = "md5('12345')"
SEARCHES = [
    ("lower(title)", "lower(title) = 'issue {word}'"),
    ("trigram", "title ILIKE '%{word:.12}%'"),
    ("full text", "to_tsvector('simple', title) @@ plainto_tsquery('simple', '{word}')"),
    ("jsonb", """data @> '{{"reference": 12345}}'"""),
]


def load_once(client: Client, name: str) -> None:
    """Runs the file that makes the table of that name."""
    if not client.value(f"SELECT to_regclass('{name}')"):
        progress(f"the tables of {name}.sql")
        client.run((SQL / f"{name}.sql").read_text(), "VACUUM (ANALYZE, FREEZE)", "CHECKPOINT")


class Applications:
    def __init__(self, report: Report, client: Client, size: Size) -> None:
        self.report = report
        self.size = size
        self.system = client
        self.app = client.using("app")
        self.owner = self.app.acting_as("owner")

    def race(self, label: str, target: Target, ours: Script, baseline: Script,
             duration: int = 3) -> None:
        require_same(label, ours.client.rows(ours.text), baseline.client.rows(baseline.text))
        self.report.race(label, target, ours, baseline, duration)

    def row_a(self) -> None:
        count = "SELECT count(*) FROM docs"
        self.system.run("CREATE POLICY labelled ON docs AS RESTRICTIVE USING (label >= 0)")
        try:
            require_same(count, self.owner.value(count), OWNERS_ROWS)
            self.race("a. An owner's count beside a restrictive policy, against the expert's",
                      speed(1.5), Script(self.owner, count),
                      Script(self.owner.using("expert"), count))
        finally:
            self.system.run("DROP POLICY labelled ON docs")

    def row_b(self) -> None:
        load_once(self.system, "issues")
        count = "SELECT count(*) FROM comments c"
        by_hand = (f"{count} JOIN issues i ON i.id = c.issue_id "
                   "WHERE tenure.has_permission('DOC.READ', i.scope_id)")
        require_same(count, self.owner.value(count), 2 * OWNERS_ROWS)
        self.race("b. An owner counts 2,300 comments by way of their issues, against the join",
                  cost(1.5), Script(self.owner, count),
                  Script(self.owner.using("unprotected"), by_hand))

    def row_c(self) -> None:
        load_once(self.system, "issues")
        query = "SELECT * FROM comments WHERE issue_id = {}"
        unprotected = self.owner.using("unprotected")
        require_same_rows(query.format(self.size.customers) + " ORDER BY id", self.owner,
                          unprotected)
        script = f"\\set id {self.size.customers} * random(0, 999)\n{query.format(':id')}"
        self.report.race("c. One issue's comments, against no policy", cost(2),
                         Script(self.owner, script), Script(unprotected, script))

    def row_d(self) -> None:
        load_once(self.system, "articles")
        word = self.system.value(f"SELECT {WORD}")
        half = self.app.acting_as("half")
        for name, condition in SEARCHES:
            query = "SELECT * FROM articles WHERE " + condition.format(word=word)
            require_same(query, len(half.rows(query)), 1)
            for label, mode, target in (
                    (f"d. A search by {name}, seeing half, against no policy", "prepared", cost(2)),
                    ("The same, unprepared", "simple", cost())):
                self.race(label, target, Script(half, query, mode),
                          Script(half.using("unprotected"), query, mode), 1)

    def compare_writes(self, label: str, target: Target, client: Client, ours: str, plain: str,
                       before: str = "SELECT") -> None:
        """Each statement is timed with its deferred work, and then rolled back."""
        def timed(statement: str, preparation: str) -> float:
            client.run("VACUUM")
            with client.connect() as connection, connection.transaction(force_rollback=True):
                connection.execute(preparation)
                started = time.perf_counter()
                seconds(connection, statement)
                connection.execute("SET CONSTRAINTS ALL IMMEDIATE")
                return time.perf_counter() - started

        self.report.compare(label, target, lambda: timed(ours, before),
                            lambda: timed(plain, "SELECT"))

    def row_e(self) -> None:
        count = self.size.users // 2
        self.system.run(
            "CREATE TABLE IF NOT EXISTS plain.bulk (LIKE plain.writes INCLUDING ALL)",
            "CREATE INDEX IF NOT EXISTS bulk_by_scope ON plain.bulk (scope_id)")
        rows = (f"SELECT id('user', i), id('project', i * 7 % {self.size.projects}), "
                f"'PROJECT.MANAGER' FROM generate_series(0, {count - 1}) i")
        self.compare_writes(
            f"e. {count:,} grants in one INSERT, against a table with three indexes", cost(10),
            self.system, f"INSERT INTO tenure.user_roles (user_id, scope_id, role_name) {rows}",
            f"INSERT INTO plain.bulk (user_id, scope_id, role) {rows}")

    def row_f(self) -> None:
        count, customers = self.size.resources, self.size.customers
        client = new_database("bound")
        client.run((SQL / "bound.sql").read_text(),
                   f"INSERT INTO orgs SELECT i, 'Org ' || i FROM generate_series(1, {customers}) i")
        insert = (f"INSERT INTO projects SELECT i, 1 + i % {customers}, 'Project ' || i "
                  f"FROM generate_series(1, {count}) i")
        bind = ("SELECT tenure.bind_scopes('projects', 'project', 'id', parent => 'org_id', "
                "name => 'name')")
        plain = insert.replace("INTO projects", "INTO plain_projects")
        with client.connect() as connection, connection.transaction(force_rollback=True):
            connection.execute(f"{bind}; {insert}")
            require_same("the projects", len(connection.execute(
                "SELECT FROM tenure.projects").fetchall()), count)
        self.compare_writes(f"f. Binding {count:,} rows, against a table with three indexes",
                            cost(15), client, bind, plain, before=insert)
        self.compare_writes(f"f. Inserting {count:,} rows into a bound table, against the same",
                            cost(15), client, insert, plain, before=bind)

    def load_keys(self) -> None:
        if not self.system.value("SELECT to_regclass('keyed')"):
            for_each(self.system, "keys", self.size.resources,
                     "tenure.set_external_key(id('resource', i), i)")
        load_once(self.system, "keyed")

    def row_g(self) -> None:
        self.load_keys()
        compare_scans(self.report, "g. Staff scan a table with a bigint key, against no policy",
                      cost(2.5), self.app, "SELECT sum(label) FROM keyed")

    def row_h(self) -> None:
        self.load_keys()
        load_once(self.system, "tickets")
        count = "SELECT count(*) FROM tickets"
        require_same(count, self.owner.value(count), OWNERS_ROWS + 10)
        self.race("h. An owner's count by a key, with 1,000 rows shared, against the expert's",
                  speed(1.2), Script(self.owner, count), Script(self.owner.using("expert"), count))
