#include "core/holder.hpp"

#include <gtest/gtest.h>

#include <array>
#include <random>
#include <set>

#include "memory_source.hpp"

namespace tenure {
namespace {

constexpr std::array kTies = {Tie::kGrant, Tie::kProjectRole, Tie::kMembership};

std::multiset<Uuid> roles_among(std::span<const Grant> grants, Uuid scope, Tie tie) {
  std::multiset<Uuid> roles;
  for (const Grant& grant : grants) {
    if (grant.scope == scope && grant.tie == tie) roles.insert(grant.role);
  }
  return roles;
}

// Every scope up to `scopes`, and as many that the holder has nothing on.
void expect_each_found(const std::vector<Grant>& grants, std::uint64_t scopes) {
  std::vector<Grant> arranged = grants;
  const Holder holder({.exists = true, .is_active = true}, arranged);
  for (std::uint64_t n = 1; n <= 2 * scopes; ++n) {
    for (const Tie tie : kTies) {
      const std::span<const Grant> found = holder.grants().on(id(n), tie);
      const std::multiset<Uuid> expected = roles_among(grants, id(n), tie);
      ASSERT_EQ(found.size(), expected.size()) << "scope " << n << " of " << grants.size();
      ASSERT_EQ(roles_among(found, id(n), tie), expected);
      ASSERT_TRUE(found.empty() || holder.grants().may_have(Grants::bits_of(id(n))));
    }
  }
}

TEST(HolderOfGrants, FindsWhatALinearSearchFinds) {
  std::mt19937 random(5);
  // Each set of ties, as bits: a holder may have none of one kind, or nothing else.
  for (unsigned ties = 1; ties < 8; ++ties) {
    for (const std::uint64_t count : {0, 1, 2, 7, 8, 9, 10, 33, 500}) {
      for (const std::uint64_t scopes : {1, 3, 40, 700}) {
        std::vector<Grant> grants;
        while (grants.size() < count) {
          const unsigned tie = random() % kTies.size();
          if ((ties >> tie & 1U) == 0) continue;
          grants.push_back({id(1 + random() % scopes), id(grants.size()), kForever, kTies.at(tie)});
        }
        expect_each_found(grants, scopes);
      }
    }
  }
}

}  // namespace
}  // namespace tenure
