#pragma once

#include "planner/nodes.hpp"

namespace tenure::planner {

// `column = ANY (<the check's list>)` as a list of one condition, or NIL where it would not serve.
List* index_condition(const Form& form, SupportRequestIndexCondition& request);

// Whether the clause came from index_condition.
bool is_check(const IndexClause* clause);

// How much less a path whose one clause is a check costs if it does not descend for each scope.
Cost cost_of_needless_descents(const IndexPath& path);

}  // namespace tenure::planner
