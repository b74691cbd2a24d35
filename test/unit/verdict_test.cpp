#include "core/verdict.hpp"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "core/visible.hpp"
#include "memory_source.hpp"

namespace tenure {
namespace {

constexpr Uuid kTop = id(1), kAcme = id(2), kWeb = id(3), kVm = id(4), kTeam = id(5);
constexpr Uuid kProvider = id(6), kOffering = id(7), kUser = id(10);
constexpr Uuid kAll = id(20), kNothing = id(21), kOwnOnly = id(22), kNoReading = id(23);
constexpr Instant kNow = 100;

class Verdict : public testing::Test {
 protected:
  Verdict() {
    source.add_scope(kTop, "customer");
    source.add_scope(kAcme, "customer", kTop);
    source.add_scope(kWeb, "project", kAcme);
    source.add_scope(kVm, "resource", kWeb, kOffering);
    source.add_scope(kTeam, "account", kAcme);
    source.add_scope(kProvider, "customer");
    source.add_scope(kOffering, "offering", kProvider);
    source.add_user(kUser);
    source.permissions = {{"PROJECT.DELETE"},
                          {"PROJECT.LIST"},
                          {"READ"},
                          {"RUN", Side::kProvider},
                          {"SEE", Side::kBoth}};
    source.roles[kAll] = {{"*", Effect::kAllow}};
    source.roles[kOwnOnly] = {{"*", Effect::kAllowOwn}};
    source.roles[kNoReading] = {{"READ", Effect::kDeny}, {"*", Effect::kAllow}};
  }

  // Asks the check and the list, which must agree.
  bool can(const char* name, Uuid scope) {
    store.clear();
    const Permission& permission = store.catalog().permission(name);
    Subject subject;
    subject.load(store, kUser, kNow);
    const bool allowed = is_allowed(store, subject, {.permission = permission}, scope);
    const auto listed = Permitted(store, {kUser}, kNow, ScopeType::kNone, permission).list();
    EXPECT_EQ(std::ranges::count(listed.value(), scope), allowed ? 1 : 0);
    return allowed;
  }

  void narrow(Uuid holder, Instant until = kForever) {
    source.ties[holder].push_back({kWeb, kNoReading, until, Tie::kProjectRole});
  }

  MemorySource source;
  Store store{source};
};

TEST_F(Verdict, AGrantReachesDownUntilItsLastInstant) {
  source.grant(kUser, kWeb, kAll, kNow);
  source.grant(kUser, kAcme, kAll, kNow - 1);
  EXPECT_TRUE(can("READ", kVm));
  EXPECT_FALSE(can("READ", kAcme));
}

TEST_F(Verdict, StaffPassOnKnownScopesWhileActive) {
  source.users[kUser].is_staff = true;
  EXPECT_TRUE(can("READ", kVm));
  EXPECT_FALSE(can("READ", id(99)));
  source.users[kUser].is_active = false;
  EXPECT_FALSE(can("READ", kVm));
}

TEST_F(Verdict, ADenyDoesNotCancelAnotherRole) {
  source.grant(kUser, kWeb, kNoReading);
  EXPECT_FALSE(can("READ", kVm));
  source.grant(kUser, kWeb, kAll);
  EXPECT_TRUE(can("READ", kVm));
}

TEST_F(Verdict, EachSideHasItsChain) {
  source.grant(kUser, kProvider, kAll);
  EXPECT_THAT((std::array{can("READ", kVm), can("RUN", kVm), can("SEE", kVm)}),
              testing::ElementsAre(false, true, true));
  source.ties.clear();
  source.grant(kUser, kAcme, kAll);
  EXPECT_THAT((std::array{can("READ", kVm), can("RUN", kVm), can("SEE", kVm)}),
              testing::ElementsAre(true, false, true));
}

TEST_F(Verdict, AllowOwnNeedsTheCreator) {
  source.grant(kUser, kWeb, kOwnOnly);
  EXPECT_FALSE(can("READ", kVm));
  source.scopes[kVm].creator = source.scopes[kWeb].creator = kUser;
  EXPECT_TRUE(can("READ", kVm));
  EXPECT_FALSE(can("READ", kWeb));
}

TEST_F(Verdict, OnlyGrantsAboveARemovedProjectCount) {
  source.scopes[kWeb].is_removed = true;
  source.grant(kUser, kVm, kAll);
  EXPECT_FALSE(can("READ", kVm));
  source.grant(kUser, kAcme, kAll);
  EXPECT_TRUE(can("READ", kVm));
}

TEST_F(Verdict, AProjectRoleNarrowsUnlessDormant) {
  source.grant(kUser, kWeb, kAll);
  narrow(kUser);
  EXPECT_FALSE(can("READ", kVm));
  EXPECT_TRUE(can("SEE", kVm));
  source.grant(kUser, kWeb, project_admin_role());
  EXPECT_TRUE(can("READ", kVm));
}

TEST_F(Verdict, AnAccountsProjectRoleYieldsToAGrantOfOnesOwn) {
  source.grant(kUser, kTeam, kNothing);
  source.grant(kTeam, kWeb, kAll);
  narrow(kTeam);
  narrow(kUser, kNow - 1);
  EXPECT_FALSE(can("READ", kVm));
  source.grant(kUser, kWeb, kNothing);
  EXPECT_TRUE(can("READ", kVm));
}

TEST_F(Verdict, AnAccountRoleCapsOnlyInsideItsCustomer) {
  source.scopes[kTeam].link = kNoReading;
  source.grant(kUser, kTeam, kNothing);
  source.grant(kUser, kAcme, kAll);
  source.grant(kUser, kProvider, kAll);
  EXPECT_FALSE(can("READ", kVm));
  EXPECT_TRUE(can("READ", kProvider));
  source.grant(kUser, kTop, kAll);
  EXPECT_TRUE(can("READ", kVm));
}

TEST_F(Verdict, TheOwnersGrantAlsoDeletes) {
  source.grant(kUser, kWeb, kNothing);
  source.ties[kUser].back().is_owner = true;
  EXPECT_TRUE(can("PROJECT.DELETE", kWeb));
  EXPECT_FALSE(can("READ", kWeb));
}

TEST_F(Verdict, GuardsCanAskForGrantsFromAboveThatLast) {
  source.grant(kUser, kWeb, kAll);
  source.grant(kUser, kAcme, kAll, kNow + 5);
  Subject subject;
  subject.load(store, kUser, kNow);
  EXPECT_EQ(missing_permission(store, subject, kAll, kWeb, {kWeb, kNow + 5}), nullptr);
  EXPECT_NE(missing_permission(store, subject, kAll, kWeb, {kWeb, kNow + 6}), nullptr);
}

TEST_F(Verdict, AnInvitationShowsAScopeButNotItsTeam) {
  source.invitations[kUser] = {kAcme};
  source.scopes[kOffering].is_shared = true;
  source.grant(kUser, kWeb, kAll);
  EXPECT_THAT(Visible(store, {kUser}, kNow, ScopeType::kNone, false).list().value(),
              testing::UnorderedElementsAre(kAcme, kWeb, kVm, kOffering));
  EXPECT_THAT(Visible(store, {kUser}, kNow, ScopeType::kNone, true).list().value(),
              testing::UnorderedElementsAre(kWeb, kVm));
  EXPECT_THAT(Visible(store, {}, kNow, ScopeType::kNone, false).list().value(), testing::IsEmpty());
}

TEST_F(Verdict, DamagedDataWithACycleStillEnds) {
  source.add_scope(kTop, "customer", kAcme);
  EXPECT_FALSE(can("READ", kVm));
  EXPECT_EQ(subtree_of(store, kTop).size(), 5U);
}

}  // namespace
}  // namespace tenure
