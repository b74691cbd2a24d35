// Amounts by component name, and their arithmetic.
#pragma once

#include <algorithm>
#include <cstddef>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "core/error.hpp"

namespace tenure {

inline constexpr std::size_t kMostComponents = 1000;

inline Error too_many_components() {
  return {sqlstate::kPastLimit,
          "limits cannot have more than " + std::to_string(kMostComponents) + " components"};
}

// `Number` is exact, is zero by default, and has +, - and <. Names are borrowed, not copied.
template <class Number>
class BasicLimits {
 public:
  struct Entry {
    std::string_view name;
    Number amount;
  };

  BasicLimits() = default;

  // Takes entries in any order, and refuses those that limits cannot hold.
  explicit BasicLimits(std::vector<Entry> entries) : entries_(std::move(entries)) {
    if (entries_.size() > kMostComponents) throw too_many_components();
    std::ranges::sort(entries_, {}, &Entry::name);
    const auto repeated = std::ranges::adjacent_find(entries_, {}, &Entry::name);
    if (repeated != entries_.end()) throw malformed(repeated->name, "is repeated");
    for (const auto& [name, amount] : entries_) {
      if (name.empty()) throw malformed(name, "has an empty name");
      if (name.front() == ' ' || name.back() == ' ') {
        throw malformed(name, "has spaces around its name");
      }
      if (amount < Number{}) throw malformed(name, "is negative");
    }
  }

  static Error malformed(std::string_view name, std::string_view problem) {
    return {sqlstate::kMalformed,
            "invalid limits: component " + in_quotes(name) + " " + std::string(problem)};
  }

  // In order of name.
  [[nodiscard]] const std::vector<Entry>& entries() const { return entries_; }

  // Null if there is no such component.
  [[nodiscard]] const Number* find(std::string_view name) const {
    const auto found = std::ranges::lower_bound(entries_, name, {}, &Entry::name);
    return found != entries_.end() && found->name == name ? &found->amount : nullptr;
  }

  [[nodiscard]] Number amount_of(std::string_view name) const {
    const Number* amount = find(name);
    return amount != nullptr ? *amount : Number{};
  }

  // The first component that is over its cap, or null. One with no cap is never over.
  [[nodiscard]] const Entry* first_over(const BasicLimits& caps) const {
    for (const Entry& entry : entries_) {
      const Number* cap = caps.find(entry.name);
      if (cap != nullptr && *cap < entry.amount) return &entry;
    }
    return nullptr;
  }

  friend BasicLimits operator+(const BasicLimits& a, const BasicLimits& b) {
    return BasicLimits(combine(a, b, [](const Number& x, const Number& y) { return x + y; }));
  }

  friend BasicLimits operator-(const BasicLimits& a, const BasicLimits& b) {
    std::vector<Entry> left = changes(b, a);
    for (const auto& [name, amount] : left) {
      if (amount < Number{}) {
        throw Error(sqlstate::kInvalidArgument,
                    "subtracting limits would make component " + in_quotes(name) + " negative");
      }
    }
    return BasicLimits(std::move(left));
  }

  // `after` minus `before` for every component of either, in order of name. May be negative.
  static std::vector<Entry> changes(const BasicLimits& before, const BasicLimits& after) {
    return combine(after, before, [](const Number& x, const Number& y) { return x - y; });
  }

 private:
  template <class Operation>
  static std::vector<Entry> combine(const BasicLimits& a, const BasicLimits& b, Operation apply) {
    std::vector<Entry> result;
    std::ranges::set_union(a.entries_, b.entries_, std::back_inserter(result), {}, &Entry::name,
                           &Entry::name);
    for (auto& [name, amount] : result) amount = apply(a.amount_of(name), b.amount_of(name));
    return result;
  }

  std::vector<Entry> entries_;
};

}  // namespace tenure
