#pragma once

#include "planner/nodes.hpp"

namespace tenure::planner {

// The share of a table's rows for which a check is true.
double estimate(const Form& form, const SupportRequestSelectivity& request);

}  // namespace tenure::planner
