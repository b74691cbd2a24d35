// What limit_access has left to the acting user, or to System, until the transaction ends.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "core/chain.hpp"

namespace tenure {

// One call of limit_access. A permission must pass them all.
struct Limit {
  std::optional<std::vector<std::string>> patterns;  // no value: any permission
  Uuid within;                                       // nil: anywhere

  bool operator==(const Limit&) const = default;
};

namespace detail {
extern std::vector<Limit> limits;
}  // namespace detail

inline const std::vector<Limit>& limits() { return detail::limits; }
inline bool is_limited() { return !detail::limits.empty(); }

// A number that no other set of limits has had in this connection; 0 for none.
std::uint64_t limits_version();
// A scope at or below which lies all that they leave; nil if they name none.
Uuid top_of_limits();

// Whether the limits leave the permission on the chain's first scope. True when there are none.
bool within_limit(const Permission& permission, const Chain& chain);
// The same for the scope alone, and for the permission alone.
bool within_limit(const Chain& chain);
bool within_limit(const Permission& permission);

// Nothing takes a limit back, not even a rollback to a savepoint.
void add_limit(Limit limit);

// Who works for the acting user; empty if nobody was named. A later name is appended.
const std::string& agent();
void add_agent(const std::string& name);

void init_limits();

}  // namespace tenure
