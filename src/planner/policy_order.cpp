// Nothing here has a destructor, so it calls the server without pg::guard.
#include <algorithm>
#include <string_view>
#include <utility>

#include "planner/nodes.hpp"
#include "planner/policy_order.hpp"

extern "C" {
#include "funcapi.h"
#include "optimizer/clauses.h"
#include "optimizer/plancat.h"
#include "utils/syscache.h"
}

namespace tenure::planner {
namespace {

get_relation_info_hook_type next_hook = nullptr;

// A check raises nothing about its scope or key, but may quote any other argument, so no other may
// come from the row.
bool is_check_on_column(Node* condition) {
  if (!calls_check(condition)) return false;
  const auto* call = reinterpret_cast<FuncExpr*>(condition);
  Oid* types = nullptr;
  char** names = nullptr;
  char* modes = nullptr;
  HeapTuple function = SearchSysCache1(PROCOID, ObjectIdGetDatum(call->funcid));
  get_func_arg_info(function, &types, &names, &modes);
  ReleaseSysCache(function);
  if (names == nullptr) return false;

  return std::ranges::all_of(elements<Node>(call->args), [&](Node* argument) {
    const std::string_view name = *names++;
    return !contain_var_clause(argument) ||
           ((name == "scope" || name == "key") && IsA(without_relabeling(argument), Var));
  });
}

// Whether the condition tells nothing of a row but its own value. Counts the checks in it.
bool is_discreet(Node* condition, int& checks) {
  if (is_check_on_column(condition)) {
    ++checks;
    return true;
  }
  if (!IsA(condition, BoolExpr)) return !contain_leaked_vars(condition);
  return std::ranges::all_of(elements<Node>(reinterpret_cast<BoolExpr*>(condition)->args),
                             [&](Node* part) { return is_discreet(part, checks); });
}

// By now each level is a list of conditions, which the planner has yet to take in.
void put_checks_first(PlannerInfo* root, Oid table, bool has_children, RelOptInfo* relation) {
  if (next_hook != nullptr) next_hook(root, table, has_children, relation);
  List* levels = root->simple_rte_array[relation->relid]->securityQuals;
  for (int level = 1; level < list_length(levels); ++level) {
    List* staying = NIL;
    for (Node* condition : elements<Node>(static_cast<List*>(list_nth(levels, level)))) {
      int checks = 0;
      if (is_discreet(condition, checks) && checks > 0) {
        linitial(levels) = lappend(static_cast<List*>(linitial(levels)), condition);
      } else {
        staying = lappend(staying, condition);
      }
    }
    lfirst(list_nth_cell(levels, level)) = staying;
  }
}

}  // namespace

void init_policy_order() { next_hook = std::exchange(get_relation_info_hook, put_checks_first); }

}  // namespace tenure::planner
