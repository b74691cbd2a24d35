#include "core/visible.hpp"

#include <algorithm>

#include "core/pure.hpp"

namespace tenure {
namespace {

bool is_around_projects(ScopeType type) {
  return type == ScopeType::kCustomer || type == ScopeType::kAccount;
}

}  // namespace

bool Visible::is_total() const {
  return Filter::is_total() || (subject().flags.is_active && subject().flags.is_support);
}

// permission_for, remembered.
const Permission* Visible::list_permission(const Chain& chain) {
  for (const Link& link : chain) {
    const auto number = static_cast<std::size_t>(link.node.type);
    if (number >= list_permissions_.size()) list_permissions_.resize(number + 1);
    std::optional<const Permission*>& known = list_permissions_[number];
    if (!known) known = store().catalog().permission_of(link.node.type, "LIST");
    if (*known != nullptr) return *known;
  }
  return nullptr;
}

bool Visible::has_grant_on(const Chain& chain) const {
  const Link* project = chain.nearest(ScopeType::kProject);
  if (project != nullptr && project->node.is_removed) return false;
  const auto is_live = [&](const Grant& grant) { return grant.until >= subject().now; };
  bool found = false;
  subject().for_each_holding([&](const Grants& held, Instant /*until*/) {
    found = found || std::ranges::any_of(held.on(chain.begin()->id), is_live);
  });
  return found;
}

const std::vector<Uuid>& Visible::invitations() {
  if (!invitations_) {
    std::vector<Uuid> accounts;
    for (const Membership& membership : subject().accounts) accounts.push_back(membership.account);
    std::vector<Uuid> scopes = store().source().invited_to(subject().id, accounts, subject().now);
    std::sort(scopes.begin(), scopes.end());
    invitations_ = std::move(scopes);
  }
  return *invitations_;
}

// The customers of the user's projects, and the accounts on their teams.
const std::vector<Uuid>& Visible::around_projects() {
  if (!around_projects_) {
    std::vector<Uuid> scopes;
    subject().for_each_grant([&](const Grant& grant) {
      const ScopeNode project = store().scope(grant.scope);
      if (project.type != ScopeType::kProject || project.is_removed) return;
      scopes.push_back(project.parent);
      for (const Uuid account : store().source().accounts_on(grant.scope, subject().now)) {
        scopes.push_back(account);
      }
    });
    std::sort(scopes.begin(), scopes.end());
    scopes.erase(std::unique(scopes.begin(), scopes.end()), scopes.end());
    around_projects_ = std::move(scopes);
  }
  return *around_projects_;
}

bool Visible::admits(const Chain& chain) {
  const Permission* list = list_permission(chain);
  if ((list != nullptr &&
       grants_allow(store(), subject(), {.permission = *list, .named_only = teams_}, chain)) ||
      has_grant_on(chain)) {
    return true;
  }
  const Link& scope = *chain.begin();
  if (teams_ || subject().is_anonymous()) return false;
  if (is_around_projects(scope.node.type) &&
      std::binary_search(around_projects().begin(), around_projects().end(), scope.id)) {
    return true;
  }
  return scope.node.is_shared ||
         std::binary_search(invitations().begin(), invitations().end(), scope.id);
}

std::optional<Filter::Candidates> Visible::candidates(std::size_t effort) {
  std::vector<const Permission*> lists;
  for (const Permission* permission : store().catalog().all_permissions()) {
    if (permission->name.ends_with(".LIST")) lists.push_back(permission);
  }
  Candidates found;
  found.through_offerings = true;
  subject().for_each_grant([&](const Grant& grant) {
    const bool lists_any = std::ranges::any_of(lists, [&](const Permission* permission) {
      return may_allow(effect_of(store(), grant, *permission));
    });
    (lists_any ? found.trees : found.scopes).push_back(grant.scope);
  });
  if (teams_) return found;
  if (!add_public(found.trees, lists, effort)) return std::nullopt;
  if (subject().is_anonymous()) return found;

  found.scopes.insert(found.scopes.end(), invitations().begin(), invitations().end());
  if (type() == ScopeType::kNone || is_around_projects(type())) {
    found.scopes.insert(found.scopes.end(), around_projects().begin(), around_projects().end());
  }
  if (type() == ScopeType::kNone || type() == ScopeType::kOffering) {
    store().source().shared_offerings(
        [&](const ScopeFacts& offering) { found.scopes.push_back(offering.id); });
  }
  return found;
}

}  // namespace tenure
