// What the verdict is made from, and where it gets it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <limits>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/uuid.hpp"

namespace tenure {

using Instant = std::int64_t;
inline constexpr Instant kForever = std::numeric_limits<Instant>::max();
inline constexpr Instant kDay = 86'400'000'000;
inline constexpr std::size_t kDeepestTree = 32;

// The shipped role PROJECT.ADMIN, 7e000000-0000-4000-8000-000000000004.
Uuid project_admin_role();
// The shipped role CUSTOMER.OWNER, 7e000000-0000-4000-8000-000000000001.
Uuid customer_owner_role();

enum class Side : std::uint8_t { kConsumer, kProvider, kBoth };

struct PermissionFacts {
  std::string name;
  Side side = Side::kConsumer;
  bool is_shipped = false;
  bool inherits = true;
  bool needs_active = false;
  bool lists_shipped_type = false;  // it is <TYPE>.LIST of a shipped scope type
};

enum class Effect : std::uint8_t { kNone, kAllow, kAllowOwn, kDeny };

inline bool may_allow(Effect effect) {
  return effect == Effect::kAllow || effect == Effect::kAllowOwn;
}

inline std::string_view name_of(Effect effect) {
  return effect == Effect::kAllow ? "allow" : (effect == Effect::kAllowOwn ? "allow_own" : "deny");
}

struct Rule {
  std::string pattern;
  Effect effect = Effect::kNone;
  Uuid included{};  // the role that it comes from, unless it is the role's own
};

// `type` and `key` last only as long as the call that hands them over.
struct ScopeFacts {
  Uuid id;
  Uuid parent;
  Uuid link;  // a resource's offering, or an account's role
  Uuid creator;
  std::string_view type;
  std::string_view key;
  bool is_removed = false;
  bool is_shared = false;
};

// What says whether a project or a customer is active. Days count from where instants do.
struct Activity {
  bool is_halted = false;  // suspended, blocked or archived
  std::optional<std::int32_t> end_day;
  std::optional<std::int32_t> grace_days;
};

// What ties a holder to a scope.
enum class Tie : std::uint8_t {
  kGrant,
  kProjectRole,  // lasts as long as the holder's last grant at or below the project
  kMembership,   // repeats a grant on an account, other than an account's
};

enum class Audience : std::uint8_t { kNamed, kAnyone, kUsers };

struct Grant {
  Uuid scope;
  Uuid role;
  Instant until = kForever;
  Tie tie = Tie::kGrant;
  bool is_owner = false;
  Audience audience = Audience::kNamed;
  // No fact, but room that Grants uses: the nth of a holder's says where their nth bucket begins.
  std::uint32_t bucket_start = 0;
};

enum class ShareKind : std::uint8_t { kPrivate, kPublic, kMembers };

// A private scope; a public grant, under its scope; or a grant to the members of a scope, under
// that.
struct Share {
  Uuid key;
  Uuid holder;   // the same for all grants to the same members
  Uuid holding;  // the role that those must have, if any
  Grant grant;
};

struct UserFlags {
  bool exists = false;
  bool is_active = false;
  bool is_staff = false;
  bool is_support = false;
};

// The tables, under one snapshot. Grants include those that have lapsed but are not revoked.
class Source {
 public:
  using ScopeVisitor = std::function<void(const ScopeFacts&)>;
  using UserVisitor = std::function<void(Uuid, UserFlags, std::span<Grant>)>;

  static constexpr std::size_t kAll = std::numeric_limits<std::size_t>::max();

  Source() = default;
  Source(const Source&) = delete;
  Source& operator=(const Source&) = delete;
  virtual ~Source() = default;

  virtual void scope(Uuid id, const ScopeVisitor& visit) = 0;
  virtual void scope_by_key(std::string_view type, std::string_view key,
                            const ScopeVisitor& visit) = 0;
  virtual void children(Uuid parent, const ScopeVisitor& visit) = 0;
  virtual void resources_of(Uuid offering, const ScopeVisitor& visit) = 0;
  virtual void shared_offerings(const ScopeVisitor& visit) = 0;
  virtual void all_scopes(const ScopeVisitor& visit) = 0;
  virtual void all_scope_ids(const std::function<void(Uuid)>& visit) = 0;
  virtual bool is_scope_type(std::string_view name) = 0;

  virtual UserFlags user(Uuid id) = 0;
  virtual std::vector<Grant> grants(Uuid holder, bool is_account) = 0;
  virtual void all_users(const UserVisitor& visit) = 0;
  virtual std::vector<Uuid> invited_to(Uuid user, std::span<const Uuid> accounts, Instant now) = 0;
  // Those that have a live grant on exactly that scope.
  virtual std::vector<Uuid> accounts_on(Uuid scope, Instant now) = 0;

  // Those under one key, or for nil under each key in turn. It may stop at more than `most`.
  virtual std::vector<Share> shares(ShareKind kind, Uuid key, std::size_t most) = 0;
  virtual std::optional<bool> allows_public(Uuid customer) = 0;
  virtual Activity activity(Uuid scope) = 0;

  // Its own only.
  virtual std::vector<Rule> rules(Uuid role) = 0;
  virtual std::vector<Uuid> included_roles(Uuid role) = 0;
  virtual std::optional<PermissionFacts> permission(std::string_view name) = 0;
  virtual std::vector<PermissionFacts> all_permissions() = 0;

  // Rough row counts.
  virtual std::size_t scope_count() = 0;
  virtual std::size_t user_count() = 0;
  virtual std::size_t grant_count() = 0;

  // Called in long loops. May throw, to cancel.
  virtual void keep_alive() = 0;
};

}  // namespace tenure
