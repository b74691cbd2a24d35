"""The private tables as plain data, and the plain-SQL verdict over any real or supposed state."""
import json
import re
from collections import defaultdict
from functools import cached_property
from pathlib import Path

SQL = Path(__file__).parent / "sql"
REFERENCE = (SQL / "reference.sql").read_text()
VERDICT_TABLES = sorted(set(re.findall(r"tenure_private\.(\w+)", REFERENCE)))
TABLES = sorted(
    {*VERDICT_TABLES, "invitations", "access_requests", "roles", "role_availability", "settings"}
)
TRIVIA = {"description", "created", "modified", "revision", "slug", "backend_id", "error_message"}
INSTALLATION = "00000000-0000-0000-0000-000000000000"


class State:
    """`tables` maps a name to its rows. Neither is ever changed: but() makes another state."""

    def __init__(self, tables, now):
        self.tables, self.now, self.notes = tables, now, {}

    def __getitem__(self, table):
        return self.tables.get(table, [])

    def but(self, **tables):
        return State({**self.tables, **tables}, self.now)

    @cached_property
    def scopes(self):
        return {row["id"]: row for row in sorted(self["scopes"], key=lambda row: row["name"])}

    @cached_property
    def roles(self):
        return {row["id"]: row for row in sorted(self["roles"], key=lambda row: row["name"])}

    @cached_property
    def users(self):
        return {row["id"]: row for row in sorted(self["users"], key=self.name_of)}

    @staticmethod
    def name_of(row):
        return row.get("full_name") or row.get("username") or row["name"]

    def name(self, key):
        row = self.scopes.get(key) or self.users.get(key) or self.roles.get(key)
        return self.name_of(row) if row else ""

    def lasts(self, time):
        return time is None or time > self.now

    @cached_property
    def grants(self):
        """The live ones, in an order that does not depend on their ids."""
        columns = ("scope_id", "role_id", "holder_id", "members_of", "holding_id")
        return sorted(
            (
                row
                for row in self["grants"]
                if not row["revoked_at"] and self.lasts(row["expiration_time"])
            ),
            key=lambda row: [self.name(row.get(column)) for column in columns],
        )

    @cached_property
    def offers(self):
        """The open invitations. One with no addressee is a link."""
        return sorted(
            (
                row
                for row in self["invitations"]
                if row["state"] in ("pending", "scheduled") and self.lasts(row["expires_at"])
            ),
            key=lambda row: (
                row["created"],
                self.name(row["user_id"]),
                self.name(row["scope_id"]),
                self.name(row["role_id"]),
            ),
        )

    def chain(self, scope):
        chain = []
        while scope in self.scopes:
            chain.append(scope)
            scope = self.scopes[scope]["parent_id"]
        return chain

    def nearest(self, scope, scope_type):
        return next(
            (
                above
                for above in self.chain(scope)
                if self.scopes[above]["scope_type"] == scope_type
            ),
            None,
        )

    def offering_of(self, scope):
        resource = self.nearest(scope, "resource")
        return resource and self.scopes[resource]["offering_id"]

    def memberships(self, account):
        return [
            grant
            for grant in self.grants
            if grant["scope_type"] == "account" and account in self.chain(grant["scope_id"])
        ]

    def is_on(self, setting, scope):
        stored = {
            row["customer_id"]: row["value"] for row in self["settings"] if row["name"] == setting
        }
        return (
            next((stored[at] for at in [*self.chain(scope), INSTALLATION] if at in stored), "")
            == "true"
        )


class Camera:
    """Takes states. A table that has not changed keeps its list, which makes comparing cheap."""

    def __init__(self, conn):
        self.conn, self.last = conn, {}
        self.names = [
            name
            for name in TABLES
            if conn.value("SELECT to_regclass(%s)", f"tenure_private.{name}")
        ]
        self.query = "SELECT to_json(statement_timestamp()), " + ", ".join(
            f"(SELECT coalesce(json_agg(t), '[]')::text FROM tenure_private.{name} t)"
            for name in self.names
        )

    def take(self):
        now, *texts = self.conn.execute(self.query).fetchone()
        for name, text in zip(self.names, texts):
            if self.last.get(name, (None,))[0] != text:
                self.last[name] = (text, json.loads(text))
        return State({name: rows for name, (_, rows) in self.last.items()}, now)


class Verdict:
    """sql/reference.sql over copies of the tables, in a database that nothing else uses."""

    def __init__(self, conn):
        self.conn, self.evaluations = conn, 0
        self.texts, self.known = {}, {}
        self.loaded = {table: set() for table in VERDICT_TABLES}
        conn.execute("CREATE SCHEMA supposed")
        for table in VERDICT_TABLES:
            conn.execute(
                f"CREATE UNLOGGED TABLE supposed.{table} "
                f"(LIKE tenure_private.{table} INCLUDING DEFAULTS, source bigint)"
            )
        conn.execute(REFERENCE.replace("tenure_private.", "supposed."))

    def forget(self):
        self.texts, self.known = {}, {}
        self.conn.execute(
            "VACUUM ANALYZE " + ", ".join(f"supposed.{table}" for table in VERDICT_TABLES)
        )

    def digest(self, row):
        if id(row) not in self.texts:
            self.texts[id(row)] = row, hash(
                repr([item for item in row.items() if item[0] not in TRIVIA])
            )
        return self.texts[id(row)][1]

    def grounds(self, state):
        """For each user, a digest of the rows that bear on their access. Few change at a time."""
        by_role, by_holder = defaultdict(list), defaultdict(list)
        for rule in state["role_rules"]:
            by_role[rule["role_id"]].append(self.digest(rule))
        for tie in state["grants"] + state["project_role_holders"]:
            by_holder[
                "all"
                if tie.get("audience")
                else "accounts"
                if tie["is_account"]
                else tie["holder_id"]
            ].append(tie)
        roles = {role["id"]: self.digest(role) for role in state["roles"]}
        common = frozenset(
            self.digest(row)
            for table in VERDICT_TABLES
            for row in state[table]
            if table not in ("users", "grants", "project_role_holders", "roles", "role_rules")
        )
        included = [key for role in state["roles"] for key in role.get("included_ids") or []]
        ceilings = [
            scope["account_role_id"] for scope in state["scopes"] if scope["account_role_id"]
        ]
        for key, user in state.users.items():
            ties = by_holder[key] + by_holder["all"]
            named = included
            if any(tie.get("scope_type") == "account" for tie in ties):
                ties, named = ties + by_holder["accounts"], named + ceilings
            named = named + [tie["role_id"] for tie in ties]
            yield key, hash(
                (
                    common,
                    self.digest(user),
                    frozenset(map(self.digest, ties)),
                    frozenset((roles.get(role), *sorted(by_role[role])) for role in named),
                )
            )

    def access(self, state, permissions):
        """Every (user, permission, scope) that is allowed."""
        keys = {user: (digest, *permissions) for user, digest in self.grounds(state)}
        if missing := [user for user, key in keys.items() if key not in self.known]:
            self.evaluations += len(missing)
            for table in VERDICT_TABLES:
                self.load(table, state[table])
            self.known.update({keys[user]: set() for user in missing})
            for user, name, scopes in self.conn.rows(
                "SELECT user_id::text, permission, string_agg(scope_id::text, ' ') "
                "FROM reference.verdicts(%s::uuid[], %s::text[], %s::uuid[]) "
                "WHERE allowed GROUP BY 1, 2",
                missing,
                permissions,
                list(state.scopes),
            ):
                self.known[keys[user]].update((user, name, scope) for scope in scopes.split())
        return set().union(*(self.known[key] for key in keys.values()))

    def load(self, table, rows):
        wanted = {self.digest(row): row for row in rows}
        if stale := self.loaded[table] - wanted.keys():
            self.conn.execute(
                f"DELETE FROM supposed.{table} WHERE source = ANY (%s::bigint[])", [list(stale)]
            )
        shapes = defaultdict(list)
        for digest in wanted.keys() - self.loaded[table]:
            row = {**wanted[digest], "source": digest}
            shapes[", ".join(f'"{column}"' for column in row)].append(row)
        # A row that is supposed, or of an older version, lacks columns. They get their defaults.
        for columns, alike in shapes.items():
            self.conn.execute(
                f"INSERT INTO supposed.{table} ({columns}) SELECT {columns} "
                f"FROM json_populate_recordset(NULL::supposed.{table}, %s)",
                [json.dumps(alike)],
            )
        self.loaded[table] = set(wanted)
