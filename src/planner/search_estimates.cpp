// Nothing here has a destructor, so it calls the server without pg::guard.
#include <utility>

#include "planner/search_estimates.hpp"
#include "planner/searchable.hpp"

extern "C" {
#include "optimizer/cost.h"
#include "optimizer/restrictinfo.h"
}

namespace tenure::planner {
namespace {

// A partition's policies are those of the table that the query names.
RangeTblEntry* entry_with_policies(PlannerInfo* root, const RelOptInfo& table) {
  Index number = table.relid;
  while (root->simple_rte_array[number]->securityQuals == NIL &&
         root->append_rel_array != nullptr && root->append_rel_array[number] != nullptr) {
    number = root->append_rel_array[number]->parent_relid;
  }
  return root->simple_rte_array[number];
}

void forget_estimates_of_ors(const List* conditions) {
  for (Node* node : elements<Node>(conditions)) {
    if (IsA(node, BoolExpr)) {
      forget_estimates_of_ors(castNode(BoolExpr, node)->args);
    } else if (auto* condition = castNode(RestrictInfo, node);
               restriction_is_or_clause(condition)) {
      condition->norm_selec = -1;
      forget_estimates_of_ors(castNode(BoolExpr, condition->orclause)->args);
    }
  }
}

}  // namespace

void estimate_again(PlannerInfo* root, RelOptInfo* table, const List* conditions) {
  RangeTblEntry* entry = entry_with_policies(root, *table);
  bool has_changed = false;
  for (RestrictInfo* condition : elements<RestrictInfo>(conditions)) {
    // An unknown value is estimated without the statistics anyway, and an expression might fail.
    const List* sides = sides_of(condition->clause);
    if (!(IsA(linitial(sides), Const) || IsA(lsecond(sides), Const)) ||
        !never_fails(operator_of(condition->clause))) {
      continue;
    }
    List* policies = std::exchange(entry->securityQuals, NIL);
    const Selectivity share = clause_selectivity(root, reinterpret_cast<Node*>(condition->clause),
                                                 0, JOIN_INNER, nullptr);
    entry->securityQuals = policies;
    has_changed = std::exchange(condition->norm_selec, share) != share || has_changed;
  }
  if (!has_changed) return;

  forget_estimates_of_ors(table->baserestrictinfo);
  const double before = table->rows;
  table->rows = clamp_row_est(table->tuples * clauselist_selectivity(root, table->baserestrictinfo,
                                                                     0, JOIN_INNER, nullptr));
  for (const List* paths : {table->pathlist, table->partial_pathlist}) {
    for (::Path* path : elements<::Path>(paths)) {
      if (path->param_info == nullptr)
        path->rows = clamp_row_est(path->rows * table->rows / before);
    }
  }
}

}  // namespace tenure::planner
