// The state machine, on our scopes and on the application's tables.
#include "quotas/allocation.hpp"

namespace tenure {
namespace {

void enforce(const RowChange& change, const char* column, const std::string& subject) {
  const std::optional<std::string_view> to = change.after.text(column);
  const std::optional<std::string_view> from =
      change.before ? change.before->text(column) : std::nullopt;
  if (change.before && from == to) return;
  if (!to) throw Error(sqlstate::kRuleBroken, subject + " must have a state");
  if (from) {
    require_move(subject, parse_state(*from), parse_state(*to));
  } else {
    require_start(subject, parse_state(*to));
  }
}

}  // namespace

TENURE_FUNCTION(check_transition) {
  const RowChange change = RowChange::of(fcinfo);
  enforce(change, "state", Allocation::of(change.after).describe());
  return change.after.datum();
}

TENURE_FUNCTION(enforce_lifecycle) {
  const RowChange change = RowChange::of(fcinfo);
  if (change.trigger->tgnargs > 1) {
    throw Error(sqlstate::kInvalidArgument, "enforce_lifecycle takes one argument: the column");
  }
  enforce(change, change.trigger->tgnargs == 1 ? change.trigger->tgargs[0] : "state",
          "a row of " + in_quotes(change.after.table_name()));
  return change.after.datum();
}

}  // namespace tenure
