#pragma once

#include "planner/nodes.hpp"

namespace tenure::planner {

// `column = ANY (<the check's list>)` as a list of one condition, or NIL where it would not serve.
List* index_condition(const Form& form, SupportRequestIndexCondition& request);

// Whether the clause came from index_condition.
bool is_check(const IndexClause* clause);

// How much less a path whose one clause is a check costs if it does not descend for each scope.
Cost cost_of_needless_descents(const IndexPath& path);

// The private function that lists the values for which a check is true. It takes the check's other
// arguments and, if it takes a sample, a NULL of the list's element type in the column's place.
struct ListCall {
  const char* name;
  bool takes_sample = false;
};

// `column = ANY (list)` for a check whose argument `target` is the column; NIL if the index cannot
// serve that.
List* condition_by_list(SupportRequestIndexCondition& request, int target, Oid column_type,
                        Oid element_type, const ListCall& list);

}  // namespace tenure::planner
