#include "core/sharing.hpp"

#include <gtest/gtest.h>

#include <random>

#include "core/verdict.hpp"
#include "memory_source.hpp"

namespace tenure {
namespace {

Share public_share(Uuid scope) { return {scope, {}, {}, {scope, id(1)}}; }

TEST(SparseTable, AgreesWithItsSourceWhateverItHasRead) {
  MemorySource source;
  auto& shares = source.shared[ShareKind::kPublic];
  std::uint64_t misses = 0;
  Sparse<PublicGrant> table(source, ShareKind::kPublic, misses);
  std::mt19937 random(5);
  for (int step = 0; step < 20'000; ++step) {
    // Now and then so many change at once that it must start counting again.
    for (int changes = random() % 500 == 0 ? 50 : random() % 3 / 2; changes > 0; --changes) {
      const Uuid scope = id(1 + random() % 200);
      if (shares.erase(scope) == 0) shares.emplace(scope, public_share(scope));
      table.forget(scope);
    }
    if (random() % 3000 == 0) table.reset();
    const Uuid asked = id(1 + random() % 200);
    ASSERT_EQ(table.find(asked).size(), shares.count(asked));
  }
}

TEST(SparseTable, ReadsInProportionToItsMisses) {
  MemorySource source;
  std::uint64_t misses = 0;
  Sparse<PublicGrant> table(source, ShareKind::kPublic, misses);
  for (std::uint64_t n = 1; n <= 1000; ++n) table.find(id(n));
  EXPECT_EQ(misses, 1) << "where there are none, one look is enough";
  EXPECT_GT(table.bytes(), 0) << "and that knowledge must be told of changes";

  for (std::uint64_t n = 1; n <= 10'000; ++n) {
    source.shared[ShareKind::kPublic].emplace(id(n), public_share(id(n)));
  }
  table.reset();
  source.shares_read = 0;
  for (std::uint64_t n = 1; n <= 100; ++n) table.find(id(n));
  EXPECT_LT(source.shares_read, 1000);
}

class Groups : public testing::Test {
 protected:
  static constexpr Uuid kAcme = id(1), kGlobex = id(2), kUser = id(3), kRole = id(4);
  static constexpr Uuid kA = id(10), kB = id(11), kC = id(12), kAbroad = id(13);

  Groups() {
    source.add_scope(kAcme, "customer");
    source.add_scope(kGlobex, "customer");
    for (const Uuid project : {kA, kB, kC}) source.add_scope(project, "project", kAcme);
    source.add_scope(kAbroad, "project", kGlobex);
    source.add_user(kUser);
    source.grant(kUser, kA, kRole);
  }

  void share(Uuid members_of, Uuid scope, Instant until = kForever) {
    source.shared[ShareKind::kMembers].emplace(
        members_of, Share{members_of, {1, members_of.back}, {}, {scope, kRole, until}});
  }

  // When the user's last grant on each scope ends.
  std::map<Uuid, Instant> ends(bool stays_in_customer = false) {
    Store store(source);
    Subject subject;
    subject.stays_in_customer = stays_in_customer;
    subject.load(store, kUser, 100);
    std::map<Uuid, Instant> found;
    subject.for_each_grant_with_end([&](const Grant& grant, Instant until) {
      found[grant.scope] = std::max(found[grant.scope], until);
    });
    return found;
  }

  MemorySource source;
};

TEST_F(Groups, AMembershipLastsAsLongAsItsBestWay) {
  share(kA, kC, 200);
  share(kA, kB, 400);
  share(kB, kC, 500);
  share(kC, kAbroad);
  EXPECT_EQ(ends()[kAbroad], 400);
}

TEST_F(Groups, ACycleEnds) {
  share(kA, kB);
  share(kB, kA);
  EXPECT_EQ(ends().size(), 2);
}

TEST_F(Groups, OneWhoStaysInTheCustomerComesNotBackFromAnother) {
  share(kA, kB);
  share(kA, kAbroad);
  share(kAbroad, kC);
  EXPECT_EQ(ends().size(), 4);
  EXPECT_EQ(ends(true), (std::map<Uuid, Instant>{{kA, kForever}, {kB, kForever}}));
}

}  // namespace
}  // namespace tenure
