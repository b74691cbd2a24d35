// The caller's access level, and whom the session claims to be.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "pg/tables.hpp"

namespace tenure {

// In rising order of trust.
enum class Level : std::uint8_t { kLogin, kJwt, kApplication, kAdmin };

std::string_view name_of(Level level);

// Grows whenever a level or the name given to act_as may have changed.
extern std::uint64_t access_changes;

namespace detail {
extern Oid levelled_role;
extern Level known_level;
Level work_out_level();
}  // namespace detail

// Throws 42501 for a role that has none.
inline Level access_level() {
  return GetOuterUserId() == detail::levelled_role && !InSecurityRestrictedOperation()
             ? detail::known_level
             : detail::work_out_level();
}

inline bool is_trusted(Level level) { return level >= Level::kApplication; }

// Whether the role has a level at all.
bool has_access();

// Whether a change to a bound table is being mirrored. Its writer may be anonymous, or have no
// level.
bool is_mirroring();

struct Claim {
  Uuid user;  // nil if there is none, or it is malformed
  bool is_system = false;
};

// The identity that counts at this level.
Claim read_claim(Level level, const pg::Tables& tables);

// Whether the token differs from what read_claim last saw.
bool jwt_claims_changed();

// Empty if there is none.
const std::string& token_subject();

// No value clears it, and nil is anonymous at any level.
void set_acting_user(std::optional<Uuid> user, bool local);

void init_access();

}  // namespace tenure
