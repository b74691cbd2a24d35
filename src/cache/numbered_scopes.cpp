#include <bit>
#include <optional>

#include "cache/numbered_scopes.hpp"
#include "cache/query.hpp"

extern "C" {
#include "access/parallel.h"
}

namespace tenure {
namespace {

// What they cost, in rows of a scan.
constexpr std::uint64_t kCostOfLookup = 2;
constexpr std::uint64_t kCostOfMiss = 16;
// The planner calls for workers only when there is much to do.
constexpr std::uint64_t kEagernessOfWorker = 64;
constexpr std::uint64_t kFewestRows = 64;

pg::Reader keys{"scopes_pkey", {{"scope_type", "text"}, {"external_key", "text"}}};

}  // namespace

void NumberedScopes::read_if_cheaper(View& view, std::string_view type) {
  const std::uint64_t misses = view.store().counts().misses;
  if (version_ != view.version()) {
    // An eviction changes the version too, and is no reason to begin the count again.
    if (is_read_ || version_.move != view.version().move) {
      rows_ = 0;
      misses_before_ = misses;
    }
    version_ = view.version();
    words_.clear();
    is_read_ = false;
  }
  if (++rows_ < kFewestRows || !std::has_single_bit(rows_)) return;
  const std::uint64_t spent = rows_ * kCostOfLookup + (misses - misses_before_) * kCostOfMiss;
  if (spent * (IsParallelWorker() ? kEagernessOfWorker : 1) < view.tables().scope_count()) return;

  const std::size_t most = work_mem * std::size_t{1024};
  keys.scan(view.tables().snapshot, [&](const pg::Row& row) {
    const std::optional<std::int64_t> number =
        row.bytes(0) == type ? number_from_key(row.bytes(1)) : std::nullopt;
    if (!number) return true;
    if (std::uint64_t* word = words_.find(word_of(*number))) {
      *word |= bit_of(*number);
      return true;
    }
    if (FlatMap<std::uint64_t>::bytes_for(words_.size() + 1) > most) return false;
    words_.put(word_of(*number), bit_of(*number));
    return true;
  });
  is_read_ = true;
}

}  // namespace tenure
