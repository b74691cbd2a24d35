// Who makes a change, and what they may give or take on the strength of what they held before it.
#pragma once

#include <map>
#include <optional>
#include <string>

#include "guard/routes.hpp"
#include "guard/states.hpp"

namespace tenure::guard {

// How a permission comes to someone.
enum class Cause : std::uint8_t {
  kNamedGrant,  // it would outlast whatever else gives them the permission
  kRoleEdit,
  kLocalMove,  // inside one customer
  kOther,
};

struct Gain {
  const Permission& permission;  // of the state before
  Extent extent;
  Uuid scope;
  Uuid role;
  Instant until;
  Cause cause;
  bool is_own;
  // It stands for permissions that are yet to be registered, at a scope that defines the role.
  bool is_wildcard = false;
};

class Author {
 public:
  Author(const Change& change, States& states, Uuid user)
      : change_(change), states_(states), id_(user) {}

  [[nodiscard]] Uuid id() const { return id_; }
  const Subject& subject() { return subject_at(states_.before().now()); }
  // Call it when the store may have evicted.
  void forget() { subjects_.clear(); }

  // These throw 42501 unless the author may.
  void give(const Gain& gain);
  void take(const Grant& grant);

 private:
  struct RoleFacts {
    std::string name;
    Uuid owner;
    bool is_offerings = false;
  };

  const Subject& subject_at(Instant at);
  const RoleFacts& facts_of(Uuid role);
  bool holds(const Permission& permission, Extent extent, Uuid scope, Uuid ignoring = {},
             std::optional<Instant> until = {});
  void require_independence(const Gain& gain);
  bool prevents_escalation();
  [[noreturn]] void refuse(const std::string& message, const std::string& detail,
                           const std::string& hint) const;
  [[noreturn]] void refuse_missing(const Permission& permission, Uuid scope, Uuid role,
                                   const char* rule);

  const Change& change_;
  States& states_;
  Uuid id_;
  std::map<Instant, Subject> subjects_;
  std::map<Uuid, RoleFacts> roles_;
  std::optional<bool> prevents_escalation_;
};

// What stands for a wildcard in the name of a permission that is only supposed.
inline constexpr char kAnything = '~';

}  // namespace tenure::guard
