"""What a random statement is about, and who makes it."""
import re

TYPES = ["customer", "project", "account", "folder", "resource", "offering"]
# The types of scope that a route's first scope has, where the argument's name does not tell.
TARGETS = {
    "customer": "create_role import_roles availability checklist setting",
    "folder": "move_scope",
    "project customer": "service_account quota adjust_usage",
    "offering": "component",
    "resource resource_project": "set_state limits set_usage backend_id terminate update_resource",
    "project": "project_role_holders",
}
PARENTS = {
    "customer": "customer",
    "project": "customer",
    "account": "customer account",
    "offering": "customer",
    "folder": "project folder",
    "resource": "project",
    "resource_project": "resource",
}
ADDRESSEES = ("user_id", "account", "account_id", "email")


class Focus:
    """One scope, one holder and one role that belong together, so that a statement often fits."""

    def __init__(self, dice, state, route, fresh_name):
        self.dice, self.state, self.route, self.fresh_name = dice, state, route, fresh_name
        name = route.name
        self.adds = route.verb.endswith("INSERT") or name.startswith(
            ("add_", "grant_", "invite", "create_")
        )
        self.made_type = next(
            (t for t in PARENTS if name in (f"create_{t}", f"move_{t}", f"{t}s")), "folder"
        )
        first = next(
            (argument for argument, kind, _ in route.arguments if kind == "scope_ref"), None
        )
        self.first = first
        types = next(
            (types for types, words in TARGETS.items() if any(w in name for w in words.split())), ""
        )
        if name == "delete_scope" and dice.random() < 0.6:
            types = "folder"
        elif first == "parent" or (route.verb == "INSERT" and name[:-1] in PARENTS):
            types = PARENTS[self.made_type]
        elif first in PARENTS or name[:-1] in PARENTS:
            types = first or name[:-1]
        elif first == "available_in" or "availability" in name:
            types = "customer customer offering"
        self.types = types.split()
        self.scope = self.some_scope(self.types)
        self.holder = self.pick(list(state.users))
        self.role = self.invitation = self.grant = None
        self.by_account = (
            "account" in name
            and "service" not in name
            and ("role" in name or "grant" in name or first != "account")
            or dice.random() < 0.15
            and any(a.endswith(("account", "account_id")) for a, _, _ in route.arguments)
        )
        self.focus()

    def pick(self, choices):
        return self.dice.choice(choices) if choices else None

    def some_scope(self, types=()):
        scopes = self.state.scopes
        return self.pick(
            [key for key in scopes if scopes[key]["scope_type"] in types] or list(scopes)
        )

    def focus(self):
        state, name = self.state, self.route.name
        arguments = [argument for argument, _, _ in self.route.arguments]
        if self.by_account:
            self.holder = self.some_scope(["account"])
        if name == "recover_project":
            self.scope = (
                self.pick([key for key, s in state.scopes.items() if s["is_removed"]]) or self.scope
            )
        elif "service_account" in name and not self.adds:
            self.holder = self.pick(
                [key for key, u in state.users.items() if u["service_scope_id"]]
            )
            self.scope = self.holder and state.users[self.holder]["service_scope_id"]
        elif re.search("invitation|join_project|_request", name) and not self.adds and state.offers:
            offer = self.invitation = self.pick(
                [
                    o
                    for o in state.offers
                    if ("link" in name or "request" in name) != any(map(o.get, ADDRESSEES))
                ]
                or state.offers
            )
            self.scope, self.role = offer["scope_id"], offer["role_id"]
            self.holder = offer["user_id"] or offer["account_id"] or self.holder
        elif arguments[:1] in (["role"], ["role_id"], ["document"]) or name == "roles":
            kind = self.pick(["customer", "customer", "offering", "project"])
            self.role = self.pick(
                [key for key, role in state.roles.items() if role["kind"] == kind]
                or list(state.roles)
            )
            if name == "remove_availability":
                rows = sorted(
                    (
                        state.name(row["scope_id"]),
                        state.name(row["role_id"]),
                        row["scope_id"],
                        row["role_id"],
                    )
                    for row in state["role_availability"]
                    if row["scope_id"] != state.roles[row["role_id"]]["owner_id"]
                )
                self.scope, self.role = self.pick([row[2:] for row in rows]) or (
                    self.scope,
                    self.role,
                )
            elif "availability" not in name:
                self.scope = self.role and state.roles[self.role]["owner_id"]
        elif (
            not self.adds
            and {"user_id", "role", "role_id", "from_role"}.intersection(arguments)
            and self.first != "account"
        ):
            kind = "members" if "members" in name else "anyone" if "public" in name else None
            fitting = [
                g
                for g in state.grants
                if (not self.types or g["scope_type"] in self.types)
                and (g.get("audience") or "").replace("users", "anyone") == (kind or "")
                and (kind or g["is_account"] == self.by_account)
            ]
            leading = [
                g
                for g in fitting
                if state.name(g["role_id"]) in ("CUSTOMER.OWNER", "PROJECT.ADMIN")
            ]
            if grant := self.pick(leading if leading and self.dice.random() < 0.4 else fitting):
                self.scope, self.holder, self.role = (
                    grant["scope_id"],
                    grant["holder_id"],
                    grant["role_id"],
                )
                self.grant = grant
        elif grant := self.pick(
            [g for g in state.grants if g["scope_id"] == self.scope and not self.adds]
        ):
            self.holder = grant["holder_id"]
        self.role = self.role or self.fitting_role()

    def fitting_role(self, scope_type=None):
        state = self.state
        scope_type = scope_type or state.scopes.get(self.scope, {}).get("scope_type")
        homes = [None, *state.chain(self.scope), state.offering_of(self.scope)]
        return self.pick(
            [
                key
                for key, role in state.roles.items()
                if role["kind"] != "project"
                and role["scope_type"] == scope_type
                and role["owner_id"] in homes
            ]
            or list(state.roles)
        )

    def actors(self, strength, everybody):
        """Who tries: often the holder, then those with a say there, mostly the weaker first."""
        state = self.state
        reach = state.chain(self.scope) + state.chain(state.offering_of(self.scope))
        people = [
            key for key, user in state.users.items() if user["is_active"] and not user["is_staff"]
        ]

        def behind(holder):
            return [
                user
                for user in [holder] + [tie["holder_id"] for tie in state.memberships(holder)]
                if user in people
            ]

        near = [
            user
            for grant in state.grants
            if grant["scope_id"] in reach
            for user in behind(grant["holder_id"])
        ]
        near = sorted(
            dict.fromkeys(near), key=lambda user: (1 + strength[user]) * self.dice.uniform(1, 3)
        )
        own = (
            behind(self.holder)[:1]
            if self.dice.random() < (0.8 if self.invitation else 0.3)
            else []
        )
        anybody = [self.pick(people)] if self.dice.random() < 0.05 or not near else []
        return list(dict.fromkeys(own + anybody + near + people * everybody))
