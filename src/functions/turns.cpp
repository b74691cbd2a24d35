// Locks for changes that have no row to lock. Any role can take an advisory lock and keep it; no
// SQL command takes one of these.
#include "pg/guard.hpp"

extern "C" {
#include "storage/lmgr.h"
}

namespace tenure {

TENURE_FUNCTION(take_turn) {
  const Oid table = PG_GETARG_OID(0);
  const auto key = static_cast<Oid>(PG_GETARG_INT32(1));
  const LOCKMODE mode = PG_GETARG_BOOL(2) ? ShareLock : ExclusiveLock;
  pg::guard([=] { LockDatabaseObject(table, key, 0, mode); });
  PG_RETURN_VOID();
}

}  // namespace tenure
