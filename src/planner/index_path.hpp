#pragma once

#include "planner/nodes.hpp"

namespace tenure::planner {

// `column = ANY (<the check's list>)` as a list of one condition, or NIL where it would not serve.
List* index_condition(const Form& form, SupportRequestIndexCondition& request);

}  // namespace tenure::planner
