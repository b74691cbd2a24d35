// The integer keys that are known to pass one call site of has_permission_on_key.
//
// To look a key up costs far more than to test a bit, so a statement with many rows remembers those
// that have passed. For staff, once the lookups have cost as much as one scan of the scopes, it
// reads all the keys at once. It takes at most work_mem.
#pragma once

#include <cstdint>
#include <utility>

#include "cache/view.hpp"
#include "core/flat_map.hpp"
#include "identity/limit.hpp"

namespace tenure {

class PassedKeys {
 public:
  // Call it for each row of the form without a user. If false, the key may pass all the same.
  bool contains(FunctionCallInfo fcinfo, std::int64_t key) {
    View& view = statement_view();
    const Asker& asker = view.identity().asker;
    if (view.version().move != move_ || asker.user != asker_.user ||
        asker.is_system != asker_.is_system) [[unlikely]] {
      start_over(view, asker);
    }
    if (++rows_ == next_review_) [[unlikely]]
      review(view, fcinfo);
    if (last_.first != word_of(key)) {
      const std::uint64_t* word = words_.find(word_of(key));
      last_ = {word_of(key), word == nullptr ? 0 : *word};
    }
    return (last_.second & bit_of(key)) != 0 && !is_limited();
  }

  // The key of the last row has passed.
  void add(std::int64_t key);

 private:
  static constexpr std::uint64_t kWordBits = 64;

  static Uuid word_of(std::int64_t key) { return {static_cast<std::uint64_t>(key) / kWordBits, 1}; }
  static std::uint64_t bit_of(std::int64_t key) {
    return std::uint64_t{1} << (static_cast<std::uint64_t>(key) % kWordBits);
  }

  void start_over(View& view, const Asker& asker);
  void review(View& view, FunctionCallInfo fcinfo);

  std::uint64_t move_ = 0;
  Asker asker_;
  std::uint64_t rows_ = 0;
  std::uint64_t next_review_ = 0;
  std::uint64_t misses_before_ = 0;
  bool is_keeping_ = false;
  FlatMap<std::uint64_t> words_;
  std::pair<Uuid, std::uint64_t> last_;  // neighbouring rows tend to have neighbouring keys
};

}  // namespace tenure
