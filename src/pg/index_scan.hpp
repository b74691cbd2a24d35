#pragma once

#include "pg/postgres.hpp"

extern "C" {
#include "access/genam.h"
}

namespace tenure::pg {

// May raise, like the server's function whose arguments it evens out between versions.
inline IndexScanDesc begin_index_scan(Relation table, Relation index, Snapshot snapshot, int keys) {
#if PG_VERSION_NUM >= 180000
  return index_beginscan(table, index, snapshot, nullptr, keys, 0);
#else
  return index_beginscan(table, index, snapshot, keys, 0);
#endif
}

}  // namespace tenure::pg
