// A parallel worker starts with an empty cache, which the planner's own costs leave out.
#pragma once

#include "planner/nodes.hpp"

namespace tenure::planner {

// For a check that passes a small share of the rows: keeps the table from being scanned in
// parallel, if an index on the check's column can fetch them.
void spare_workers(RelOptInfo* table, Node* target, double share);

void init_workers();

}  // namespace tenure::planner
