#include <algorithm>
#include <optional>
#include <utility>
#include <vector>

#include "pg/catalog.hpp"
#include "planner/index_path.hpp"
#include "planner/row_checks.hpp"

extern "C" {
#include "access/stratnum.h"
#include "catalog/pg_am.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "optimizer/cost.h"
#include "utils/index_selfuncs.h"
}

namespace tenure::planner {
namespace {

// In units of cpu_operator_cost, measured against a sequential scan.
constexpr double kCostOfListingScope = 30;
constexpr double kCostOfListingRow = 60;
constexpr double kCostOfDescent = 70;
constexpr double kCostOfLeaf = 20;

Oid support_function = InvalidOid;

bool has_list(const IndexClause* clause) { return is_check(clause) || is_row_check(clause); }

// Whether a clause limits the first column to values that it names.
bool names_values(const IndexOptInfo& index, const IndexClause* clause) {
  if (clause->indexcol != 0 || has_list(clause)) return false;
  return std::ranges::any_of(
      elements<RestrictInfo>(clause->indexquals), [&](const RestrictInfo* condition) {
        if (IsA(condition->clause, ScalarArrayOpExpr)) return true;
        if (!IsA(condition->clause, OpExpr)) return false;
        const Oid comparison = reinterpret_cast<OpExpr*>(condition->clause)->opno;
        return pg::guard([&] { return get_op_opfamily_strategy(comparison, index.opfamily[0]); }) ==
               BTEqualStrategyNumber;
      });
}

// Leaves the path at most one check, and none if the query names the scopes itself: the index would
// try every pair of values. The others go back to being filters. Returns the one that stays.
const IndexClause* keep_best_check(PlannerInfo* root, IndexPath* path) {
  const auto clauses = elements<IndexClause>(path->indexclauses);
  const bool is_needless = std::ranges::any_of(
      clauses, [&](const IndexClause* clause) { return names_values(*path->indexinfo, clause); });
  const IndexClause* best = nullptr;
  std::optional<double> best_share;
  for (const IndexClause* clause : clauses) {
    if (is_needless || !has_list(clause)) continue;
    const double share = pg::guard([&] {
      return clause_selectivity(root, reinterpret_cast<Node*>(clause->rinfo),
                                static_cast<int>(path->indexinfo->rel->relid), JOIN_INNER, nullptr);
    });
    if (!best_share || share < *best_share) {
      best = clause;
      best_share = share;
    }
  }
  List* kept = NIL;
  for (IndexClause* clause : clauses) {
    if (clause == best || !has_list(clause))
      kept = pg::guard([&] { return lappend(kept, clause); });
  }
  path->indexclauses = kept;
  // With its share already known, the planner does not run the list function to find it.
  if (best != nullptr) elements<RestrictInfo>(best->indexquals).front()->norm_selec = *best_share;
  return best;
}

double share_of(const IndexClause* check) {
  return elements<RestrictInfo>(check->indexquals).front()->norm_selec;
}

double scopes_in(double share) { return share * static_cast<double>(pg::Tables().scope_count()); }

// Stands in for btcostestimate, which takes any array that it cannot see for ten elements.
void estimate_cost(PlannerInfo* root, IndexPath* path, double loops, Cost* startup, Cost* total,
                   Selectivity* share, double* correlation, double* pages) {
  const auto [listed, cost_of_listing] = pg::entry([=]() -> std::pair<double, double> {
    const IndexClause* check = keep_best_check(root, path);
    if (check == nullptr) return {};
    if (is_check(check)) return {scopes_in(share_of(check)), kCostOfListingScope};
    return {share_of(check) * rows_behind(*check, *path->indexinfo), kCostOfListingRow};
  });
  btcostestimate(root, path, loops, startup, total, share, correlation, pages);
  *startup += listed * cost_of_listing * cpu_operator_cost;
  *total += listed * (cost_of_listing + kCostOfDescent) * cpu_operator_cost;
}

using Estimator = decltype(IndexOptInfo::amcostestimate);

bool has_our_estimator(const IndexOptInfo& index) {
  return index.amcostestimate == reinterpret_cast<Estimator>(estimate_cost);
}

Expr* condition_for(Oid comparison, Oid collation, Node* column, Oid column_type, Oid list,
                    Oid element_type, List* arguments) {
  auto* left = reinterpret_cast<Expr*>(without_relabeling(column));
  if (exprType(reinterpret_cast<Node*>(left)) != column_type) {
    left = reinterpret_cast<Expr*>(
        makeRelabelType(left, column_type, -1, collation, COERCE_IMPLICIT_CAST));
  }
  auto* condition = makeNode(ScalarArrayOpExpr);
  condition->opno = comparison;
  condition->opfuncid = get_opcode(comparison);
  condition->useOr = true;
  condition->inputcollid = collation;
  condition->args =
      lappend(lappend(NIL, left), makeFuncExpr(list, get_array_type(element_type), arguments,
                                               collation, InvalidOid, COERCE_EXPLICIT_CALL));
  condition->location = -1;
  return reinterpret_cast<Expr*>(condition);
}

}  // namespace

bool is_check(const IndexClause* clause) {
  if (clause->indexcol != 0 || !IsA(clause->rinfo->clause, FuncExpr)) return false;
  const Oid function = reinterpret_cast<FuncExpr*>(clause->rinfo->clause)->funcid;
  return support_function != InvalidOid &&
         pg::guard([function] { return get_func_support(function); }) == support_function;
}

Cost cost_of_needless_descents(const IndexPath& path) {
  if (!has_our_estimator(*path.indexinfo)) return 0;
  const IndexClause* check = elements<IndexClause>(path.indexclauses).front();
  return scopes_in(share_of(check)) * (kCostOfDescent - kCostOfLeaf) * cpu_operator_cost;
}

List* condition_by_list(SupportRequestIndexCondition& request, int target, Oid column_type,
                        Oid element_type, const ListCall& list) {
  IndexOptInfo* index = request.index;
  // On a later column PostgreSQL 15 would take the scan for sorted, which it is not.
  if (request.indexarg != target || request.indexcol != 0 || index->relam != BTREE_AM_OID) {
    return NIL;
  }
  const Oid collation = request.indexcollation;
  if (collation != InvalidOid &&
      !pg::guard([&] { return get_collation_isdeterministic(collation); }))
    return NIL;
  const Oid comparison = pg::guard([&] {
    return get_opfamily_member(request.opfamily, column_type, element_type, BTEqualStrategyNumber);
  });
  if (comparison == InvalidOid) return NIL;

  const auto arguments = elements<Node>(reinterpret_cast<FuncExpr*>(request.node)->args);
  List* others = NIL;
  for (int i = 0; i < std::ssize(arguments); ++i) {
    if (i == target) {
      if (!list.takes_sample) continue;
      others =
          pg::guard([&] { return lappend(others, makeNullConst(element_type, -1, collation)); });
      continue;
    }
    if (!pg::guard([&] { return is_pseudo_constant_for_index(request.root, arguments[i], index); }))
      return NIL;
    others = pg::guard([&] { return lappend(others, arguments[i]); });
  }

  Oid* declared = nullptr;
  int arity = 0;
  pg::guard([&] { get_func_signature(request.funcid, &declared, &arity); });
  std::vector<Oid> types(declared, declared + arity);
  if (!list.takes_sample) types.erase(types.begin() + target);
  const Oid function = pg::private_function(list.name, types);

  if (index->amcostestimate == reinterpret_cast<Estimator>(btcostestimate)) {
    index->amcostestimate = reinterpret_cast<Estimator>(estimate_cost);
  }
  request.lossy = false;
  return pg::guard([&] {
    return lappend(NIL, condition_for(comparison, collation, arguments[target], column_type,
                                      function, element_type, others));
  });
}

List* index_condition(const Form& form, SupportRequestIndexCondition& request) {
  Oid* declared = nullptr;
  int arity = 0;
  pg::guard([&] { get_func_signature(request.funcid, &declared, &arity); });
  const Oid column_type = form.is_keyed ? declared[form.target] : UUIDOID;
  const bool is_number = form.is_keyed && column_type != TEXTOID;
  support_function = pg::guard([&] { return get_func_support(request.funcid); });
  return condition_by_list(request, form.target, column_type, is_number ? INT8OID : column_type,
                           {is_number ? "permitted_numbers" : form.list});
}

}  // namespace tenure::planner
