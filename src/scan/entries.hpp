// An index's entries for a sorted list of scopes, in the index's order.
//
// A scope whose entries are all on one leaf is read from there. Any other gets the server's own
// index scan.
#pragma once

#include <array>
#include <span>

#include "pg/datum.hpp"

extern "C" {
#include "access/genam.h"
#include "access/nbtree.h"
#include "executor/tuptable.h"
}

namespace tenure::scan {

class Entries {
 public:
  // `checks_map` makes is_all_visible() work.
  Entries(Relation table, Relation index, Snapshot snapshot, bool checks_map);

  // The list must last until the next start.
  void start(std::span<const Uuid> scopes);

  bool next() { return ++at_ < count_ || refill(); }

  // Of the current entry.
  [[nodiscard]] const Uuid& scope() const { return scopes_[next_scope_ - 1]; }
  [[nodiscard]] ItemPointerData row() const { return rows_[at_]; }
  [[nodiscard]] bool is_all_visible() const { return all_visible_[at_]; }
  // Whether the snapshot sees its row, which is then in the slot. Has dead entries marked.
  bool fetch(TupleTableSlot* slot);

  void close();

 private:
  static constexpr std::size_t kGuesses = 256;

  bool refill();
  bool read_from_leaf();
  void descend();
  void consult_map();

  Relation table_;
  Relation index_;
  Snapshot snapshot_;
  bool checks_map_;
  bool may_read_leaves_;
  // On a standby, the marks on dead entries are the primary's and do not hold.
  bool trusts_marks_;
  IndexFetchTableData* fetcher_;
  IndexScanDesc scan_ = nullptr;
  Buffer map_ = InvalidBuffer;

  std::span<const Uuid> scopes_;
  std::size_t next_scope_ = 0;
  bool is_scanning_ = false;  // the current scope's entries come from scan_
  bool has_marked_ = false;   // the current scope's dead entries
  std::size_t count_ = 0;
  std::size_t at_ = 0;
  std::array<BlockNumber, kGuesses> leaves_;
  std::array<ItemPointerData, MaxTIDsPerBTreePage> rows_;
  std::array<bool, MaxTIDsPerBTreePage> all_visible_;
};

}  // namespace tenure::scan
