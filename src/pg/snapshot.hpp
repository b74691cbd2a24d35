// The server's snapshots.
#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "pg/guard.hpp"

extern "C" {
#include "utils/snapmgr.h"
}

namespace tenure::pg {

// The server overwrites each of these at its next call, so keep one in a SnapshotCopy. A Reader
// registers the snapshot that it is given; whoever scans a table by other means must do the same.
inline Snapshot latest_snapshot() {
  return guard([] { return GetLatestSnapshot(); });
}

inline Snapshot transaction_snapshot() {
  return guard([] { return GetTransactionSnapshot(); });
}

// A standby cannot tell transactions from subtransactions, and lists both as the latter. A
// transaction that is being prepared may be listed twice, so the length alone tells nothing.
inline std::span<const TransactionId> running_in(const SnapshotData& snapshot) {
  if (snapshot.takenDuringRecovery) [[unlikely]]
    return {snapshot.subxip, static_cast<std::size_t>(snapshot.subxcnt)};
  return {snapshot.xip, snapshot.xcnt};
}

// If true, the two show one transaction the same rows.
inline bool is_same(const SnapshotData& a, const SnapshotData& b) {
  const std::span<const TransactionId> ours = running_in(a);
  const std::span<const TransactionId> theirs = running_in(b);
  return a.xmax == b.xmax && a.curcid == b.curcid &&
         std::equal(ours.begin(), ours.end(), theirs.begin(), theirs.end());
}

// A snapshot that stays as it was. It holds back no vacuum, so it is good for reading only while
// the transaction has an active snapshot that is no newer.
class SnapshotCopy {
 public:
  SnapshotCopy() = default;
  explicit SnapshotCopy(Snapshot snapshot) { assign(snapshot); }
  SnapshotCopy(const SnapshotCopy&) = delete;
  SnapshotCopy& operator=(const SnapshotCopy&) = delete;
  ~SnapshotCopy() = default;

  void assign(Snapshot snapshot) {
    clear();
    const bool lists_subtransactions = !snapshot->suboverflowed || snapshot->takenDuringRecovery;
    running_.assign(snapshot->xip, snapshot->xip + snapshot->xcnt);
    subtransactions_.assign(snapshot->subxip,
                            snapshot->subxip + (lists_subtransactions ? snapshot->subxcnt : 0));
    data_ = *snapshot;
    data_.xip = running_.data();
    data_.subxip = subtransactions_.data();
    data_.subxcnt = static_cast<int32>(subtransactions_.size());
    // To register it, the server then makes a copy of its own.
    data_.copied = false;
    data_.active_count = 0;
    data_.regd_count = 0;
  }

  // It is then the same as no other.
  void clear() { data_ = {}; }

  Snapshot get() { return &data_; }
  [[nodiscard]] bool is_same_as(Snapshot other) const { return is_same(data_, *other); }

 private:
  SnapshotData data_{};
  std::vector<TransactionId> running_;
  std::vector<TransactionId> subtransactions_;
};

}  // namespace tenure::pg
