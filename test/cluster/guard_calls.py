"""Random calls and direct writes. Their arguments get values by name and type."""
import re

from guard_focus import ADDRESSEES, PARENTS, TYPES, Focus
from guard_routes import LONG_INSERT

# Rights that go together, so that a random role can often do something.
BUNDLES = [
    ["*.LIST"],
    ["DOC.READ"],
    ["DOC.READ", "DOC.WRITE"],
    ["*_PERMISSION"],
    ["ROLE.MANAGE"],
    ["PROJECT.CREATE", "PROJECT.DELETE"],
    ["PROJECT.*"],
    ["PROJECT.MANAGE_ROLES"],
    ["FOLDER.*"],
    ["ACCOUNT.*"],
    ["RESOURCE.*"],
    ["OFFERING.*"],
    ["CUSTOMER.*"],
    ["SERVICE_ACCOUNT.MANAGE"],
]
PATTERNS = (
    sorted({pattern for bundle in BUNDLES for pattern in bundle} | {"RESOURCE.UPDATE"})
    + ["*", "DOC.*"] * 5
)
PERMISSIONS = [pattern for pattern in PATTERNS if "*" not in pattern]
SETTINGS = ["project_invite_required", "same_customer_members", "allow_user_project_creation"]
ENDS = ["'2100-01-01'", "'2200-01-01'"]

ROWS = {
    "request": "access_requests",
    "question": "checklist_questions",
    "checklist": "checklists",
    "mail": "mails",
}
# Optional arguments that bear on access, and how often each is given. Others are given rarely.
LIKELY = {
    "role": 0.9,
    "expiration_time": 0.35,
    "project_role": 0.25,
    "preserve_permissions": 0.6,
    "cleanup": 0.7,
    "available_in": 0.95,
    "permissions": 0.9,
    "customer": 0.95,
    "parent": 0.95,
    "owner": 0.5,
    "token": 0.5,
    "team": 0.3,
    "active": 0.8,
    "offering": 0.7,
    "account_role": 0.4,
    "swap": 0.3,
    "owner_account": 0.15,
    "scope_id": 1,
    "role_id": 1,
    "project_id": 1,
    "customer_id": 1,
    "parent_id": 1,
    "owner_id": 0.5,
    "pattern": 1,
    "effect": 1,
    "holding": 0.3,
    "private": 0.5,
    "needs_approval": 0.5,
    "resource_id": 1,
}
KEYS = ("scope_id", "project_id", "offering_id", "role_id", "user_id", "account_id", "pattern")
# So many rows of an INSERT into user_roles are stored one by one, and the rest as a set.
ROWS_ONE_BY_ONE = 16


class CannotDrive(Exception):
    pass


def quote(text):
    return "'" + text.replace("'", "''") + "'"


def array(texts):
    return quote("{" + ",".join(texts) + "}")


class Draw(Focus):
    """One statement."""

    def ref(self, key):
        state = self.state
        helper = "s" if key in state.scopes else "u" if key in state.users else "r"
        return f"{helper}({quote(state.name(key))})" if state.name(key) else "NULL::uuid"

    def patterns(self):
        rules = sorted(
            (row["position"], row["pattern"])
            for row in self.state["role_rules"]
            if row["role_id"] == self.role
        )
        return [pattern for _, pattern in rules]

    def bundle(self):
        return sorted(
            {pattern for bundle in BUNDLES if self.dice.random() < 0.35 for pattern in bundle}
        )

    def scope_value(self, name):
        if (
            name == self.first
            or name in ("scope_id", "resource_id", "project_id", "offering_id")
            or (self.route.verb == "INSERT" and name in ("parent_id", "customer_id"))
        ):
            return self.scope
        if name in ("parent", "parent_id", "customer_id"):
            return self.some_scope(PARENTS[self.made_type].split())
        if name in ("account", "account_id") and self.holder in self.state.scopes:
            return self.holder
        if name == "members_of" and self.grant:
            return self.grant.get("members_of")
        return self.some_scope([t for t in PARENTS if t in name.split("_")])

    def row_id(self, name):
        route, state = self.route.name, self.state
        for word, table in ROWS.items():
            if word in name or (name == "id" and word in route):
                return f"newest('{table}')"
        if self.invitation:
            pairs = [
                f"'{c}', {self.ref(self.invitation[c])}::text"
                for c in KEYS
                if self.invitation.get(c)
            ]
            return f"newest('invitations', {', '.join(pairs)})"
        if name != "id":
            raise CannotDrive(f"{route}({name})")
        if self.adds:
            return "gen_random_uuid()"
        return self.ref(
            {"roles": self.role, "users": self.holder if self.holder in state.users else None}.get(
                route, self.scope
            )
        )

    def value(self, name, kind):
        """As SQL. Raises CannotDrive for what it knows neither by name nor by type."""
        state, route, pick = self.state, self.route.name, self.pick
        as_role = "" if kind == "uuid" else "::text"
        if kind == "scope_ref" or name in (
            "scope_id",
            "project_id",
            "customer_id",
            "parent_id",
            "account_id",
            "offering_id",
            "resource_id",
            "owner_account_id",
        ):
            return self.ref(self.scope_value(name))
        if name == "owner_id" and route == "roles":
            return self.ref(self.scope)
        if kind == "user_ref" or name in ("user_id", "owner_id"):
            return self.ref(
                self.holder
                if name == "user_id" and self.holder in state.users
                else pick(list(state.users))
            )
        if name in ("project_role", "project_role_id") or (name, route) == (
            "role_id",
            "project_role_holders",
        ):
            project = state.nearest(self.scope, "project")
            return (
                self.ref(
                    pick(
                        [None]
                        + [
                            k
                            for k, r in state.roles.items()
                            if project and r["owner_id"] == project
                        ]
                        * 2
                    )
                )
                + as_role
            )
        if name in ("account_role", "account_role_id") or (name, route) == (
            "role",
            "set_account_role",
        ):
            return (
                self.ref(
                    pick([None, self.fitting_role(pick(TYPES)), self.fitting_role("customer")])
                )
                + as_role
            )
        if name in ("role", "role_id", "from_role"):
            return self.ref(self.role) + as_role
        if name == "included":
            return (
                self.ref(
                    pick(
                        state.roles[self.role].get("included_ids")
                        if route == "exclude_role"
                        else []
                    )
                    or self.fitting_role(state.roles[self.role]["scope_type"])
                )
                + as_role
            )
        if name in ("to_role", "holding"):
            return self.ref(self.fitting_role()) + as_role
        if kind == "uuid":
            return self.row_id(name)
        own = [] if self.adds else self.patterns()
        by_name = {
            "name": lambda: quote(
                pick(SETTINGS)
                if "setting" in route
                else "cpu"
                if re.search("quota|component|usage", route)
                else self.fresh_name()
            ),
            "value": lambda: pick(["'true'", "'false'"]) if "setting" in route else "50",
            "pattern": lambda: quote(pick(own or PATTERNS)),
            "patterns": lambda: array(self.dice.sample(own, len(own))),
            "permission": lambda: quote(pick([p for p in own if "*" not in p] or PERMISSIONS)),
            "permissions": lambda: array(self.bundle()),
            "effect": lambda: quote(pick(["allow", "allow", "allow", "deny", "deny", "allow_own"])),
            "scope_type": lambda: quote(
                "folder"
                if route in ("create_scope", "scopes")
                else pick(
                    route == "remove_role_type"
                    and state.roles[self.role].get("other_types")
                    or TYPES
                )
            ),
            "document": lambda: quote(
                "rule,permission\n"
                + "".join(
                    f"{pattern},{pick(['allow', 'allow', 'deny'])}\n" for pattern in self.bundle()
                )
            )
            + f"::{kind}",
            "format": lambda: "'csv'",
            "email": lambda: quote(
                pick([u["email"] for u in state.users.values() if u["email"]] + ["x@example.net"])
            ),
            "token": lambda: f"token({self.row_id('id')})",
            "team": lambda: quote(pick(["restore", "invite", "none"])),
            "state": lambda: quote(
                pick(
                    ["ok", "erred", "terminating", "terminated"]
                    + ["canceled"] * bool(self.invitation)
                )
            ),
            "audience": lambda: quote(pick(["anyone", "users"])),
            "email_domain": lambda: "'example.org'",
            "soft": lambda: "true",
        }
        by_type = {
            "bool": ["true", "true", "false"],
            "timestamptz": [*ENDS, ENDS[0], "NULL"],
            "date": ["'2300-01-01'"],
            "interval": ["'1 day'"],
            "numeric": ["1"],
            "int4": ["3"],
            "int8": ["3::bigint"],
            "jsonb": ["'{}'"],
            "permission": [quote(name) for name in PERMISSIONS],
            "limits": ["'{}'"],
            "_text": ["'{}'"],
            "regrole": ["current_user::text::regrole"],
            "regclass": ["'issues'"],
            "app_key": ["1"],
        }
        if name in by_name:
            return by_name[name]()
        if kind in by_type:
            return pick(by_type[kind])
        if kind in ("text", "name"):
            return quote(self.fresh_name()) + "::text" * (name == "key")
        raise CannotDrive(f"{route}({name} {kind})")

    def chosen(self):
        arguments = self.route.arguments
        offered = [name for name, _, _ in arguments if name in ADDRESSEES]
        wanted = [name for name in offered if name.startswith("account") == self.by_account]
        addressee = self.pick(wanted[:1] + wanted)
        return [
            (name, kind)
            for name, kind, is_required in arguments
            if is_required
            or name == addressee
            or (
                name not in offered
                and self.dice.random()
                < (
                    0.9
                    if name in ("name", "scope_type")
                    and self.route.verb == "INSERT"
                    and "role_id" not in [column for column, _, _ in arguments]
                    else 0.9
                    if name == "expiration_time" and not self.adds
                    else LIKELY.get(name, 0.03)
                )
            )
        ]

    def known(self, pairs):
        for name, kind in pairs:
            try:
                yield name, self.value(name, kind)
            except CannotDrive:
                if self.route.verb == "CALL":
                    raise

    def long_insert(self):
        """Harmless rows first (see PADDING), so that only the set can break a promise."""
        rows = [
            f"(u('pad'), r('pad{n}'), s('aside'), NULL::timestamptz)"
            for n in range(ROWS_ONE_BY_ONE)
        ]
        for user in self.dice.sample(list(self.state.users), self.pick([1, 1, 2])):
            keys = ", ".join(map(self.ref, (user, self.role, self.scope)))
            rows.append(f"({keys}, {self.pick(['NULL', 'NULL', *ENDS])})")
            self.role = self.pick([self.role, self.fitting_role()])
        return (
            "INSERT INTO tenure.user_roles (user_id, role_id, scope_id, expiration_time) "
            f"VALUES {', '.join(rows)}"
        )

    def statement(self):
        route = self.route
        if route is LONG_INSERT:
            return self.long_insert()
        if route.verb == "CALL":
            given = ", ".join(f"{name} => {value}" for name, value in self.known(self.chosen()))
            call = f"{route.name}({given})"
            return (
                f"INSERT INTO tokens SELECT id, token FROM {call}"
                if route.gives_token
                else f"SELECT {call}"
            )
        columns = [(name, kind) for name, kind, _ in route.arguments]
        if route.verb == "INSERT":
            values = dict(self.known(self.chosen() or columns[:1])) or {columns[0][0]: "NULL"}
            names, row = ", ".join(values), ", ".join(values.values())
            return f"INSERT INTO tenure.{route.name} ({names}) VALUES ({row})"
        keys = [
            pair
            for pair in columns
            if pair[0] in KEYS and pair[0] != ("user_id" if self.by_account else "account_id")
        ]
        if columns[0][0] == "id" and route.name != "user_roles":
            keys = columns[:1]
        where = " AND ".join(f"{name} = {value}" for name, value in self.known(keys)) or "true"
        if route.verb == "DELETE":
            return f"DELETE FROM tenure.{route.name} WHERE {where}"
        self.role, self.holder = self.fitting_role(), self.pick(list(self.state.users))
        likely = [
            pair
            for pair in columns
            if pair[0] in ("role_id", "expiration_time", "is_active", "effect", "state")
        ]
        name, value = next(self.known([self.pick(columns + likely * 5)]), (columns[0][0], "NULL"))
        return f"UPDATE tenure.{route.name} SET {name} = {value} WHERE {where}"
