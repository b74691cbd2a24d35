#include <algorithm>
#include <utility>

#include "planner/kept_plans.hpp"
#include "planner/workers.hpp"

extern "C" {
#include "optimizer/paths.h"
}

namespace tenure::planner {
namespace {

constexpr double kRowsWorthWorkers = 50'000;
// In units of cpu_operator_cost, measured against a sequential scan.
constexpr double kCostOfLearningScope = 60;
// Whoever sees more has no better way to the rows, and staff need only the scopes' ids.
constexpr double kNearlyAll = 0.9;

set_rel_pathlist_hook_type next_hook = nullptr;

bool is_wide_check(const RestrictInfo* condition) {
  return condition->norm_selec >= kept_plans::kWideShare && condition->norm_selec < kNearlyAll &&
         calls_check(reinterpret_cast<Node*>(condition->clause));
}

// Not for a partition: a worker fills its cache once for all of them.
void charge_workers(PlannerInfo* root, RelOptInfo* table, Index number, RangeTblEntry* entry) {
  if (next_hook != nullptr) next_hook(root, table, number, entry);
  if (table->reloptkind != RELOPT_BASEREL || table->partial_pathlist == NIL ||
      std::ranges::none_of(elements<RestrictInfo>(table->baserestrictinfo), is_wide_check)) {
    return;
  }
  const double scopes = pg::entry([] { return static_cast<double>(pg::Tables().scope_count()); });
  const Cost filling = std::min(scopes, table->tuples) * kCostOfLearningScope * cpu_operator_cost;
  for (::Path* path : elements<::Path>(table->partial_pathlist)) {
    path->startup_cost += filling;
    path->total_cost += filling;
  }
}

}  // namespace

// The price of a cold check would be what calls for workers. A partition is left alone, since it
// would then be handed to a worker whole.
void spare_workers(RelOptInfo* table, Node* target, double share) {
  const Node* column = without_relabeling(target);
  if (table->reloptkind == RELOPT_BASEREL && share * table->tuples < kRowsWorthWorkers &&
      IsA(column, Var) &&
      std::ranges::any_of(elements<IndexOptInfo>(table->indexlist), [&](IndexOptInfo* index) {
        return index->indexkeys[0] == reinterpret_cast<const Var*>(column)->varattno;
      })) {
    table->rel_parallel_workers = 0;
  }
}

void init_workers() { next_hook = std::exchange(set_rel_pathlist_hook, charge_workers); }

}  // namespace tenure::planner
