#include "core/store.hpp"

#include <gtest/gtest.h>

#include <random>

#include "core/horizon.hpp"
#include "memory_source.hpp"

namespace tenure {
namespace {

constexpr std::size_t kRoomy = std::size_t{1} << 26U;

TEST(FlatMapTable, AgreesWithAMap) {
  std::mt19937 random(3);
  FlatMap<std::string> flat;
  std::map<std::uint64_t, std::string> expected;
  for (int step = 0; step < 200'000; ++step) {
    const std::uint64_t key = 1 + random() % 700;
    const std::string* found = flat.find(id(key));
    ASSERT_EQ(found == nullptr ? "" : *found, expected.contains(key) ? expected[key] : "");
    if (found == nullptr) {
      expected[key] = flat.put(id(key), std::to_string(step));
    } else if (random() % 2 == 0) {
      flat.erase(id(key));
      expected.erase(key);
    }
  }
  EXPECT_EQ(flat.size(), expected.size());
  EXPECT_EQ(flat.find({}), nullptr);
}

TEST(SnapshotHorizon, KnowsWhatHasFinishedSince) {
  const Horizon earlier{100, {90, 95}};
  EXPECT_EQ(Horizon(earlier).first_since(earlier), std::nullopt);
  EXPECT_EQ((Horizon{100, {90}}.first_since(earlier)), 95U);
  EXPECT_EQ((Horizon{105, {90, 95, 101}}.first_since(earlier)), 100U);
  EXPECT_TRUE((Horizon{105, {95, 101}}.follows(earlier)));
  EXPECT_FALSE((Horizon{99, {90, 95}}.follows(earlier)));
  EXPECT_FALSE((Horizon{100, {90, 92, 95}}.follows(earlier)));
}

class StoreOfScopes : public testing::Test {
 protected:
  static constexpr std::uint64_t kCount = 20'000;

  StoreOfScopes() {
    for (std::uint64_t n = 1; n <= kCount; ++n) source.add_scope(id(n), "customer");
  }

  MemorySource source;
  Store store{source};
};

TEST_F(StoreOfScopes, ReadsOnceUntilToldToForget) {
  EXPECT_FALSE(store.scope(id(kCount + 1)));
  source.add_scope(id(kCount + 1), "project");
  EXPECT_FALSE(store.scope(id(kCount + 1)));
  EXPECT_EQ(source.reads, 1);
  store.forget(Kind::kScope, id(kCount + 1));
  EXPECT_EQ(store.scope(id(kCount + 1)).type, ScopeType::kProject);
}

TEST_F(StoreOfScopes, ScansOnlyForAStatementWithManyMisses) {
  for (std::uint64_t n = 1; n <= kCount / 4; ++n) {
    store.begin_statement(kRoomy);
    store.scope(id(n));
  }
  EXPECT_EQ(source.scans, 0);
  for (std::uint64_t n = 1; n <= kCount; ++n) ASSERT_TRUE(store.scope(id(n)));
  EXPECT_EQ(source.scans, 1);
  EXPECT_LT(source.reads, kCount / 2);
}

TEST_F(StoreOfScopes, ScansSoonerForAStatementKnownToBeLong) {
  const auto reads_before_scan = [&](bool is_long) {
    store.clear();
    source.reads = source.scans = 0;
    store.begin_statement(kRoomy, is_long);
    for (std::uint64_t n = 1; n <= kCount; ++n) EXPECT_TRUE(store.scope(id(n)));
    EXPECT_EQ(source.scans, 1);
    return source.reads;
  };
  EXPECT_LT(4 * reads_before_scan(true), reads_before_scan(false));
}

TEST_F(StoreOfScopes, NullArgumentsAreNoMisses) {
  store.begin_statement(kRoomy);
  EXPECT_FALSE(store.user({}).flags().exists);
  EXPECT_FALSE(store.scope({}));
  EXPECT_FALSE(store.has_scope({}));
  EXPECT_EQ(store.counts().misses, 0U);
}

TEST_F(StoreOfScopes, KeepsOnlyIdsWhenNoMoreIsAsked) {
  store.begin_statement(kRoomy);
  for (std::uint64_t n = 1; n <= kCount; ++n) ASSERT_TRUE(store.has_scope(id(n)));
  EXPECT_FALSE(store.has_scope(id(kCount + 1)));
  EXPECT_EQ(source.scans, 1);
  EXPECT_LT(store.bytes(), kCount * sizeof(ScopeNode));
  source.scopes.erase(id(kCount));
  store.forget(Kind::kScope, id(kCount));
  EXPECT_FALSE(store.has_scope(id(kCount)));
}

TEST_F(StoreOfScopes, RemembersAnAnswerOnlyUnderItsQuestion) {
  int decisions = 0;
  const auto ask = [&](std::uint64_t question, bool answer) {
    return store.answer(question, id(1), [&] {
      ++decisions;
      return store.scope(id(1)) && answer;
    });
  };
  const std::uint64_t first = store.new_question();
  const std::uint64_t second = store.new_question();
  EXPECT_TRUE(ask(first, true));
  EXPECT_TRUE(ask(first, true));
  EXPECT_EQ(decisions, 1);
  EXPECT_FALSE(ask(second, false));
  EXPECT_TRUE(ask(first, true));
  EXPECT_EQ(decisions, 3);
}

TEST_F(StoreOfScopes, StaysWithinItsBudget) {
  constexpr std::size_t kBudget = 65'536;
  store.begin_statement(kBudget);
  for (std::uint64_t n = 1; n <= kCount; ++n) {
    ASSERT_TRUE(store.scope(id(n)));
    store.make_room();
    ASSERT_LE(store.bytes(), kBudget);
  }
  EXPECT_EQ(source.scans, 0);
  EXPECT_GT(store.counts().evictions, 0U);
  store.clear();
  EXPECT_EQ(store.bytes(), 0U);
}

}  // namespace
}  // namespace tenure
