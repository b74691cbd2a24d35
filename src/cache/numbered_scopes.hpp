// The integer keys of one type's scopes, for a long statement by someone who may use them all.
//
// Looking each key up costs a probe or a wait for memory. Once that has cost as much as one scan of
// the scopes, they are read into a bitmap, which lasts as long as the call site.
#pragma once

#include <cstdint>
#include <string_view>

#include "cache/view.hpp"
#include "core/flat_map.hpp"

namespace tenure {

class NumberedScopes {
 public:
  // If false, the scope may still exist. Every call must be about the same type.
  bool is_known(View& view, std::string_view type, std::int64_t number) {
    if (version_ != view.version() || !is_read_) [[unlikely]] {
      read_if_cheaper(view, type);
    }
    const std::uint64_t* word = words_.find(word_of(number));
    return word != nullptr && (*word & bit_of(number)) != 0;
  }

 private:
  static constexpr std::uint64_t kWordBits = 64;

  static Uuid word_of(std::int64_t number) {
    return {static_cast<std::uint64_t>(number) / kWordBits, 1};
  }
  static std::uint64_t bit_of(std::int64_t number) {
    return std::uint64_t{1} << (static_cast<std::uint64_t>(number) % kWordBits);
  }

  void read_if_cheaper(View& view, std::string_view type);

  View::Version version_;
  FlatMap<std::uint64_t> words_;
  bool is_read_ = false;
  std::uint64_t rows_ = 0;
  std::uint64_t misses_before_ = 0;
};

}  // namespace tenure
