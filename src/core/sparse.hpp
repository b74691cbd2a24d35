// What few scopes have, by scope. It is read a scope at a time until reading all of it is no dearer
// than the misses so far, and from then on a scope that is absent has nothing.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "core/facts.hpp"
#include "core/flat_map.hpp"
#include "core/holder.hpp"

namespace tenure {

// `Item::from` turns the shares of one scope into a vector of items.
template <class Item>
class Sparse {
 public:
  Sparse(Source& source, ShareKind kind, std::uint64_t& misses)
      : source_(source), kind_(kind), store_misses_(misses) {}

  [[nodiscard]] bool is_known_empty() const { return is_known_empty_; }

  // The items last until the scope is forgotten.
  std::span<const Item> find(Uuid scope) {
    if (is_current() && !is_marked(scope)) [[likely]]
      return {};
    if (const std::vector<Item>* found = table_.find(scope)) return *found;
    return is_current() || !scope ? std::span<const Item>() : load(scope);
  }

  // Whether all is in memory now. It gives up at more than `most` shares.
  bool read_all(std::size_t most) {
    if (is_complete_) {
      for (; stale_count_ > 0; --stale_count_) read(stale_[stale_count_ - 1]);
      is_known_empty_ = table_.size() == 0;
      return true;
    }
    if (most < at_least_) return false;
    ++store_misses_;
    std::vector<Share> all = source_.shares(kind_, {}, most);
    if (all.size() > most) {
      at_least_ = all.size();
      return false;
    }
    for (auto first = all.begin(); first != all.end();) {
      const auto last = std::find_if(first, all.end(),
                                     [&](const Share& share) { return share.key != first->key; });
      if (table_.find(first->key) == nullptr) keep(first->key, {first, last});
      first = last;
    }
    marks_.assign(std::bit_ceil(table_.size() / kScopesPerWord + 1), 0);
    table_.for_each([&](Uuid scope, const std::vector<Item>& /*items*/) { mark(scope); });
    is_known_empty_ = table_.size() == 0;
    return is_complete_ = true;
  }

  template <class Visit>
  void for_each(Visit visit) const {
    table_.for_each([&](Uuid /*scope*/, const std::vector<Item>& items) {
      for (const Item& item : items) visit(item);
    });
  }

  void forget(Uuid scope) noexcept {
    if (const std::vector<Item>* found = table_.find(scope)) heap_ -= bytes_of(*found);
    table_.erase(scope);
    is_known_empty_ = is_known_empty_ && !scope;
    if (!is_complete_ || !scope || std::count(stale_.data(), &stale_[stale_count_], scope) > 0)
      return;
    stale_[stale_count_++] = scope;
    if (stale_count_ == stale_.size()) start_counting();
  }

  void reset() {
    table_.clear();
    marks_ = std::vector<std::uint64_t>();
    heap_ = 0;
    start_counting();
  }

  [[nodiscard]] std::size_t size() const { return table_.size(); }
  // Zero only if it knows nothing.
  [[nodiscard]] std::size_t bytes() const {
    return table_.bytes() + heap_ + marks_.capacity() * sizeof(std::uint64_t);
  }

 private:
  static constexpr std::size_t kFewestMisses = 64;
  static constexpr std::size_t kSharesPerProbe = 8;
  static constexpr std::size_t kMostStale = 32;
  static constexpr std::size_t kScopesPerWord = 4;

  static std::size_t bytes_of(const std::vector<Item>& items) {
    constexpr std::size_t kAllocatorOverhead = 16;
    std::size_t total = 0;
    for (const Item& item : items) total += sizeof(Item) + item.heap_bytes() + kAllocatorOverhead;
    return total;
  }

  [[nodiscard]] bool is_current() const { return is_complete_ && stale_count_ == 0; }

  // The word and the two bits that stand for a scope.
  [[nodiscard]] std::pair<std::size_t, std::uint64_t> mark_of(Uuid scope) const {
    return {(scope.hash() >> 24U) & (marks_.size() - 1), Grants::bits_of(scope)};
  }
  [[nodiscard]] bool is_marked(Uuid scope) const {
    const auto [word, bits] = mark_of(scope);
    return (marks_[word] & bits) == bits;
  }
  void mark(Uuid scope) {
    const auto [word, bits] = mark_of(scope);
    marks_[word] |= bits;
  }

  void start_counting() {
    is_complete_ = false;
    is_known_empty_ = false;
    stale_count_ = 0;
    misses_ = 0;
    at_least_ = 0;
  }

  std::span<const Item> load(Uuid scope) {
    // The first miss asks only whether there is any at all.
    const bool is_due = ++misses_ >= kFewestMisses && std::has_single_bit(misses_);
    if (!read_all(is_due ? misses_ * kSharesPerProbe : 0)) read(scope);
    const std::vector<Item>* found = table_.find(scope);
    return found == nullptr ? std::span<const Item>() : *found;
  }

  void read(Uuid scope) {
    ++store_misses_;
    const std::vector<Share> shares = source_.shares(kind_, scope, Source::kAll);
    if (!shares.empty() || !is_complete_) keep(scope, shares);
  }

  void keep(Uuid scope, std::span<const Share> shares) {
    if (is_complete_) mark(scope);
    heap_ += bytes_of(table_.put(scope, Item::from(shares)));
  }

  FlatMap<std::vector<Item>> table_;
  // While it is complete, a filter that turns most other scopes away faster than the table can.
  std::vector<std::uint64_t> marks_;
  bool is_known_empty_ = false;
  bool is_complete_ = false;  // but for the stale scopes
  std::size_t stale_count_ = 0;
  std::size_t heap_ = 0;
  std::size_t misses_ = 0;
  std::size_t at_least_ = 0;  // shares that there were when reading all last gave up
  Source& source_;
  ShareKind kind_;
  std::uint64_t& store_misses_;
  std::array<Uuid, kMostStale> stale_{};
};

}  // namespace tenure
