// A user at one instant, with the accounts and the scopes that they are then a member of.
#pragma once

#include <algorithm>
#include <memory>
#include <vector>

#include "core/store.hpp"

namespace tenure {

// Whom a question is about. System is no user, and passes for staff. An anonymous caller is none
// either, and has what is granted to anyone.
struct Asker {
  Uuid user;
  bool is_system = false;
  bool is_anonymous = false;
};

struct Membership {
  Uuid account;
  Uuid role;      // the account role, if any
  Uuid customer;  // where that role binds
  Instant until = 0;
  Grants grants;
};

// What a user holds as a member of a scope, or as one with a certain role there.
struct Circle {
  Uuid scope;
  Uuid holding;
  Instant until = 0;  // of the longest-lived way to be one
  Grants grants;
};

// Valid until its Store evicts something.
class Subject {
 public:
  [[gnu::always_inline]] void load(Store& store, Uuid user, Instant at) {
    take(store, user, store.user(user), at);
    if (store.sharing().may_have_groups()) load_groups(store, user);
  }

  // For a user who is only supposed. The holder must outlive this.
  void load(Store& store, Uuid user, const Holder& holder, Instant at) {
    take(store, user, holder, at);
    if (store.sharing().may_have_groups()) load_groups(store, {});
  }

  [[gnu::always_inline]] void load(Store& store, Asker asker, Instant at) {
    load(store, asker.user, at);
    if (asker.is_anonymous) flags.is_active = true;
  }

  [[nodiscard]] bool is_anonymous() const { return flags.is_active && !flags.exists; }

  [[nodiscard]] bool is_among(Audience audience) const {
    return audience == Audience::kAnyone || flags.exists;
  }

  // Visits each set of grants that the user has by name, with when they cease to have it.
  template <class Visit>
  void for_each_holding(Visit visit) const {
    visit(grants, kForever);
    for (const Membership& membership : accounts) visit(membership.grants, membership.until);
    for (const Circle& circle : groups) visit(circle.grants, circle.until);
  }

  // Visits the live grants among those, each with when it ends for this user.
  template <class Visit>
  void for_each_grant_with_end(Visit visit) const {
    for_each_holding([&](const Grants& held, Instant until) {
      for (const Grant& grant : held.of(Tie::kGrant)) {
        if (grant.until >= now) visit(grant, std::min(until, grant.until));
      }
    });
  }

  template <class Visit>
  void for_each_grant(Visit visit) const {
    for_each_grant_with_end([&](const Grant& grant, Instant /*until*/) { visit(grant); });
  }

  // The last instant at which all that is live now still is.
  [[nodiscard]] Instant steady_until() const;

  Uuid id;
  Instant now = 0;
  UserFlags flags;
  // Set before loading, it leaves out what one customer grants to the members of another's scopes.
  bool stays_in_customer = false;
  Grants grants;
  std::vector<Membership> accounts;
  std::vector<Circle> groups;

 private:
  class Follower;

  [[gnu::always_inline]] void take(Store& store, Uuid user, const Holder& holder, Instant at) {
    holder.prefetch();
    id = user;
    now = at;
    flags = holder.flags();
    grants = holder.grants();
    accounts.clear();
    groups.clear();
    if (holder.is_member()) load_accounts(store);
  }

  void load_accounts(Store& store);
  void load_groups(Store& store, Uuid holder);

  // What is left of the groups' grants under stays_in_customer.
  std::vector<std::shared_ptr<const Holder>> trimmed_;
};

}  // namespace tenure
