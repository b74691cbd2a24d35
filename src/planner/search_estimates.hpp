#pragma once

#include "planner/nodes.hpp"

namespace tenure::planner {

// Under a policy the planner keeps a condition that is not leakproof from the statistics, and takes
// it to match as much as a hundredth of the table. This estimates those conditions again whose
// operators raise no error about a value, and corrects the table's rows and its paths'.
void estimate_again(PlannerInfo* root, RelOptInfo* table, const List* conditions);

}  // namespace tenure::planner
