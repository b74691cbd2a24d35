#include <cstddef>
#include <optional>
#include <string_view>

#include "cache/passed_keys.hpp"
#include "cache/query.hpp"
#include "pg/values.hpp"

namespace tenure {
namespace {

constexpr std::uint64_t kFewestRows = 32;
// What they cost, in rows of a scan.
constexpr std::uint64_t kCostOfLookup = 8;
constexpr std::uint64_t kCostOfMiss = 32;
// The planner calls for workers only when there is much to do.
constexpr std::uint64_t kEagernessInParallel = 64;

pg::Reader keys{"scopes_pkey", {{"scope_type", "text"}, {"external_key", "text"}}};

}  // namespace

void PassedKeys::start_over(View& view, const Asker& asker) {
  move_ = view.version().move;
  asker_ = asker;
  rows_ = 0;
  next_review_ = kFewestRows;
  misses_before_ = view.store().counts().misses;
  is_keeping_ = false;
  words_.clear();
  last_ = {};
}

void PassedKeys::add(std::int64_t key) {
  if (!is_keeping_) return;
  last_ = {};
  if (std::uint64_t* word = words_.find(word_of(key))) {
    *word |= bit_of(key);
  } else if (FlatMap<std::uint64_t>::bytes_for(words_.size() + 1) <= work_mem * std::size_t{1024}) {
    words_.put(word_of(key), bit_of(key));
  }
}

void PassedKeys::review(View& view, FunctionCallInfo fcinfo) {
  const Form& form = form::kOwnKey;
  is_keeping_ = pg::is_constant_argument(fcinfo, form.permission) &&
                pg::is_constant_argument(fcinfo, form.type) && !is_limited();
  if (!is_keeping_ || !(asker_.is_system || view.store().user(asker_.user).flags().is_staff))
    return;

  const std::uint64_t misses = view.store().counts().misses - misses_before_;
  const std::uint64_t spent = rows_ * kCostOfLookup + misses * kCostOfMiss;
  if (spent * (IsInParallelMode() ? kEagernessInParallel : 1) < view.tables().scope_count()) {
    next_review_ *= 2;
    return;
  }
  // Raises if the permission is not registered.
  if (!Query::read(view, form, fcinfo->args, true)) return;
  const std::string_view type = pg::to_bytes(PG_GETARG_DATUM(form.type));
  keys.scan(view.tables().snapshot, [&](const pg::Row& row) {
    if (row.bytes(0) != type) return true;
    if (const std::optional<std::int64_t> number = number_from_key(row.bytes(1))) add(*number);
    return true;
  });
}

}  // namespace tenure
