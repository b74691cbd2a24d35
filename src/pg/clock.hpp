#pragma once

#include <algorithm>

#include "pg/postgres.hpp"

extern "C" {
#include "access/xact.h"
}

namespace tenure::pg {

// The instant by which grants lapse, as time_now() in SQL. A procedure that commits starts a
// transaction later than its statement.
inline TimestampTz clock() {
  return std::max(GetCurrentStatementStartTimestamp(), GetCurrentTransactionStartTimestamp());
}

}  // namespace tenure::pg
