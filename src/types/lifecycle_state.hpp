#pragma once

#include "core/lifecycle.hpp"
#include "pg/postgres.hpp"

namespace tenure {

inline State to_state(Datum datum) { return static_cast<State>(DatumGetChar(datum)); }

}  // namespace tenure
