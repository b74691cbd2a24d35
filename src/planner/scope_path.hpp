// Offers a scope index scan in place of each of the server's scans whose only index condition is a
// check on a uuid column.
#pragma once

namespace tenure::planner {

void init_scope_paths();

}  // namespace tenure::planner
