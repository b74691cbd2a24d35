"""Plays random changes by users who are not staff in random worlds, and has each one judged."""
import itertools
import random
from collections import Counter
from dataclasses import dataclass

import psycopg

from guard_calls import Draw
from guard_judge import Change, Judge
from guard_routes import LONG_INSERT, Route, routes
from guard_state import SQL, Camera, Verdict
from guard_worlds import FOUNDATIONS, PADDING, SPARES, furnish

WATCHED = [
    "DOC.READ",
    "DOC.WRITE",
    "PROJECT.DELETE",
    "PROJECT.CREATE_PERMISSION",
    "ROLE.MANAGE",
    "RESOURCE.UPDATE",
    "RESOURCE.SET_STATE",
]
# They change who is acting and nothing else, so they are always taken back.
OF_THE_SESSION = ("act_as", "limit_access")
# The classes of SQLSTATE with which the extension, or PostgreSQL for a view, turns something down.
REFUSALS = ("22", "23", "42501", "42704", "42809", "54", "55", "0A")


@dataclass(frozen=True)
class Step:
    statement: str
    level: str | None = None  # None is System
    actor: str | None = None
    route: str = ""

    def __str__(self):
        return (
            f"{self.level} {self.actor}: {self.statement}"
            if self.level
            else f"system: {self.statement}"
        )


@dataclass
class Finding:
    rule: int  # 0 for an error that is no refusal
    what: str
    steps: list
    judge: Judge

    def __str__(self):
        return "\n".join(
            [f"rule {self.rule}: {self.what}", *(f"    {step}" for step in self.steps)]
        )


class Table:
    """`conn` plays and rolls back. `aside` leads to another database, for the verdict."""

    def __init__(self, conn, aside, db_roles):
        self.conn, self.db_roles = conn, db_roles
        conn.execute("SET search_path = public, tenure; SET timezone = UTC; SET jit = off")
        conn.execute("SET track_functions = pl")
        conn.execute((SQL / "guard_names.sql").read_text())
        for level, db_role in db_roles.items():
            conn.execute("SELECT grant_access(%s::regrole, %s)", [db_role, level])
            conn.execute(
                f"GRANT INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA tenure TO {db_role}"
            )
        for line in FOUNDATIONS:
            conn.execute(line)
        self.camera, self.verdict, self.routes = Camera(conn), Verdict(aside), routes(conn)
        self.tried, self.passed, self.judged = Counter(), Counter(), Counter()
        self.findings, self.sets_judged = [], 0

    def begin(self):
        self.conn.execute("ROLLBACK" if self.conn.info.transaction_status else "SELECT")
        self.conn.execute(
            "VACUUM " + ", ".join(f"tenure_private.{name}" for name in self.camera.names)
        )
        self.conn.execute("BEGIN")
        self.state, self.history, self.creators = self.camera.take(), [], {}

    def attempt(self, step):
        """The change, in a savepoint that settle() ends; or the error, with nothing left open."""
        become = (
            f"become('{self.db_roles[step.level]}', '{step.actor}')"
            if step.level
            else "become('none', NULL)"
        )
        look = "ARRAY(SELECT id::text FROM tenure.users)" if step.level == "jwt" else "NULL"
        try:
            cursor = self.conn.execute(
                f"SAVEPOINT step; SELECT {become}; SELECT {look}; {step.statement}; RESET ROLE"
            )
        except psycopg.Error as error:
            self.conn.execute("ROLLBACK TO step; RELEASE step")
            return error
        cursor.nextset(), cursor.nextset()
        (seen,) = cursor.fetchone()
        after = self.camera.take()
        actor = next((key for key in self.state.users if self.state.name(key) == step.actor), None)
        creators = {
            **dict.fromkeys(after.users.keys() - self.state.users.keys(), actor),
            **self.creators,
        }
        return Change(step.route, actor, self.state, after, seen and set(seen), creators)

    def settle(self, step, change, keep):
        self.conn.execute("RELEASE step" if keep else "ROLLBACK TO step; RELEASE step")
        if keep:
            self.state, self.creators = change.after, change.creators
            self.history.append(step)

    def arrange(self, step):
        if isinstance(change := self.attempt(step), Change):
            self.settle(step, change, True)

    def by_system(self, statement):
        self.arrange(Step(statement))

    def play(self, route: Route, dice, judge, fresh_name, insist):
        draw = Draw(dice, self.state, route, fresh_name)
        statement, level, keep = draw.statement(), dice.choice(sorted(self.db_roles)), dice.random()
        if route is LONG_INSERT:
            # Only a trusted level gets the set path, and the padding can be granted only once.
            level, keep = "application", 1
        self.tried[route.title] += 1
        actors = draw.actors(judge.strength(self.state), everybody=insist)
        for actor in actors[:1] if route.is_reserved and route.verb == "CALL" else actors:
            step = Step(statement, level, self.state.name(actor), route.name)
            change = self.attempt(step)
            if isinstance(change, Change):
                break
            if not (change.sqlstate or "").startswith(REFUSALS):
                self.findings.append(
                    Finding(0, f"{change.sqlstate} {change}", [*self.history, step], judge)
                )
            if change.sqlstate not in ("42501", "42704"):
                return
        else:
            return
        self.passed[route.title] += 1
        breach = None
        if change.after.tables != change.before.tables:
            self.judged[route.title] += 1
            if breach := next(judge.breaches(change), None):
                self.findings.append(Finding(*breach, [*self.history, step], judge))
        # Keeping every deletion would soon empty the world, and every addition slow it down.
        size = len(change.after.scopes) - len(change.before.scopes)
        odds = 0.05 if size < 0 else 0.15 if size > 0 else 0.5
        self.settle(
            step,
            change,
            keep < odds and not breach and not insist and not route.name.startswith(OF_THE_SESSION),
        )

    def open_world(self, seed):
        dice, numbers = random.Random(seed), itertools.count(1)

        def fresh_name():
            return f"n{next(numbers)}"

        self.begin()
        furnish(self, dice, fresh_name)
        others = sorted({row["name"] for row in self.state["permissions"]} - set(WATCHED))
        self.verdict.forget()
        return dice, Judge(self.verdict, WATCHED + dice.sample(others, 2)), fresh_name

    def episode(self, seed, steps, long_inserts=0):
        dice, *tools = self.open_world(seed)
        for route in dice.choices(
            self.routes, [self.weight(route) for route in self.routes], k=steps
        ):
            self.play(route, dice, *tools, insist=False)
        if long_inserts:
            self.by_system(PADDING)
        for _ in range(long_inserts):
            sets, judged = self.sets_stored(), self.judged.total()
            self.play(LONG_INSERT, dice, *tools, insist=False)
            self.sets_judged += self.sets_stored() > sets and self.judged.total() > judged

    def sets_stored(self):
        return self.conn.value(
            "SELECT coalesce(pg_stat_get_xact_function_calls(%s::regproc), 0)",
            "tenure_private.store_grants",
        )

    def catch_up(self, seed):
        """Tries each route that has not been tried, and insists on those that are undriven."""
        world = self.open_world(seed)
        for line in SPARES:
            self.by_system(line)
        for route in [route for route in self.routes if not self.tried[route.title]]:
            self.play(route, *world, insist=True)
        for _ in range(20):
            for route in self.undriven():
                self.play(route, *world, insist=True)

    @staticmethod
    def weight(route):
        names = {name for name, _, _ in route.arguments}
        if route.verb == "CALL" and route.is_reserved or route.name.startswith(OF_THE_SESSION):
            return 1
        if route.name in ("add_rule", "delete_scope", "update_user"):
            return 60
        if route.name.startswith(
            ("move_", "recover_", "delete_project", "accept_", "use_", "terminate", "set_state")
        ):
            return 12
        if route.verb != "CALL":
            return 6 if "role_id" in names else 1
        return 12 if names & {"role", "user_id", "account", "owner", "private"} else 2

    def undriven(self):
        """The functions that are open to tenants and have never succeeded."""
        return [
            route for route in self.routes if not route.is_reserved and not self.passed[route.title]
        ]

    def recurs(self, steps, finding):
        self.begin()
        for step in steps[:-1]:
            self.arrange(step)
        change = self.attempt(steps[-1])
        if not isinstance(change, Change):
            return (
                finding.rule == 0
                and finding.what.startswith(change.sqlstate or "")
                and finding.what
            )
        return next(
            (what for rule, what in finding.judge.breaches(change) if rule == finding.rule), None
        )

    def shrink(self, finding):
        """The same finding, without the steps that it does not need."""
        steps, what, size = finding.steps, finding.what, len(finding.steps) // 3
        while size:
            for start in reversed(range(0, len(steps) - 1, size)):
                end = min(start + size, len(steps) - 1)
                fewer = steps[:start] + steps[end:]
                if again := self.recurs(fewer, finding):
                    steps, what = fewer, again
            size //= 2
        return Finding(finding.rule, what, steps, finding.judge)
