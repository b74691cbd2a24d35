// Planner support for the checks on rows: has_permission_on_row and has_shared_permission.
#pragma once

#include "planner/nodes.hpp"

namespace tenure::planner {

bool is_row_check(const IndexClause* clause);

// How many rows the check's list is drawn from.
double rows_behind(const IndexClause& check, const IndexOptInfo& index);

}  // namespace tenure::planner
