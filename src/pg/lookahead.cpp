#include <array>
#include <span>

#include "pg/lookahead.hpp"

extern "C" {
#include "access/htup_details.h"
#include "storage/bufpage.h"
}

namespace tenure::pg {

// The scan has the page pinned but not locked, so others may be writing to it. The row pointers are
// copied first, and no read leaves the page whatever they hold.
void Lookahead::enter(const char* page, std::size_t offset) {
  values_.clear();
  next_ = early_ = late_ = 0;
  // A scan that takes few rows from a page would lose more than it gains.
  constexpr std::size_t kManyRows = 8;
  if (std::exchange(rows_taken_, 0) < kManyRows) return;

  const std::size_t end = reinterpret_cast<const volatile PageHeaderData*>(page)->pd_lower;
  if (end <= SizeOfPageHeaderData) return;
  std::array<ItemIdData, MaxHeapTuplesPerPage> copy;
  const std::span rows(copy.data(),
                       std::min(copy.size(), (end - SizeOfPageHeaderData) / sizeof(ItemIdData)));
  std::memcpy(rows.data(), page + SizeOfPageHeaderData, rows.size_bytes());

  const auto own = std::ranges::find_if(rows, [offset](ItemIdData row) {
    return row.lp_off <= offset && offset < std::size_t{row.lp_off} + row.lp_len;
  });
  if (own == rows.end()) return;
  const std::size_t column = offset - own->lp_off;
  for (const ItemIdData row : std::span(own, rows.end())) {
    if (row.lp_flags == LP_NORMAL && row.lp_off + column + sizeof(Uuid) <= BLCKSZ) {
      values_.push_back(Uuid::from_bytes(page + row.lp_off + column));
    }
  }
}

}  // namespace tenure::pg
