// An open-addressing hash table keyed by uuid, with keys and values in one array.
#pragma once

#include <sys/mman.h>

#include <cstddef>
#include <cstdlib>
#include <memory>
#include <new>
#include <utility>

#include "core/prefetch.hpp"
#include "core/uuid.hpp"

namespace tenure {

// The nil key marks an empty slot, so it is never found and must not be put. Any put or erase
// moves values.
template <class Value>
class FlatMap {
 public:
  FlatMap() = default;
  FlatMap(const FlatMap&) = delete;
  FlatMap& operator=(const FlatMap&) = delete;
  ~FlatMap() { clear(); }

  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] std::size_t bytes() const { return capacity_ * sizeof(Slot); }

  // The key's own slot and the next, in one of which it nearly always is.
  void prefetch(Uuid key) const {
    if (capacity_ == 0) return;
    const std::size_t at = home(key);
    prefetch_line(slots_ + at);
    if constexpr (2 * sizeof(Slot) > kCacheLine) prefetch_line(slots_ + next(at));
  }

  Value* find(Uuid key) {
    Slot* slot = slot_of(key);
    return slot == nullptr ? nullptr : &slot->value;
  }

  template <class Visit>
  void for_each(Visit visit) const {
    for (std::size_t at = 0; at < capacity_; ++at) {
      if (slots_[at].key) visit(slots_[at].key, slots_[at].value);
    }
  }

  // The key must be absent.
  Value& put(Uuid key, Value value) {
    if (!fits(size_ + 1, capacity_)) reserve(size_ + 1);
    ++size_;
    return place(key, std::move(value));
  }

  void erase(Uuid key) {
    Slot* slot = slot_of(key);
    if (slot == nullptr) return;
    // Close the gap with each later entry of the run that may stand there.
    auto gap = static_cast<std::size_t>(slot - slots_);
    for (std::size_t at = next(gap); slots_[at].key; at = next(at)) {
      if (distance(home(slots_[at].key), at) >= distance(gap, at)) {
        slots_[gap] = std::move(slots_[at]);
        gap = at;
      }
    }
    slots_[gap] = Slot{};
    --size_;
  }

  void reserve(std::size_t count) {
    if (fits(count, capacity_)) return;
    const std::size_t capacity = capacity_for(count);
    Slot* old_slots = std::exchange(slots_, allocate(capacity));
    const std::size_t old_capacity = std::exchange(capacity_, capacity);
    shift_ = kHashBits - __builtin_ctzll(capacity);
    for (std::size_t at = 0; at < old_capacity; ++at) {
      if (old_slots[at].key) place(old_slots[at].key, std::move(old_slots[at].value));
    }
    release(old_slots, old_capacity);
  }

  void clear() {
    release(std::exchange(slots_, nullptr), std::exchange(capacity_, 0));
    size_ = 0;
  }

  static std::size_t bytes_for(std::size_t count) { return capacity_for(count) * sizeof(Slot); }

 private:
  struct Slot {
    Uuid key;
    [[no_unique_address]] Value value{};
  };

  static constexpr int kHashBits = 64;
  static constexpr std::size_t kCacheLine = 64;
  // Up to here the allocator is much faster without an alignment.
  static constexpr std::size_t kSmall = 1000;
  // A multiple of every system's ordinary page.
  static constexpr std::size_t kLargePage = std::size_t{128} << 10U;
  static constexpr std::size_t kHugePage = std::size_t{2} << 20U;

  static bool fits(std::size_t count, std::size_t capacity) { return count * 4 <= capacity * 3; }

  static std::size_t capacity_for(std::size_t count) {
    std::size_t capacity = 16;
    while (!fits(count, capacity)) capacity *= 2;
    return capacity;
  }

  // A lookup in a large table waits mostly for address translation, unless its pages are huge.
  static Slot* allocate(std::size_t capacity) {
    const std::size_t bytes = capacity * sizeof(Slot);
    const std::size_t alignment = bytes >= kHugePage    ? kHugePage
                                  : bytes >= kLargePage ? kLargePage
                                  : bytes > kSmall      ? kCacheLine
                                                        : alignof(std::max_align_t);
    void* memory = nullptr;
    if (posix_memalign(&memory, alignment, bytes) != 0) throw std::bad_alloc();
#ifdef MADV_HUGEPAGE
    if (bytes >= kHugePage) madvise(memory, bytes, MADV_HUGEPAGE);
#endif
    auto* slots = static_cast<Slot*>(memory);
    std::uninitialized_value_construct_n(slots, capacity);
    return slots;
  }

  static void release(Slot* slots, std::size_t capacity) {
    std::destroy_n(slots, capacity);
    // The allocator would keep the pages, and the process would stay larger than its cache.
    const std::size_t bytes = capacity * sizeof(Slot) / kLargePage * kLargePage;
    if (bytes > 0) madvise(static_cast<void*>(slots), bytes, MADV_DONTNEED);
    std::free(slots);  // NOLINT(cppcoreguidelines-no-malloc): pairs with posix_memalign
  }

  [[nodiscard]] std::size_t home(Uuid key) const {
    return (key.hash() >> shift_) & (capacity_ - 1);
  }
  [[nodiscard]] std::size_t next(std::size_t at) const { return (at + 1) & (capacity_ - 1); }
  [[nodiscard]] std::size_t distance(std::size_t from, std::size_t to) const {
    return (to - from) & (capacity_ - 1);
  }

  Slot* slot_of(Uuid key) {
    if (size_ == 0 || !key) return nullptr;
    for (std::size_t at = home(key);; at = next(at)) {
      if (slots_[at].key == key) return slots_ + at;
      if (!slots_[at].key) return nullptr;
    }
  }

  Value& place(Uuid key, Value&& value) {
    std::size_t at = home(key);
    while (slots_[at].key) at = next(at);
    slots_[at].key = key;
    return slots_[at].value = std::move(value);
  }

  Slot* slots_ = nullptr;
  std::size_t capacity_ = 0;
  std::size_t size_ = 0;
  int shift_ = kHashBits - 1;
};

}  // namespace tenure
