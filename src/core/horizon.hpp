// Which transactions a snapshot has seen finish.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <vector>

namespace tenure {

using Xid = std::uint64_t;

struct Horizon {
  Xid xmax = 0;
  std::vector<Xid> running;  // sorted, and all below xmax

  [[nodiscard]] bool has_seen(Xid xid) const {
    return xid < xmax && !std::ranges::binary_search(running, xid);
  }

  // Whether this has seen everything that `earlier` has.
  [[nodiscard]] bool follows(const Horizon& earlier) const {
    return xmax >= earlier.xmax &&
           std::ranges::none_of(running, [&](Xid xid) { return earlier.has_seen(xid); });
  }

  // A lower bound on the transactions that have finished since `earlier`, if any can have.
  [[nodiscard]] std::optional<Xid> first_since(const Horizon& earlier) const {
    for (const Xid xid : earlier.running) {
      if (has_seen(xid)) return xid;
    }
    return xmax > earlier.xmax ? std::optional(earlier.xmax) : std::nullopt;
  }
};

}  // namespace tenure
