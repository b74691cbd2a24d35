#pragma once

#include <cstdint>
#include <cstring>

namespace tenure {

// The 16 bytes of a uuid. Nothing stored has the nil id, so it stands for "none".
struct Uuid {
  std::uint64_t front = 0;
  std::uint64_t back = 0;

  static Uuid from_bytes(const void* bytes) {
    Uuid id;
    std::memcpy(static_cast<void*>(&id), bytes, sizeof id);
    return id;
  }

  explicit operator bool() const { return (front | back) != 0; }

  friend bool operator==(Uuid a, Uuid b) { return ((a.front ^ b.front) | (a.back ^ b.back)) == 0; }

  // A total order for searching; not the order of PostgreSQL's uuid type.
  friend bool operator<(Uuid a, Uuid b) {
    return a.front != b.front ? a.front < b.front : a.back < b.back;
  }

  // Applications choose ids, often counters, so every input bit must reach every output bit.
  [[nodiscard]] std::uint64_t hash() const {
    constexpr std::uint64_t kOdd = 0x9e3779b97f4a7c15U;
    std::uint64_t mixed = (front ^ (front >> 32U)) * kOdd + back;
    mixed = (mixed ^ (mixed >> 32U)) * kOdd;
    return (mixed ^ (mixed >> 29U)) * kOdd;
  }
};

}  // namespace tenure
