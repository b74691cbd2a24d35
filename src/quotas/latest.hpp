// Caps and quotas are judged by what is committed now, plus the transaction's own work, at every
// isolation level: after waiting for a lock, an older snapshot would miss the winner's rows.
#pragma once

#include "pg/reader.hpp"

extern "C" {
#include "access/xact.h"
#include "utils/snapmgr.h"
}

namespace tenure {

// Runs `body` with that as the active snapshot, which STABLE functions then use as well.
template <class Body>
void with_latest(Body body) {
  body(pg::guard([] {
    CommandCounterIncrement();
    PushActiveSnapshot(GetLatestSnapshot());
    return GetActiveSnapshot();
  }));
  pg::guard([] { PopActiveSnapshot(); });
}

inline void find_latest(pg::Reader& reader, std::initializer_list<pg::Key> keys,
                        const pg::Visitor& visit, bool backward = false) {
  with_latest([&](Snapshot snapshot) { reader.find(snapshot, keys, visit, backward); });
}

}  // namespace tenure
