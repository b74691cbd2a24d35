// Guesses the next values of a uuid argument that comes straight from a scan of a table.
//
// A lookup in a large cache mostly waits for memory, and that wait can pass while earlier rows are
// checked. The guesses may be anything, so they are good only for prefetching.
#pragma once

#include <algorithm>
#include <cstdint>
#include <utility>
#include <vector>

#include "pg/datum.hpp"

extern "C" {
#include "storage/bufmgr.h"
}

namespace tenure::pg {

class Lookahead {
 public:
  // Call it with each row's value. It hands every coming value to `early`, and later to `late`.
  template <class Early, class Late>
  [[gnu::always_inline]] void follow(NullableDatum argument, Early early, Late late) {
    if (argument.isnull) return;
    const Datum value = argument.value;
    const std::uintptr_t offset = value - reinterpret_cast<std::uintptr_t>(BufferBlocks);
    const std::uintptr_t buffer = offset / BLCKSZ;
    if (buffer >= static_cast<std::uintptr_t>(NBuffers)) return;
    if (std::exchange(buffer_, buffer) != buffer) [[unlikely]] {
      enter(BufferBlocks + buffer * BLCKSZ, offset % BLCKSZ);
    }
    ++rows_taken_;
    const Uuid id = to_uuid(value);
    const std::size_t count = values_.size();
    while (next_ < count && values_[next_++] != id) {
    }
    for (; early_ < std::min(count, next_ + 2 * kLead); ++early_) early(values_[early_]);
    for (; late_ < std::min(count, next_ + kLead); ++late_) late(values_[late_]);
  }

 private:
  static constexpr std::size_t kLead = 3;

  void enter(const char* page, std::size_t offset);

  std::uintptr_t buffer_ = 0;
  std::size_t rows_taken_ = 0;
  // The same bytes of each row on the page, from the first that was taken.
  std::vector<Uuid> values_;
  std::size_t next_ = 0;
  std::size_t early_ = 0;
  std::size_t late_ = 0;
};

}  // namespace tenure::pg
