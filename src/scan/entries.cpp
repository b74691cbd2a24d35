#include <algorithm>

#include "pg/index_scan.hpp"
#include "scan/btree.hpp"
#include "scan/entries.hpp"

extern "C" {
#include "access/relscan.h"
#include "access/tableam.h"
#include "access/visibilitymap.h"
#include "access/xact.h"
#include "pgstat.h"
#include "storage/predicate.h"
#include "utils/fmgroids.h"
#include "utils/snapmgr.h"
}

namespace tenure::scan {
namespace {

// Only the server's scan takes predicate locks on the index, and notices a snapshot that is too
// old.
bool needs_own_scan() {
#if PG_VERSION_NUM < 170000
  if (old_snapshot_threshold >= 0) return true;
#endif
  return IsolationIsSerializable();
}

}  // namespace

Entries::Entries(Relation table, Relation index, Snapshot snapshot, bool checks_map)
    : table_(table),
      index_(index),
      snapshot_(snapshot),
      checks_map_(checks_map),
      may_read_leaves_(!needs_own_scan()),
      trusts_marks_(!TransactionStartedDuringRecovery()),
      fetcher_(table_index_fetch_begin(table)) {}

void Entries::start(std::span<const Uuid> scopes) {
  scopes_ = scopes;
  next_scope_ = count_ = at_ = 0;
  is_scanning_ = false;
}

bool Entries::refill() {
  for (at_ = count_ = 0; count_ == 0;) {
    CHECK_FOR_INTERRUPTS();
    if (is_scanning_) {
      ItemPointer row = index_getnext_tid(scan_, ForwardScanDirection);
      is_scanning_ = row != nullptr;
      if (!is_scanning_) continue;
      rows_[count_++] = *row;
      consult_map();
    } else if (next_scope_ == scopes_.size()) {
      return false;
    } else {
      ++next_scope_;
      has_marked_ = false;
      is_scanning_ = !may_read_leaves_ || !read_from_leaf();
      if (is_scanning_) descend();
    }
  }
  return true;
}

bool Entries::read_from_leaf() {
  const std::size_t position = next_scope_ - 1;
  if (position % kGuesses == 0) {
    guess_leaves(index_, scopes_.subspan(position, std::min(kGuesses, scopes_.size() - position)),
                 leaves_.data());
  }
  const BlockNumber block = leaves_[position % kGuesses];
  if (block == InvalidBlockNumber) return false;
  const Buffer leaf = ReadBuffer(index_, block);
  const std::optional<std::size_t> count = read_leaf(leaf, scope(), trusts_marks_, rows_);
  if (count) {
    count_ = *count;
    consult_map();
    pgstat_count_index_scan(index_);
    pgstat_count_index_tuples(index_, count_);
  }
  ReleaseBuffer(leaf);
  return count.has_value();
}

void Entries::descend() {
  if (scan_ == nullptr) {
    scan_ = pg::begin_index_scan(table_, index_, snapshot_, 1);
    // This also makes it keep its leaf pinned.
    scan_->xs_want_itup = checks_map_;
  }
  ScanKeyData condition;
  ScanKeyInit(&condition, 1, BTEqualStrategyNumber, F_UUID_EQ, pg::borrow(scope()));
  index_rescan(scan_, &condition, 1, nullptr, 0);
}

// The leaf must still be pinned. Otherwise VACUUM could remove a dead row's entry and then mark its
// page all-visible.
void Entries::consult_map() {
  if (!checks_map_) return;
  for (std::size_t i = 0; i < count_; ++i) {
    const BlockNumber block = ItemPointerGetBlockNumber(&rows_[i]);
    all_visible_[i] = VM_ALL_VISIBLE(table_, block, &map_);
    // As if the row had been read.
    if (!may_read_leaves_ && all_visible_[i]) PredicateLockPage(table_, block, snapshot_);
  }
}

bool Entries::fetch(TupleTableSlot* slot) {
  if (is_scanning_) return index_fetch_heap(scan_, slot);
  ItemPointerData version = row();
  bool has_more_versions = false;
  bool is_dead = false;
  if (table_index_fetch_tuple(fetcher_, &version, snapshot_, slot, &has_more_versions, &is_dead)) {
    pgstat_count_heap_fetch(index_);
    return true;
  }
  if (is_dead && trusts_marks_ && !std::exchange(has_marked_, true)) {
    // The server's scan marks the dead entries that it passes, and later scans skip them.
    descend();
    while (index_getnext_slot(scan_, ForwardScanDirection, slot)) {
    }
  }
  return false;
}

void Entries::close() {
  if (map_ != InvalidBuffer) ReleaseBuffer(map_);
  if (scan_ != nullptr) index_endscan(scan_);
  table_index_fetch_end(fetcher_);
}

}  // namespace tenure::scan
