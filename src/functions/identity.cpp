// Who is acting.
#include "cache/view.hpp"
#include "pg/snapshot.hpp"
#include "pg/values.hpp"
#include "planner/kept_plans.hpp"

namespace tenure {

TENURE_FUNCTION(access_level) { return pg::from_bytes(name_of(access_level())); }

TENURE_FUNCTION(is_trusted) { return BoolGetDatum(is_trusted(access_level())); }

TENURE_FUNCTION(act_as) {
  if (!is_trusted(access_level()) || InSecurityRestrictedOperation()) {
    throw Error(
        sqlstate::kNotAllowed,
        "permission denied: only the application and admin levels may name the acting user");
  }
  if (PG_ARGISNULL(1)) throw Error(sqlstate::kInvalidArgument, "local must not be null");
  set_acting_user(PG_ARGISNULL(0) ? std::nullopt : std::optional(pg::uuid_argument(fcinfo, 0)),
                  PG_GETARG_BOOL(1));
  kept_plans::on_act_as();
  PG_RETURN_VOID();
}

TENURE_FUNCTION(current_user_id) {
  return pg::result(fcinfo, pg::uuid_or_null(statement_view().identity().asker.user));
}

TENURE_FUNCTION(require_may_ask_about) {
  statement_view().require_may_ask_about(pg::uuid_argument(fcinfo, 0));
  PG_RETURN_VOID();
}

TENURE_FUNCTION(actor) {
  const Identity& identity = latest_view().identity();
  if (!identity.asker.user && !identity.asker.is_system) {
    throw Error(sqlstate::kNotAllowed, "permission denied: no active user is acting", "",
                is_trusted(identity.level) ? "Name one with tenure.act_as()." : "");
  }
  return pg::result(fcinfo, pg::uuid_or_null(identity.asker.user));
}

TENURE_FUNCTION(claimed_user) {
  pg::Tables latest;
  latest.snapshot = pg::latest_snapshot();
  return pg::result(fcinfo, pg::uuid_or_null(read_claim(access_level(), latest).user));
}

}  // namespace tenure
