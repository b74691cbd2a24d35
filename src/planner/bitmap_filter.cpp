// Nothing here has a destructor, so it calls the server without pg::guard.
#include <algorithm>
#include <utility>

#include "planner/bitmap_filter.hpp"
#include "planner/kept_plans.hpp"

extern "C" {
#include "optimizer/planner.h"
}

namespace tenure::planner {
namespace {

planner_hook_type next_hook = nullptr;
bool has_seen_plan = false;

// A condition that is among the recheck's went into the bitmap whole. It is still tested, before
// the filter, on a lossy page and on a row that has changed.
void drop_repeated_checks(BitmapHeapScan& scan) {
  List* staying = NIL;
  for (Node* condition : elements<Node>(scan.scan.plan.qual)) {
    if (!is_orclause(condition) || !list_member(scan.bitmapqualorig, condition) ||
        !std::ranges::all_of(elements<Node>(castNode(BoolExpr, condition)->args), calls_check)) {
      staying = lappend(staying, condition);
    }
  }
  scan.scan.plan.qual = staying;
}

// A scan that this does not reach keeps its filter.
// NOLINTNEXTLINE(misc-no-recursion): as deep as the planner has just gone.
void visit(Plan* plan) {
  if (plan == nullptr) return;
  if (IsA(plan, BitmapHeapScan)) return drop_repeated_checks(*castNode(BitmapHeapScan, plan));
  if (IsA(plan, SubqueryScan)) visit(castNode(SubqueryScan, plan)->subplan);
  if (IsA(plan, Append)) {
    for (Plan* part : elements<Plan>(castNode(Append, plan)->appendplans)) visit(part);
  }
  visit(outerPlan(plan));
  visit(innerPlan(plan));
}

PlannedStmt* plan_query(::Query* query, const char* text, int options, ParamListInfo parameters) {
  has_seen_plan = true;
  PlannedStmt* planned =
      (next_hook != nullptr ? next_hook : standard_planner)(query, text, options, parameters);
  visit(planned->planTree);
  return planned;
}

}  // namespace

void note_shared_check(PlannerInfo* root) {
  if (!has_seen_plan) kept_plans::keep_briefly(root);
}

void init_bitmap_filters() { next_hook = std::exchange(planner_hook, plan_query); }

}  // namespace tenure::planner
