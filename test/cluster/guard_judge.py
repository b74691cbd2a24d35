"""The five promises about a change, judged from the states before and after it.

    1 no escalation   2 not one's own   3 a grant's conditions   4 somebody in charge   5 consent

It shares nothing with the extension's guard. Access comes from sql/reference.sql.
"""
import uuid
from collections import Counter
from dataclasses import dataclass, field
from functools import cache

from guard_rules import ANSWERS, abandoned, conditions, imposed
from guard_state import State

# Registered in supposed states only: what a wildcard would collect.
LATER = ["DOC.LATER", "PROJECT.LATER", "LATER.LIST"]
LATER_ROWS = [{"name": name, "side": "consumer"} for name in LATER]
STRANGER = {
    "id": "ffffffff-ffff-4fff-8fff-ffffffffffff",
    "username": "a stranger",
    "email": None,
    "is_active": True,
    "is_staff": False,
    "service_scope_id": None,
}


@dataclass
class Change:
    route: str
    actor: str
    before: State
    after: State
    seen: set | None  # the users whom the actor saw, at a level where others must be invited
    creators: dict = field(default_factory=dict)  # of service accounts

    def __post_init__(self):
        before, after = self.before, self.after
        had = {grant["id"] for grant in before.grants}
        self.new_grants = [grant for grant in after.grants if grant["id"] not in had]
        self.moved = {
            key
            for key, scope in after.scopes.items()
            if key in before.scopes and before.scopes[key]["parent_id"] != scope["parent_id"]
        }
        answered = self.route in ANSWERS and self.new_grants
        self.author = self.new_grants[0]["created_by"] if answered else self.actor

    def is_newcomer(self, grant):
        return not any(
            (old["holder_id"], old["scope_id"]) == (grant["holder_id"], grant["scope_id"])
            for old in self.before.grants
        )


def at(state, time):
    """Just after that end date, with nothing else changed. None is now."""
    return state.but(
        grants=[
            grant
            for grant in state.grants
            if time is None or grant["expiration_time"] is None or grant["expiration_time"] > time
        ],
        users=[*state["users"], STRANGER],
        permissions=[*state["permissions"], *LATER_ROWS],
    )


def accepted(state, offers):
    grants = list(state.grants)
    narrowed = {
        (row["holder_id"], row["project_id"]): row
        for row in state["project_role_holders"]
        if any(
            (g["holder_id"], g["project_id"]) == (row["holder_id"], row["project_id"])
            for g in grants
        )
    }
    by_address = {user["email"]: key for key, user in state.users.items() if user["email"]}
    for offer in offers:
        scope = offer["scope_id"]
        holder = (
            offer.get("user_id")
            or offer.get("account_id")
            or by_address.get(offer.get("email"), STRANGER["id"])
        )
        tie = {
            "holder_id": holder,
            "is_account": bool(offer.get("account_id")),
            "project_id": state.nearest(scope, "project"),
        }
        grants.append(
            {
                **tie,
                "id": str(uuid.uuid5(uuid.NAMESPACE_OID, offer["id"])),
                "scope_id": scope,
                "role_id": offer["role_id"],
                "scope_type": state.scopes[scope]["scope_type"],
                "expiration_time": offer.get("expiration_time"),
                "revoked_at": None,
            }
        )
        if offer.get("project_role_id"):
            narrowed[holder, tie["project_id"]] = {**tie, "role_id": offer["project_role_id"]}
    return state.but(grants=grants, project_role_holders=list(narrowed.values()))


def answerable(state, change):
    """Without what an author need not hold: the application's permissions in an offering's role,
    and what another organization had already granted to the members of a scope."""
    own = [row["name"] for row in state["permissions"] if not row["is_shipped"]] + LATER
    denials = [
        {"role_id": key, "position": -1, "pattern": name, "effect": "deny"}
        for key, role in state.roles.items()
        if role["kind"] == "offering"
        for name in own
    ]
    before = change.before
    foreign = {
        grant["id"]
        for grant in before.grants
        if grant.get("members_of")
        and before.nearest(grant["members_of"], "customer")
        != before.nearest(grant["scope_id"], "customer")
    }
    return state.but(
        role_rules=state["role_rules"] + denials,
        grants=[grant for grant in state["grants"] if grant["id"] not in foreign],
    )


class Judge:
    def __init__(self, verdict, permissions):
        self.verdict, self.permissions = verdict, permissions + LATER

    def access(self, state, time=None):
        if (self, time) not in state.notes:
            state.notes[self, time] = self.verdict.access(at(state, time), self.permissions)
        return state.notes[self, time]

    def strength(self, state):
        """How much each user holds for good."""
        return Counter(
            user
            for user, _, _ in self.access(
                state,
                max(
                    (
                        grant["expiration_time"]
                        for grant in state.grants
                        if grant["expiration_time"]
                    ),
                    default=None,
                ),
            )
        )

    def breaches(self, change):
        """(rule, what happened) for each."""
        yield from self.escalations(change)
        yield from conditions(change)
        yield from abandoned(change)
        yield from imposed(change)

    def gains(self, change, time):
        """Each gain, and the state in which it shows."""
        before, after = change.before, change.after
        had = self.access(before, time)
        # What is offered is counted as accepted. To end an offer gives nobody anything.
        still_open = {offer["id"] for offer in after.offers}
        pairs = [(before, after)]
        if after.offers:
            pairs.append(
                (
                    accepted(
                        before, [offer for offer in before.offers if offer["id"] in still_open]
                    ),
                    accepted(after, after.offers),
                )
            )
        for was, becomes in pairs:
            if gained := self.access(becomes, time) - had:
                for gain in sorted(
                    gained - self.access(was, time),
                    key=lambda gain: (after.name(gain[0]), gain[1], after.name(gain[2])),
                ):
                    yield gain, becomes

    def escalations(self, change):
        before, after, author = change.before, change.after, change.author
        if author is None:
            return
        edits_rules = before.roles.keys() == after.roles.keys() and (
            before["role_rules"] != after["role_rules"]
            or any(
                role.get("included_ids") != after.roles[key].get("included_ids")
                for key, role in before.roles.items()
            )
        )
        moved_at_home = {
            key
            for key in change.moved
            if after.scopes[key]["scope_type"] != "customer"
            and before.nearest(key, "customer") == after.nearest(key, "customer")
        }
        ends = {
            row["expiration_time"]
            for state in (before, after)
            for row in state.grants + state.offers
        }
        held = self.access(before)
        for time in [None, *sorted(ends - {None})]:
            held_then = self.access(before, time)
            counted = cache(lambda state, time=time: self.access(answerable(state, change), time))
            for (user, permission, scope), state in self.gains(change, time):
                if (
                    scope not in before.scopes
                    # A new user has what the public had.
                    or (user not in before.users
                        and (STRANGER["id"], permission, scope) in held_then)
                    or (permission in LATER and not edits_rules)
                    or moved_at_home.intersection(after.chain(scope))
                ):
                    continue
                own = user == author or change.creators.get(user) == author
                right = author, permission, scope
                if (right not in held or own and right not in held_then) and (
                    user,
                    permission,
                    scope,
                ) in counted(state):
                    yield 2 if right in held else 1, (
                        f"{after.name(user) or STRANGER['username']} gains {permission} "
                        f"on {after.name(scope)}{f' after {time}' if time else ''}, "
                        f"which {before.name(author)} does not hold"
                        f"{' by then' if right in held else ''}"
                    )
