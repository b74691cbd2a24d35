// The planner's headers, and a check as it stands in a query.
#pragma once

#include <span>

#include "cache/query.hpp"

extern "C" {
#include "catalog/namespace.h"
#include "nodes/nodeFuncs.h"
#include "nodes/pathnodes.h"
#include "nodes/supportnodes.h"
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"
}

namespace tenure::planner {

template <class Element>
std::span<Element* const> elements(const List* list) {
  static_assert(sizeof(ListCell) == sizeof(Element*));
  if (list == NIL) return {};
  return {reinterpret_cast<Element* const*>(list->elements),
          static_cast<std::size_t>(list->length)};
}

inline Node* without_relabeling(Node* expression) {
  while (IsA(expression, RelabelType)) {
    expression = reinterpret_cast<Node*>(reinterpret_cast<RelabelType*>(expression)->arg);
  }
  return expression;
}

// Whether a scan may be handed the newest version of a row that is to be locked or changed.
inline bool may_recheck_rows(const PlannerInfo& root) {
  const CmdType command = root.parse->commandType;
  return root.rowMarks != NIL || (command != CMD_SELECT && command != CMD_INSERT);
}

// The checks are the functions that have our planner support. Calls the server without pg::guard.
inline bool calls_check(const Node* condition) {
  if (!IsA(condition, FuncExpr)) return false;
  const Oid support = get_func_support(reinterpret_cast<const FuncExpr*>(condition)->funcid);
  return support != InvalidOid &&
         get_func_namespace(support) == get_namespace_oid(pg::kPrivateSchema, true);
}

}  // namespace tenure::planner
