#include "guard/author.hpp"

#include <algorithm>

#include "identity/limit.hpp"
#include "pg/values.hpp"
#include "quotas/private_call.hpp"

namespace tenure::guard {
namespace {

pg::Reader roles{"roles_pkey", {{"name", "text"}, {"owner_id", "uuid"}, {"kind", "text"}}};

constexpr const char* kAskAnother = "Ask someone else to make the change.";
constexpr const char* kOnlyWhatIsHeld =
    "You can give, take away or narrow only what you hold yourself.";

}  // namespace

const Subject& Author::subject_at(Instant at) {
  const auto [entry, is_new] = subjects_.try_emplace(at);
  if (is_new) entry->second.load(states_.before().store(), id_, at);
  return entry->second;
}

const Author::RoleFacts& Author::facts_of(Uuid role) {
  const auto [entry, is_new] = roles_.try_emplace(role);
  for (View* view : {&states_.before(), &states_.after()}) {
    if (!is_new || !entry->second.name.empty()) break;
    roles.find(view->tables().snapshot, {pg::borrow(role)}, [&, &facts = entry->second](auto& row) {
      facts = {std::string(row.bytes(0)), row.uuid(1), row.bytes(2) == "offering"};
      return false;
    });
  }
  return entry->second;
}

bool Author::holds(const Permission& permission, Extent extent, Uuid scope, Uuid ignoring,
                   std::optional<Instant> until) {
  const Instant now = states_.before().now();
  const Question question{.permission = permission,
                          .ignoring = ignoring,
                          .lasting_until = until.value_or(now),
                          .as_creator = extent == Extent::kOwnResources,
                          .as_if_active = true};
  // Asked again at the end, by when a narrowing role may have woken.
  Store& store = states_.before().store();
  return is_allowed(store, subject_at(now), question, scope) &&
         (!until || is_allowed(store, subject_at(*until), question, scope));
}

bool Author::prevents_escalation() {
  if (!prevents_escalation_) {
    prevents_escalation_ =
        pg::to_bytes(call_private("setting", {pg::from_bytes("prevent_escalation"),
                                              pg::array_of(std::span<const Uuid>())})) != "false";
  }
  return *prevents_escalation_;
}

void Author::refuse(const std::string& message, const std::string& detail,
                    const std::string& hint) const {
  if (!change_.refusal.empty()) {
    throw Error(sqlstate::kNotAllowed, "permission denied: " + change_.refusal, "",
                "Ask someone who may to invite you again.");
  }
  throw Error(sqlstate::kNotAllowed, "permission denied: " + message, detail, hint);
}

void Author::refuse_missing(const Permission& permission, Uuid scope, Uuid role, const char* rule) {
  std::string name = permission.name;
  const bool is_wildcard = name.find(kAnything) != std::string::npos;
  std::ranges::replace(name, kAnything, '*');
  refuse((is_wildcard ? "a wildcard that covers " : "") + name + " is needed on " +
             states_.describe(scope),
         "The change concerns " +
             (states_.before().hides(scope) ? "a role there"
                                            : "role " + in_quotes(facts_of(role).name)) +
             ", which allows it. " + rule,
         is_wildcard ? "A wildcard also matches permissions that are registered later. Name each "
                       "permission instead."
                     : kAskAnother);
}

// The right to make the change must come from elsewhere than the scope, and last as long as the
// gain.
void Author::require_independence(const Gain& gain) {
  if (subject().flags.is_staff) return;
  const bool is_local = gain.cause == Cause::kLocalMove;
  std::string needed = change_.authorities.empty() && !is_local ? "a permission" : "";
  for (const auto& [name, scope] : change_.authorities) {
    Store& store = states_.before().store();
    // Who joins an account is authorized there, and gains elsewhere only what they hold already.
    const Uuid where = is_local || gain.cause == Cause::kNamedGrant ? scope : gain.scope;
    if (store.scope(where) && !holds(store.catalog().permission(name), Extent::kAll, where,
                                     is_local ? Uuid{} : gain.scope, gain.until)) {
      needed = name;
    }
  }
  if (needed.empty()) return;
  refuse("this would add to your own access on " + states_.describe(gain.scope),
         "That requires " + needed + " from a scope above, through a grant that lasts as long.",
         kAskAnother);
}

void Author::give(const Gain& gain) {
  const Permission& permission = gain.permission;
  const bool is_acting = !change_.author;
  if (is_acting && !within_limit(permission, Chain(states_.before().store(), gain.scope))) {
    refuse_missing(permission, gain.scope, gain.role, "It is beyond what limit_access has left.");
  }
  if (!id_ && is_acting && states_.before().identity().asker.is_system) return;

  const bool adds_to_own =
      gain.is_own && (gain.cause == Cause::kNamedGrant ||
                      !holds(permission, gain.extent, gain.scope, {}, gain.until));
  if (adds_to_own) {
    if (gain.cause == Cause::kRoleEdit && facts_of(gain.role).is_offerings) {
      refuse("you cannot add to offering role " + in_quotes(facts_of(gain.role).name) +
                 ", which you hold",
             "", kAskAnother);
    }
    require_independence(gain);
  }
  if (gain.cause == Cause::kLocalMove ||
      (adds_to_own ? holds(permission, gain.extent, gain.scope, gain.scope, gain.until)
                   : holds(permission, gain.extent, gain.scope)) ||
      // Its provider chose them.
      (!permission.is_shipped && !gain.is_wildcard && facts_of(gain.role).is_offerings) ||
      !prevents_escalation()) {
    return;
  }
  refuse_missing(permission, gain.scope, gain.role,
                 adds_to_own
                     ? "To add to your own access you must hold it from a scope above, for as long."
                     : kOnlyWhatIsHeld);
}

void Author::take(const Grant& grant) {
  if (!id_ && !change_.author && states_.before().identity().asker.is_system) return;
  Store& store = states_.before().store();
  const Chain chain(store, grant.scope);
  for (const Permission* permission : store.catalog().all_permissions()) {
    // Nobody above a scope holds what does not inherit, and they must still be able to revoke it.
    const Extent extent =
        permission->inherits ? conferred(store, grant, *permission, chain) : Extent::kNone;
    if (extent == Extent::kNone || holds(*permission, extent, grant.scope)) continue;
    const RoleFacts& role = facts_of(grant.role);
    if (role.is_offerings && !permission->is_shipped) continue;
    const bool is_foreign = role.owner && !is_within(chain, customer_of(store, role.owner));
    if (is_foreign || !prevents_escalation()) return;
    refuse_missing(*permission, grant.scope, grant.role, kOnlyWhatIsHeld);
  }
}

}  // namespace tenure::guard
