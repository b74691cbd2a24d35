// What the fuzz targets share. tools/fuzz builds and runs them.
#pragma once

#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <string_view>

#include "core/error.hpp"

namespace tenure::fuzz {

// Each target defines this.
void test_one(std::string_view input);

inline void check(bool holds, const char* promise) {
  if (holds) return;
  static_cast<void>(std::fprintf(stderr, "broken promise: %s\n", promise));
  std::abort();
}

// Whether `read` took its input. It may refuse only as bad input is refused.
template <class Read>
bool accepts(const Read& read) {
  try {
    read();
    return true;
  } catch (const Error& error) {
    const std::string_view code = error.code();
    check(code.starts_with("22") || code == sqlstate::kPastLimit, "a refusal has its SQLSTATE");
    return false;
  }
}

// Takes what comes before the first `mark` off the input.
inline std::string_view take_until(std::string_view& input, char mark) {
  const std::string_view piece = input.substr(0, input.find(mark));
  input.remove_prefix(piece.size() < input.size() ? piece.size() + 1 : piece.size());
  return piece;
}

}  // namespace tenure::fuzz

// NOLINTNEXTLINE(misc-definitions-in-headers): each target is one file.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  tenure::fuzz::test_one({reinterpret_cast<const char*>(data), size});
  return 0;
}
