#include <algorithm>
#include <limits>

#include "scan/btree.hpp"

extern "C" {
#include "access/nbtree.h"
#include "storage/bufmgr.h"
}

namespace tenure::scan {
namespace {

// A NULL sorts last, and so ranks with the greatest uuid, which is never looked for here.
constexpr pg::Rank kLast{std::numeric_limits<std::uint64_t>::max(),
                         std::numeric_limits<std::uint64_t>::max()};

// A page that the caller has locked.
class TreePage {
 public:
  explicit TreePage(Buffer buffer) : page_(BufferGetPage(buffer)) {}

  [[nodiscard]] bool is_live_at(std::uint32_t level) const {
    return !PageIsNew(page_) && PageGetSpecialSize(page_) == MAXALIGN(sizeof(BTPageOpaqueData)) &&
           !P_IGNORE(links()) && !P_ISMETA(links()) && links()->btpo_level == level;
  }

  [[nodiscard]] BlockNumber child_for(pg::Rank key) const {
    if (first() >= end()) return InvalidBlockNumber;
    // The first entry of an inner page has no key, and stands for all below the second's.
    const int after = first_where(first() + 1, [&](pg::Rank rank) { return rank > key; });
    return BTreeTupleGetDownLink(entry(after - 1));
  }

  // The tree is in order, so a smaller key here rules out the pages to the left, and a greater
  // high key those to the right.
  [[nodiscard]] std::optional<int> start_of_all(pg::Rank key) const {
    if (key == kLast || (!P_RIGHTMOST(links()) && rank_at(P_HIKEY) <= key)) return std::nullopt;
    const int start = first_where(first(), [&](pg::Rank rank) { return rank >= key; });
    return start > first() || P_LEFTMOST(links()) ? std::optional(start) : std::nullopt;
  }

  [[nodiscard]] int end() const { return PageGetMaxOffsetNumber(page_) + 1; }
  [[nodiscard]] bool is_dead(int at) const { return ItemIdIsDead(PageGetItemId(page_, at)); }

  [[nodiscard]] pg::Rank rank_at(int at) const {
    IndexTuple tuple = entry(at);
    const auto* bytes = reinterpret_cast<const bits8*>(tuple);
    if (IndexTupleHasNulls(tuple) && att_isnull(0, bytes + sizeof(IndexTupleData))) return kLast;
    return pg::rank_of(Uuid::from_bytes(bytes + IndexInfoFindDataOffset(tuple->t_info)));
  }

  [[nodiscard]] std::span<const ItemPointerData> rows_at(int at) const {
    IndexTuple tuple = entry(at);
    if (!BTreeTupleIsPosting(tuple)) return {&tuple->t_tid, 1};
    return {BTreeTupleGetPosting(tuple), BTreeTupleGetNPosting(tuple)};
  }

 private:
  [[nodiscard]] BTPageOpaque links() const { return BTPageGetOpaque(page_); }
  [[nodiscard]] int first() const { return P_FIRSTDATAKEY(links()); }

  [[nodiscard]] IndexTuple entry(int at) const {
    return reinterpret_cast<IndexTuple>(PageGetItem(page_, PageGetItemId(page_, at)));
  }

  template <class Test>
  [[nodiscard]] int first_where(int low, Test holds) const {
    for (int high = end(); low < high;) {
      const int middle = (low + high) / 2;
      if (holds(rank_at(middle))) {
        high = middle;
      } else {
        low = middle + 1;
      }
    }
    return low;
  }

  Page page_;
};

Buffer lock_page(Relation index, BlockNumber block) {
  const Buffer buffer = ReadBuffer(index, block);
  LockBuffer(buffer, BT_READ);
  return buffer;
}

std::optional<std::size_t> copy_entries(const TreePage& page, pg::Rank key, bool skips_dead,
                                        std::span<ItemPointerData> rows) {
  const std::optional<int> start = page.is_live_at(0) ? page.start_of_all(key) : std::nullopt;
  if (!start) return std::nullopt;
  std::size_t count = 0;
  for (int at = *start; at < page.end() && page.rank_at(at) == key; ++at) {
    if (skips_dead && page.is_dead(at)) continue;
    const std::span<const ItemPointerData> found = page.rows_at(at);
    if (found.size() > rows.size() - count) return std::nullopt;
    std::ranges::copy(found, rows.data() + count);
    count += found.size();
  }
  return count;
}

}  // namespace

void guess_leaves(Relation index, std::span<const Uuid> keys, BlockNumber* leaves) {
  // The page layout since PostgreSQL 12. Any other is left to the server.
  constexpr std::uint32_t kKnownVersion = 4;
  Buffer buffer = lock_page(index, BTREE_METAPAGE);
  const BTMetaPageData tree = *BTPageGetMeta(BufferGetPage(buffer));
  UnlockReleaseBuffer(buffer);
  const bool is_known = tree.btm_magic == BTREE_MAGIC && tree.btm_version == kKnownVersion &&
                        tree.btm_fastroot != P_NONE;
  std::fill_n(leaves, keys.size(), is_known ? tree.btm_fastroot : InvalidBlockNumber);

  for (std::uint32_t level = is_known ? tree.btm_fastlevel : 0; level > 0; --level) {
    CHECK_FOR_INTERRUPTS();
    for (std::size_t i = 0; i < keys.size();) {
      const BlockNumber block = leaves[i];
      if (block == InvalidBlockNumber) {
        ++i;
        continue;
      }
      buffer = lock_page(index, block);
      const TreePage page(buffer);
      const bool is_live = page.is_live_at(level);
      for (; i < keys.size() && leaves[i] == block; ++i) {
        leaves[i] = is_live ? page.child_for(pg::rank_of(keys[i])) : InvalidBlockNumber;
      }
      UnlockReleaseBuffer(buffer);
    }
  }
}

std::optional<std::size_t> read_leaf(Buffer leaf, Uuid key, bool skips_dead,
                                     std::span<ItemPointerData> rows) {
  LockBuffer(leaf, BT_READ);
  const std::optional<std::size_t> count =
      copy_entries(TreePage(leaf), pg::rank_of(key), skips_dead, rows);
  LockBuffer(leaf, BUFFER_LOCK_UNLOCK);
  return count;
}

}  // namespace tenure::scan
