"""The promises that are read from the grants: their conditions, somebody in charge, and consent."""
# The new member has asked for it, and the author is whoever the grant names as its creator.
ANSWERS = {"accept_invitation", "join_project", "use_invitation_link", "approve_request"}
IN_CHARGE = {"customer": "CUSTOMER.OWNER", "project": "PROJECT.ADMIN"}


def refusal(state, grant, is_new):
    """Why add_user or add_account would refuse the grant. One that only moves keeps its past."""
    scope, holder = grant["scope_id"], grant["holder_id"]
    role, user, chain = state.roles[grant["role_id"]], state.users.get(holder), state.chain(scope)
    places = {row["scope_id"] for row in state["role_availability"] if row["role_id"] == role["id"]}
    customer = state.nearest(scope, "customer")
    if (
        grant["scope_type"] not in [role["scope_type"], *(role.get("other_types") or [])]
        or role["kind"] == "project"
    ):
        return "the role is for another type"
    if places and not places.intersection([*chain, state.offering_of(scope)]):
        return "the role is not available"
    if grant["is_account"] and state.nearest(holder, "customer") not in chain:
        return "the account is another customer's"
    if user and user["service_scope_id"] and user["service_scope_id"] not in chain:
        return "the service account belongs elsewhere"
    if (
        user
        and not user["service_scope_id"]
        and grant["scope_type"] not in ("customer", "account")
        and state.is_on("same_customer_members", scope)
        and not any(
            g["holder_id"] == holder
            and g["scope_type"] in ("customer", "account")
            and state.nearest(g["scope_id"], "customer") == customer
            for g in state.grants
        )
    ):
        return "the user is no member of the customer"
    if is_new and not (role["is_active"] and (not user or user["is_active"])):
        return "the role or the user is switched off"
    if is_new and any(
        state.scopes[at]["is_removed"]
        or state.scopes[at]["is_suspended"]
        or state.scopes[at]["state"] == "terminated"
        for at in chain
    ):
        return "the scope takes no members"
    return None


def conditions(change):
    before, after = change.before, change.after
    for grant in after.grants:
        is_new = grant in change.new_grants and change.is_newcomer(grant)
        has_moved = change.moved.intersection(
            after.chain(grant["scope_id"]) + after.chain(grant["holder_id"])
        )
        if (is_new or has_moved) and (why := refusal(after, grant, is_new)):
            was = next((old for old in before.grants if old["id"] == grant["id"]), None)
            if is_new or not was or refusal(before, was, False) != why:
                holder, scope = after.name(grant["holder_id"]), after.name(grant["scope_id"])
                yield 3, f"{holder} has a grant on {scope}, but {why}"


def users_behind(state, grant, abroad):
    """For each active user who holds the grant, whether they hold it for good.

    Another customer's team is read from `abroad`: a grant to it must not bind that customer.
    """
    if grant.get("members_of"):
        if len({state.nearest(grant[end], "customer") for end in ("members_of", "scope_id")}) > 1:
            state = abroad
        ties = [
            tie
            for tie in state.grants
            if tie["scope_id"] == grant["members_of"]
            and grant["holding_id"] in (None, tie["role_id"])
        ]
    else:
        ties = state.memberships(grant["holder_id"]) if grant["is_account"] else []
    if state.users.get(grant["holder_id"], {}).get("is_active"):
        yield not grant["expiration_time"]
    for tie in ties:
        for lasts in users_behind(state, tie, abroad):
            yield lasts and not grant["expiration_time"]


def in_charge(state, scope, abroad):
    role = IN_CHARGE[state.scopes[scope]["scope_type"]]
    return [
        lasts
        for grant in state.grants
        if (grant["scope_id"], state.name(grant["role_id"])) == (scope, role)
        for lasts in users_behind(state, grant, abroad)
    ]


def abandoned(change):
    before, after = change.before, change.after
    if (
        change.moved
        or before.scopes.keys() - after.scopes.keys()
        or any(
            user["is_active"] and not after.users.get(key, {}).get("is_active")
            for key, user in before.users.items()
        )
    ):
        return  # a cascade or a deactivation
    permanent = {grant["id"] for grant in before.grants if not grant["expiration_time"]}
    sets_an_end = any(
        grant["id"] in permanent and grant["expiration_time"] for grant in after["grants"]
    )
    for key, scope in after.scopes.items():
        if scope["scope_type"] in IN_CHARGE and key in before.scopes and not scope["is_removed"]:
            were, are = in_charge(before, key, before), in_charge(after, key, before)
            if were and not are:
                yield 4, f"nobody is in charge of {scope['name']}"
            elif sets_an_end and any(were) and not any(are):
                yield 4, f"nobody is in charge of {scope['name']} for good"


def imposed(change):
    after = change.after
    for grant in change.new_grants:
        holder, scope = grant["holder_id"], grant["scope_id"]
        has_agreed = (
            change.route in ANSWERS
            or holder == change.actor
            or not change.is_newcomer(grant)
            or any(tie["holder_id"] == change.actor for tie in after.memberships(holder))
        )
        if (
            has_agreed
            or grant.get("audience")
            or after.users.get(holder, {}).get("service_scope_id")
        ):
            continue
        if grant["scope_type"] == "project" and after.is_on("project_invite_required", scope):
            yield 5, f"{after.name(holder)} is on {after.name(scope)}, which requires an invitation"
        elif change.route == "recover_project":
            continue  # the recorded team had agreed, though its revoked grants no longer show it
        elif holder in after.users and change.seen is not None and holder not in change.seen:
            yield 5, f"{after.name(holder)}, a stranger to the actor, is on {after.name(scope)}"
