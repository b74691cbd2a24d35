"""The nine targets."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import psycopg

from .measure import Report, Target, Timer, cost, require_same, require_same_rows, speed
from .pgbench import Script, race
from .server import Client, seconds
from .workload import OWNERS_ROWS, Size

BULK = "SELECT count(*) FROM probes WHERE {}.has_permission(user_id, 'DOC.READ', scope_id)"
OURS = "tenure.has_permission(id('user', {0}), 'DOC.READ', id('resource', {1}))"
# Built in, so it is even cheaper to look up than any extension's function.
NOTHING = "uuid_eq(id('user', {0}), id('resource', {1}))"
COUNT = "SELECT count(*) FROM docs"
SCAN = "SELECT sum(label) FROM docs"
# Row 2's connections start with an empty cache, and have 15,000 entries to read in this time.
CHECKING_SECONDS = 20
# Grants made while timing use a role without DOC.READ, so that the baselines stay right.
GRANT = "SELECT tenure.add_user(id('project', {0}), id('user', {1}), 'PROJECT.CONTRIBUTOR')"
INSERT = ("INSERT INTO plain.writes (user_id, scope_id, role) "
          "VALUES (id('user', {1}), id('project', {0}), 'PROJECT.CONTRIBUTOR')")


def compare_scans(report: Report, label: str, target: Target, app: Client, query: str) -> None:
    serial = app.setting("max_parallel_workers_per_gather", "0")
    for name, client in ((label, app), ("The same with parallel query off", serial)):
        staff = client.acting_as("staff")
        require_same_rows(query, staff, staff.using("unprotected"))
        with staff.connect() as ours, staff.using("unprotected").connect() as theirs:
            for connection in (ours, theirs):
                seconds(connection, query)
            report.compare(name, target, lambda: seconds(ours, query),
                           lambda: seconds(theirs, query), turns=6)


class Targets:
    def __init__(self, report: Report, client: Client, size: Size) -> None:
        self.report = report
        self.size = size
        self.system = client
        self.app = client.using("app")
        self.serial = self.app.setting("max_parallel_workers_per_gather", "0")
        self.owner = self.app.acting_as("owner")
        self.users = min(5000, size.users)
        self.scopes = min(10_000, size.resources)

    def require_same_checks(self) -> None:
        differing, allowed, total = self.app.rows("""
            SELECT count(*) FILTER (WHERE ours <> theirs), count(*) FILTER (WHERE ours), count(*)
            FROM (SELECT tenure.has_permission(user_id, 'DOC.READ', scope_id),
                         plain.has_permission(user_id, 'DOC.READ', scope_id)
                  FROM probes) answers (ours, theirs)""")[0]
        require_same("checks that differ", differing, 0)
        require_same("about half of the checks allow", 0.4 < allowed / total < 0.6, True)

    def single_check(self, call: str = OURS) -> Script:
        """Half of the checks are of the user's own project."""
        script = (f"\\set u random(0, {self.users - 1})\n"
                  f"\\set r CASE WHEN random(0, 1) = 0 THEN :u "
                  f"ELSE random(0, {self.scopes - 1}) END\n"
                  f"SELECT {call.format(':u', ':r')}")
        return Script(self.app, script)

    def owners_count(self, role: str = "app") -> Script:
        require_same(COUNT, self.owner.using(role).value(COUNT), OWNERS_ROWS)
        return Script(self.owner.using(role), COUNT)

    def lookup(self, role: str = "app") -> Script:
        query = "SELECT * FROM docs WHERE id = {}"
        ids = f"ANY (ARRAY(SELECT generate_series(0, 999) * {self.size.customers}))"
        require_same_rows(query.format(ids) + " ORDER BY id", self.owner,
                          self.owner.using("unprotected"))
        script = f"\\set id {self.size.customers} * random(0, 999)\n{query.format(':id')}"
        return Script(self.owner.using(role), script)

    def row_1(self) -> None:
        self.require_same_checks()
        with self.serial.connect() as connection:
            def mean(query: str, runs: int) -> Timer:
                seconds(connection, query)
                return lambda: sum(seconds(connection, query) for _ in range(runs)) / runs

            ours, theirs = BULK.format("tenure"), BULK.format("plain")
            self.report.compare("1. 100,000 checks in one statement, against PL/pgSQL", speed(50),
                                mean(ours, 40), mean(theirs, 1), turns=2)
            # The cache cannot be prefetched for rows that are not on a shared page.
            connection.execute("CREATE TEMP TABLE probes AS TABLE public.probes")
            self.report.compare("The same from a temporary table", speed(),
                                mean(ours, 20), mean(theirs, 1))

    def row_2(self) -> None:
        self.require_same_checks()
        self.report.race("2. One check a round trip, against an empty function", speed(0.85),
                         self.single_check(), self.single_check(NOTHING), CHECKING_SECONDS)

    def row_3(self) -> None:
        listing = "SELECT id FROM docs ORDER BY id"
        require_same_rows(listing, self.owner, self.owner.using("expert"))
        ids = self.system.value("SELECT array_agg(s ORDER BY s)::text "
                                "FROM tenure.permitted_scopes(id('owner', 0), 'DOC.READ') s")
        literal = f"{COUNT} WHERE scope_id = ANY ('{ids}')"
        unprotected = self.owner.using("unprotected")
        require_same(literal, unprotected.value(literal), OWNERS_ROWS)
        self.report.race("3. An owner counts 1,150 rows, against the expert's policy", speed(1.5),
                         self.owners_count(), self.owners_count("expert"))
        self.report.race("The same, against the ids written out", speed(),
                         self.owners_count(), Script(unprotected, literal))

    def row_4(self) -> None:
        self.report.race("4. A primary-key lookup, against no policy", speed(0.8),
                         self.lookup(), self.lookup("unprotected"))

    def row_5(self) -> None:
        compare_scans(self.report, "5. Staff scan every row, against no policy", cost(3), self.app,
                      SCAN)

    def grants_made(self) -> int:
        return int(self.system.value(
            "SELECT count(*) FROM tenure.user_roles g JOIN tenure.roles r ON r.id = g.role_id "
            "WHERE r.name = 'PROJECT.CONTRIBUTOR'"))

    @contextmanager
    def writer(self, statement: Callable[[], str]) -> Iterator[None]:
        """Makes 100 commits a second, for users whom row 2 asks about."""
        done = threading.Event()
        made = {GRANT: self.grants_made(), INSERT: 0}

        def write() -> None:
            started, count = time.monotonic(), 0
            while not done.wait(max(0.0, started + count / 100 - time.monotonic())):
                chosen = statement()
                number = made[chosen]
                project = number // self.users * self.size.customers + 1 + number % 7
                connection.execute(chosen.format(project % self.size.projects, number % self.users))
                made[chosen] += 1
                count += 1

        with self.system.connect() as connection:
            thread = threading.Thread(target=write)
            thread.start()
            try:
                yield
                require_same("the writer kept going", thread.is_alive(), True)
            finally:
                done.set()
                thread.join()

    def row_6(self) -> None:
        writing = INSERT

        def beside(statement: str) -> float:
            nonlocal writing
            writing = statement
            return next_second()

        with self.writer(lambda: writing), self.single_check().running() as next_second:
            for _ in range(3):
                next_second()
            self.report.compare("6. A check beside 100 grants a second, against other writes",
                                speed(0.8), lambda: beside(GRANT), lambda: beside(INSERT), turns=4)

    def row_7(self) -> None:
        self.require_same_checks()
        self.report.compare("7. 100,000 checks in a new connection, against PL/pgSQL", speed(3),
                            lambda: self.serial.cold_seconds(BULK.format("tenure")),
                            lambda: self.serial.cold_seconds(BULK.format("plain")))

    def row_8(self) -> None:
        def commits(client: Client, statement: str) -> Script:
            script = (f"\\set n :n + 1\n\\set p :n % 20 * {self.size.customers}\n"
                      f"\\set u :n / 20\n{statement.format(':p', ':u')}")
            return Script(client, script, options=("-D", f"n={self.grants_made()}"))

        for label, target, client in (
                ("8. add_user by an owner, a commit each, against an INSERT", speed(0.25),
                 self.owner),
                ("The same without waiting for the disk", speed(),
                 self.owner.setting("synchronous_commit", "off"))):
            self.report.pairs(label, target,
                              lambda: race(commits(client, GRANT), commits(client, INSERT), 3))

        with self.owner.connect() as one, self.owner.setting("lock_timeout", "1").connect() as two:
            with one.transaction(force_rollback=True), two.transaction(force_rollback=True):
                one.execute(GRANT.format(0, self.size.users - 1))
                try:
                    two.execute(GRANT.format(self.size.customers, self.size.users - 1))
                    waited = False
                except psycopg.errors.LockNotAvailable:
                    waited = True
        self.report.observe("A grant beside an open one in another project",
                            "waits" if waited else "does not wait", not waited)

    def row_9(self, large: "Targets") -> None:
        large.require_same_checks()
        large.users, large.scopes = self.users, self.scopes
        for name, script, duration in (("A check", Targets.single_check, CHECKING_SECONDS // 2),
                                       ("An owner's count", Targets.owners_count, 2),
                                       ("A lookup", Targets.lookup, 2)):
            self.report.race(f"9. {name} at ten times the data, against itself", cost(1.5),
                             script(large), script(self), duration)
        with large.serial.connect() as connection:
            connection.execute(BULK.format("tenure"))
            held, most = connection.execute(
                "SELECT bytes, pg_size_bytes(current_setting('tenure.cache_size')) "
                "FROM tenure.cache_stats()").fetchall()[0]
        self.report.observe("The cache after 100,000 checks at ten times the data",
                            f"{held / 2**20:.1f} of {most / 2**20:.0f} MB", held <= most)
