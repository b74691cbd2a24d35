#pragma once

#include <algorithm>
#include <chrono>

namespace tenure::mailer {

// `first` after no earlier failure, and twice as long after each, up to `longest`.
inline std::chrono::seconds backoff(std::chrono::seconds first, int earlier_failures,
                                    std::chrono::seconds longest) {
  return std::min(first * (1 << std::clamp(earlier_failures, 0, 20)), longest);
}

}  // namespace tenure::mailer
