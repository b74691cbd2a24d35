#include <algorithm>

#include "scan/page_order.hpp"

extern "C" {
#include "storage/bufmgr.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/spccache.h"
}

namespace tenure::scan {
namespace {

constexpr unsigned kOffsetBits = 16;

BlockNumber block_of(std::uint64_t row) { return static_cast<BlockNumber>(row >> kOffsetBits); }

}  // namespace

PageOrder::PageOrder(Relation table)
    : table_(table),
      lead_(get_tablespace_io_concurrency(table->rd_rel->reltablespace)),
      rows_(static_cast<std::uint64_t*>(palloc(capacity_ * sizeof *rows_))) {}

bool PageOrder::refill(Entries& entries) {
  const std::size_t most =
      std::min<std::size_t>(work_mem * std::size_t{1024}, MaxAllocSize) / sizeof *rows_;
  start();
  pages_ahead_ = 0;
  while (count_ < most && entries.next()) {
    if (count_ == capacity_) {
      capacity_ = std::min(2 * capacity_, most);
      rows_ = static_cast<std::uint64_t*>(repalloc(rows_, capacity_ * sizeof *rows_));
    }
    const ItemPointerData row = entries.row();
    rows_[count_++] = std::uint64_t{ItemPointerGetBlockNumber(&row)} << kOffsetBits |
                      ItemPointerGetOffsetNumber(&row);
  }
  std::sort(rows_, rows_ + count_);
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

bool PageOrder::next(Entries& entries, TupleTableSlot* slot) {
  while (at_ < count_ || refill(entries)) {
    CHECK_FOR_INTERRUPTS();
    const BlockNumber block = block_of(rows_[at_]);
    if (at_ == 0 || block != block_of(rows_[at_ - 1])) request_pages();
    ItemPointerData row;
    ItemPointerSet(&row, block, static_cast<OffsetNumber>(rows_[at_]));
    ++at_;
    if (entries.fetch(row, slot)) return true;
  }
  return false;
}

}  // namespace tenure::scan
