// The table through which a backend learns what other transactions have changed.
#pragma once

#include <cstdint>

#include "core/horizon.hpp"
#include "core/store.hpp"
#include "pg/reader.hpp"

namespace tenure::change_log {

// What a snapshot has seen finish. The backend's own transaction counts as running.
void read_horizon(Snapshot snapshot, Horizon& horizon);

void append(Kind kind, Uuid key);

// Makes a store that was right at `from` right at `to`, which follows it.
void catch_up(Store& store, const Horizon& from, const Horizon& to);

// Changes when the log starts over, as it does when the extension is made again.
Oid incarnation();

// Removes all but the entries of the last `keep` transactions. Returns how many went.
std::int64_t prune(int keep);

}  // namespace tenure::change_log
