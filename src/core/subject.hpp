// A user at one instant, with the accounts that they are then a member of.
#pragma once

#include <vector>

#include "core/store.hpp"

namespace tenure {

struct Membership {
  Uuid account;
  Uuid role;      // the account role, if any
  Uuid customer;  // where that role binds
  Instant until = 0;
  Grants grants;
};

// Valid until its Store evicts something.
class Subject {
 public:
  void load(Store& store, Uuid user, Instant at) { load(store, user, store.user(user), at); }

  // For a user who is only supposed. The holder must outlive this.
  void load(Store& store, Uuid user, const Holder& holder, Instant at) {
    holder.prefetch();
    id = user;
    now = at;
    flags = holder.flags();
    grants = holder.grants();
    accounts.clear();
    if (holder.is_member()) load_accounts(store);
  }

  // Visits the user's and the accounts' live grants.
  template <class Visit>
  void for_each_grant(Visit visit) const {
    const auto visit_all = [&](const Grants& held) {
      for (const Grant& grant : held.of(Tie::kGrant)) {
        if (grant.until >= now) visit(grant);
      }
    };
    visit_all(grants);
    for (const Membership& membership : accounts) visit_all(membership.grants);
  }

  // The last instant at which all that is live now still is.
  [[nodiscard]] Instant steady_until() const;

  Uuid id;
  Instant now = 0;
  UserFlags flags;
  Grants grants;
  std::vector<Membership> accounts;

 private:
  void load_accounts(Store& store);
};

}  // namespace tenure
