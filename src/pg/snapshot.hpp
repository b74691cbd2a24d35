// The server's snapshots, unregistered: the next call of the same function may overwrite each.
#pragma once

#include "pg/guard.hpp"

extern "C" {
#include "utils/snapmgr.h"
}

namespace tenure::pg {

inline Snapshot latest_snapshot() {
  return guard([] { return GetLatestSnapshot(); });
}

inline Snapshot transaction_snapshot() {
  return guard([] { return GetTransactionSnapshot(); });
}

}  // namespace tenure::pg
