// Holds resources and resource projects to their caps and quotas. A change is posted to the totals
// before its row is written and checked after the statement, which is so judged by its end state.
#include "quotas/caps.hpp"
#include "quotas/quotas.hpp"

namespace tenure {
namespace {

std::pair<Allocation, Allocation> allocations_of(const RowChange& change) {
  if (!change.before) throw Error(kTriggerMisused, "this function must be fired by UPDATE");
  return {Allocation::of(*change.before), Allocation::of(change.after)};
}

}  // namespace

TENURE_FUNCTION(post_allocation) {
  const RowChange change = RowChange::of(fcinfo);
  const auto [before, after] = allocations_of(change);
  post_to_caps(before, after, Posting::kAdd);
  QuotaCharge(before, after).post(Posting::kAdd);
  return change.after.datum();
}

TENURE_FUNCTION(check_allocation) {
  const RowChange change = RowChange::of(fcinfo);
  const auto [before, after] = allocations_of(change);
  check_caps(before, after);
  QuotaCharge(before, after).check();
  return change.after.datum();
}

// A restore inserts rows in any order, so new ones come through here and not through a trigger.
TENURE_FUNCTION(admit_allocation) {
  const Allocation after = Allocation::read(pg::to_uuid(PG_GETARG_DATUM(0)));
  const Allocation before = after.absent();
  require_start(after.describe(), after.state);
  post_to_caps(before, after, Posting::kAdd);
  check_caps(before, after);
  const QuotaCharge charge(before, after);
  charge.post(Posting::kAdd);
  charge.check();
  PG_RETURN_VOID();
}

TENURE_FUNCTION(release_allocation) {
  const Allocation before = Allocation::read(pg::to_uuid(PG_GETARG_DATUM(0)));
  post_to_caps(before, before.absent(), Posting::kForget);
  QuotaCharge(before, before.absent()).post(Posting::kForget);
  PG_RETURN_VOID();
}

}  // namespace tenure
