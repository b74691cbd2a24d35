// The one evaluator. Checks, lists, explanations and the guards on changes all come here.
#pragma once

#include <cstdint>
#include <limits>
#include <span>
#include <vector>

#include "core/chain.hpp"
#include "core/subject.hpp"

namespace tenure {

// What became of one grant on the chain.
enum class Outcome : std::uint8_t {
  kAllows,
  kLapsed,
  kNoRule,
  kDenied,
  kNotOwn,
  kWrongSide,
  kRemovedProject,
  kNotPublic,
  kPublicOff,
  kNotInherited,
  kPrivate,
  kInactive,
  kProjectRole,
  kAccountRole,
};

struct Finding {
  Outcome outcome = Outcome::kAllows;
  Grant grant;
  Uuid account;  // that holds the grant; nil for the user's own
  // For kProjectRole and kAccountRole: the role in the way, and the account that has it, if any.
  Uuid narrowing_role;
  Uuid narrowing_account;
  // For a grant to the members of a scope: that scope, and the role that they must have, if any.
  Uuid members_of;
  Uuid holding;
};

struct Question {
  const Permission& permission;
  // If set, only grants exactly on these scopes count, whatever the permission's side.
  const std::vector<Uuid>* only = nullptr;
  // Grants on this scope do not count.
  Uuid ignoring{};
  // Nor do those that end before this.
  Instant lasting_until = std::numeric_limits<Instant>::min();
  // Counts allow_own as allow.
  bool as_creator = false;
  // Public grants do not count.
  bool named_only = false;
  // Takes every project and customer for active.
  bool as_if_active = false;
  // If set, every grant on either chain is judged and reported here.
  std::vector<Finding>* findings = nullptr;
};

// Whether the subject's grants give the permission on the chain's first scope.
bool grants_allow(Store& store, const Subject& subject, const Question& question,
                  const Chain& chain);

// The whole verdict.
[[gnu::always_inline]] inline bool is_allowed(Store& store, const Subject& subject,
                                              const Question& question, Uuid scope) {
  if (!subject.flags.is_active) return false;
  if (subject.flags.is_staff) return store.has_scope(scope);
  return grants_allow(store, subject, question, Chain(store, scope));
}

// What a grant's role, and owning the project, say of a permission.
inline Effect effect_of(Store& store, const Grant& grant, const Permission& permission) {
  if (grant.audience != Audience::kNamed && !permission.may_be_public) return Effect::kNone;
  return grant.is_owner && permission.is_owners ? Effect::kAllow
                                                : store.effect(grant.role, permission);
}

// Whether no project or customer in the chain is suspended, expired, blocked or archived.
bool is_active(Store& store, const Chain& chain, Instant now);

// The setting allow_public, at that link of the chain.
bool allows_public(Store& store, const Chain& chain, const Link* from);

// <TYPE>.<action> for the nearest type in the chain that has it.
const Permission* permission_for(Store& store, const Chain& chain, std::string_view action);

// As in Question; and whether the application's own permissions are exempt.
struct Terms {
  Uuid ignoring;
  Instant lasting_until = std::numeric_limits<Instant>::min();
  bool shipped_only = false;
};

// A permission that granting the role on the scope would confer and that the subject lacks there.
const Permission* missing_permission(Store& store, const Subject& subject, Uuid role, Uuid scope,
                                     const Terms& terms);

}  // namespace tenure
