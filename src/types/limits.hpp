// tenure.limits is stored as a flat jsonb object of numbers without trailing zeros.
#pragma once

#include "core/limits.hpp"
#include "types/decimal.hpp"

namespace tenure {

using Limits = BasicLimits<Decimal>;

// Reads a limits or jsonb value. The result borrows from it and from the current memory context.
Limits to_limits(Datum datum);

}  // namespace tenure
