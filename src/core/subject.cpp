#include "core/subject.hpp"

#include <algorithm>

#include "core/chain.hpp"
#include "core/pure.hpp"

namespace tenure {

Instant Subject::steady_until() const {
  Instant first = kForever;
  const auto consider = [&](const Grants& held) {
    for (const Grant& grant : held.all()) {
      if (grant.until >= now) first = std::min(first, grant.until);
    }
  };
  consider(grants);
  for (const Membership& membership : accounts) consider(membership.grants);
  return first;
}

void Subject::load_accounts(Store& store) {
  for (const Grant& grant : grants.of(Tie::kMembership)) {
    if (grant.until < now) continue;
    const Chain chain(store, grant.scope);
    const Link* customer = chain.nearest(ScopeType::kCustomer);
    for (const Link& link : chain) {
      if (link.node.type != ScopeType::kAccount) break;
      accounts.push_back({link.id, link.node.link, customer == nullptr ? Uuid{} : customer->id,
                          grant.until, store.account(link.id).grants()});
    }
  }
  if (accounts.size() < 2) return;
  // An account reached by several memberships counts once, for as long as the longest.
  std::ranges::sort(accounts, [](const Membership& a, const Membership& b) {
    return a.account != b.account ? a.account < b.account : a.until > b.until;
  });
  const auto is_same = [](const Membership& a, const Membership& b) {
    return a.account == b.account;
  };
  accounts.erase(std::unique(accounts.begin(), accounts.end(), is_same), accounts.end());
}

}  // namespace tenure
