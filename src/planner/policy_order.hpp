// Lets a check in a policy use an index although the table has other policies.
//
// PostgreSQL gives each restrictive policy, and then each command's permissive ones, a security
// level of its own, and only the first level may use an index without being leakproof. A check on a
// plain column tells nothing of a row but the verdict, so it can safely run first.
#pragma once

namespace tenure::planner {

void init_policy_order();

}  // namespace tenure::planner
