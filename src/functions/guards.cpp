// What a change asks before it is made, answered from the latest committed state.
#include "cache/query.hpp"
#include "guard/change.hpp"
#include "pg/values.hpp"

extern "C" {
#include "utils/timestamp.h"
}

namespace tenure {
namespace {

// The first argument is the actor, and NULL is System.
Subject actor_of(View& view, FunctionCallInfo fcinfo) {
  Subject actor;
  actor.load(view.store(), pg::uuid_argument(fcinfo, 0), view.now());
  if (PG_ARGISNULL(0)) actor.flags = {.exists = true, .is_active = true, .is_staff = true};
  return actor;
}

bool is_staff(const Subject& actor) { return actor.flags.is_active && actor.flags.is_staff; }

bool is_privileged(View& view, const Subject& actor) {
  return is_staff(actor) && !is_limited(view, actor.id);
}

// Only 0.1.0's SQL passes any.
Terms terms_of(FunctionCallInfo fcinfo) {
  if (PG_NARGS() < 5) return {};
  Terms terms{.ignoring = pg::uuid_argument(fcinfo, 3)};
  if (!PG_ARGISNULL(4)) terms.lasting_until = PG_GETARG_TIMESTAMPTZ(4);
  return terms;
}

pg::Nullable name_of(const Permission* permission) {
  return permission == nullptr ? std::nullopt : pg::Nullable(pg::from_bytes(permission->name));
}

}  // namespace

TENURE_FUNCTION(is_privileged) {
  return with(latest_view(), [&](View& view) {
    return BoolGetDatum(is_privileged(view, actor_of(view, fcinfo)));
  });
}

TENURE_FUNCTION(is_hidden) {
  if (is_trusted(access_level())) return BoolGetDatum(false);
  return with(latest_view(),
              [&](View& view) { return BoolGetDatum(view.hides(pg::uuid_argument(fcinfo, 0))); });
}

TENURE_FUNCTION(scope_permission) {
  if (PG_ARGISNULL(1)) PG_RETURN_NULL();
  return with(latest_view(), [&](View& view) {
    Store& store = view.store();
    const std::string_view action = pg::to_bytes(PG_GETARG_DATUM(1));
    const Permission* found = nullptr;
    if (!PG_ARGISNULL(2)) {
      const ScopeType child = store.catalog().defined_type(pg::to_bytes(PG_GETARG_DATUM(2)));
      found = store.catalog().permission_of(child, action);
    }
    if (found == nullptr)
      found = permission_for(store, Chain(store, pg::uuid_argument(fcinfo, 0)), action);
    return pg::result(fcinfo, name_of(found));
  });
}

TENURE_FUNCTION(holds) {
  return with(latest_view(), [&](View& view) {
    const Subject actor = actor_of(view, fcinfo);
    const bool holds_all = is_privileged(view, actor);
    if (holds_all || PG_ARGISNULL(1)) return BoolGetDatum(holds_all);
    const Terms terms = terms_of(fcinfo);
    const Question question{
        .permission = view.store().catalog().permission(pg::to_bytes(PG_GETARG_DATUM(1))),
        .ignoring = terms.ignoring,
        .lasting_until = terms.lasting_until,
        .as_creator = PG_NARGS() > 5 && !PG_ARGISNULL(5) && PG_GETARG_BOOL(5)};
    const Uuid scope = pg::uuid_argument(fcinfo, 2);
    const bool holds = is_allowed(view.store(), actor, question, scope) &&
                       !is_past_limit(view, actor.id, question.permission, scope);
    guard::Change* change = guard::current_change;
    if (holds && change != nullptr &&
        actor.id == change->author.value_or(view.identity().claimed)) {
      change->authorities.emplace(question.permission.name, scope);
    }
    return BoolGetDatum(holds);
  });
}

// Only 0.1.0's SQL calls this, until its database is updated.
TENURE_FUNCTION(missing_permission) {
  return with(latest_view(), [&](View& view) {
    const Subject actor = actor_of(view, fcinfo);
    if (is_staff(actor)) return pg::result(fcinfo, std::nullopt);
    const Uuid role = pg::uuid_argument(fcinfo, 1);
    Terms terms = terms_of(fcinfo);
    terms.shipped_only = view.tables().is_offering_role(role);
    return pg::result(fcinfo, name_of(missing_permission(view.store(), actor, role,
                                                         pg::uuid_argument(fcinfo, 2), terms)));
  });
}

}  // namespace tenure
