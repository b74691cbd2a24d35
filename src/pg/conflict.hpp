#pragma once

#include "core/error.hpp"

namespace tenure::pg {

// For a transaction whose snapshot misses a change that matters to it.
inline Error concurrent_change() {
  return {sqlstate::kConcurrentChange, "could not serialize access due to concurrent update", "",
          "The transaction might succeed if retried."};
}

}  // namespace tenure::pg
