// The planner's headers, and a check as it stands in a query.
#pragma once

#include <span>

#include "cache/query.hpp"

extern "C" {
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

}  // namespace tenure::planner
