#include <algorithm>
#include <utility>

#include "scan/page_order.hpp"

extern "C" {
#include "access/heapam.h"
#include "pgstat.h"
#include "storage/bufmgr.h"
#include "utils/rel.h"
#include "utils/spccache.h"
}

namespace tenure::scan {
namespace {

constexpr unsigned kOffsetBits = 16;
// In bytes. It bounds one merge, during which a cancellation has to wait.
constexpr std::size_t kLargestBatch = std::size_t{256} << 20U;

BlockNumber block_of(std::uint64_t row) { return static_cast<BlockNumber>(row >> kOffsetBits); }

// Merges ascending runs, as each scope's rows are one. Leaves the result in `rows`.
void sort_runs(std::uint64_t*& rows, std::uint64_t*& spare, std::size_t count) {
  while (!std::is_sorted(rows, rows + count)) {
    std::uint64_t* const end = rows + count;
    for (std::uint64_t* first = rows; first != end;) {
      CHECK_FOR_INTERRUPTS();
      std::uint64_t* const second = std::is_sorted_until(first, end);
      std::uint64_t* const next = std::is_sorted_until(second, end);
      std::merge(first, second, second, next, spare + (first - rows));
      first = next;
    }
    std::swap(rows, spare);
  }
}

}  // namespace

PageOrder::PageOrder(Relation table, Snapshot snapshot)
    : table_(table),
      snapshot_(snapshot),
      lead_(get_tablespace_io_concurrency(table->rd_rel->reltablespace)),
      rows_(static_cast<std::uint64_t*>(palloc(capacity_ * sizeof *rows_))),
      spare_(static_cast<std::uint64_t*>(palloc(capacity_ * sizeof *rows_))) {}

bool PageOrder::refill(Entries& entries) {
  const std::size_t most =
      std::min<std::size_t>(work_mem * std::size_t{1024}, kLargestBatch) / (2 * sizeof *rows_);
  start();
  pages_ahead_ = 0;
  while (count_ < most && entries.next()) {
    if (count_ == capacity_) {
      capacity_ = std::min(2 * capacity_, most);
      rows_ = static_cast<std::uint64_t*>(repalloc(rows_, capacity_ * sizeof *rows_));
      spare_ = static_cast<std::uint64_t*>(repalloc(spare_, capacity_ * sizeof *rows_));
    }
    const ItemPointerData row = entries.row();
    rows_[count_++] = std::uint64_t{ItemPointerGetBlockNumber(&row)} << kOffsetBits |
                      ItemPointerGetOffsetNumber(&row);
  }
  sort_runs(rows_, spare_, count_);
  return count_ > 0;
}

// Call it on coming to a page.
void PageOrder::request_pages() {
  if (pages_ahead_ > 0) --pages_ahead_;
  for (requested_ = std::max(requested_, at_ + 1); requested_ < count_ && pages_ahead_ < lead_;
       ++requested_) {
    const BlockNumber block = block_of(rows_[requested_]);
    if (block == block_of(rows_[requested_ - 1])) continue;
    PrefetchBuffer(table_, MAIN_FORKNUM, block);
    ++pages_ahead_;
  }
}

// Judges all of the batch's rows on the next page under one lock.
void PageOrder::read_page() {
  const BlockNumber block = block_of(rows_[at_]);
  page_ = ReleaseAndReadBuffer(page_, table_, block);
  heap_page_prune_opt(table_, page_);
  visible_count_ = visible_at_ = 0;
  LockBuffer(page_, BUFFER_LOCK_SHARE);
  for (; at_ < count_ && block_of(rows_[at_]) == block && visible_count_ < visible_.size(); ++at_) {
    ItemPointerData row;
    ItemPointerSet(&row, block, static_cast<OffsetNumber>(rows_[at_]));
    HeapTupleData& version = visible_[visible_count_];
    if (heap_hot_search_buffer(&row, table_, page_, snapshot_, &version, nullptr, true)) {
      ++visible_count_;
    }
  }
  LockBuffer(page_, BUFFER_LOCK_UNLOCK);
}

bool PageOrder::next(Entries& entries, TupleTableSlot* slot) {
  while (visible_at_ == visible_count_) {
    CHECK_FOR_INTERRUPTS();
    if (at_ == count_ && !refill(entries)) return false;
    request_pages();
    read_page();
  }
  pgstat_count_heap_fetch(table_);
  ExecStoreBufferHeapTuple(&visible_[visible_at_++], slot, page_);
  return true;
}

void PageOrder::close() {
  if (page_ != InvalidBuffer) ReleaseBuffer(page_);
}

}  // namespace tenure::scan
