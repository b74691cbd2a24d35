// The rows of an index's entries in the table's order, as a bitmap scan would visit them: in
// batches that fit work_mem, asking the disk for pages ahead of time.
#pragma once

#include <array>

#include "scan/entries.hpp"

extern "C" {
#include "access/htup_details.h"
}

namespace tenure::scan {

class PageOrder {
 public:
  // Allocates in the current memory context, now and later.
  PageOrder(Relation table, Snapshot snapshot);

  void start() { count_ = at_ = requested_ = visible_count_ = visible_at_ = 0; }

  // Whether there is another row that the snapshot sees, which is then in the slot.
  bool next(Entries& entries, TupleTableSlot* slot);

  void close();

 private:
  bool refill(Entries& entries);
  void request_pages();
  void read_page();

  Relation table_;
  Snapshot snapshot_;
  int lead_;  // in pages
  int pages_ahead_ = 0;
  std::size_t capacity_ = 2048;
  std::uint64_t* rows_;   // block and offset, as one number that sorts
  std::uint64_t* spare_;  // as large, to sort into
  std::size_t count_ = 0;
  std::size_t at_ = 0;
  std::size_t requested_ = 0;

  // The pin keeps these rows in place.
  Buffer page_ = InvalidBuffer;
  std::array<HeapTupleData, MaxHeapTuplesPerPage> visible_;
  std::size_t visible_count_ = 0;
  std::size_t visible_at_ = 0;
};

}  // namespace tenure::scan
