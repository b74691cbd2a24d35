#pragma once

#include <array>
#include <functional>
#include <string_view>

#include "planner/nodes.hpp"

extern "C" {
#include "utils/selfuncs.h"
}

namespace tenure::planner {

// The share of a table's rows for which a check is true.
double estimate(const Form& form, const SupportRequestSelectivity& request);

// The same for any check on a column, which is its argument `target`. `work_out` is asked only when
// the other arguments' values are known.
using Arguments = std::array<NullableDatum, 4>;
using ShareOfRows = std::function<double(View&, const Arguments&, VariableStatData& column)>;
double estimate(const SupportRequestSelectivity& request, int target, const ShareOfRows& work_out);

// The share of a column's values that the query permits.
double share_of_rows(View& view, const Form& form, const Query& query, std::string_view key_type,
                     VariableStatData& column);

}  // namespace tenure::planner
