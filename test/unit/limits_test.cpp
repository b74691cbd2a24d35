#include "core/limits.hpp"

#include <gtest/gtest.h>

#include <map>
#include <random>

namespace tenure {
namespace {

using Limits = BasicLimits<int>;
using Entries = std::vector<Limits::Entry>;
using Model = std::map<std::string_view, int>;

Model model_of(const Entries& entries) {
  Model model;
  for (const auto& [name, amount] : entries) model[name] = amount;
  return model;
}

std::string refusal(const Entries& entries) {
  try {
    const Limits limits(entries);
  } catch (const Error& error) {
    return std::string(error.code()) + " " + error.what();
  }
  return "";
}

TEST(Limits, RefusesWhatItCannotHoldAndNamesIt) {
  EXPECT_EQ(refusal({{"cpu", 1}, {"ram", 1}, {"cpu", 1}}),
            R"(22P02 invalid limits: component "cpu" is repeated)");
  EXPECT_EQ(refusal({{"cpu", -1}}), R"(22P02 invalid limits: component "cpu" is negative)");
  EXPECT_EQ(refusal({{"", 1}}), R"(22P02 invalid limits: component "" has an empty name)");
  EXPECT_TRUE(refusal({{"cpu ", 1}}).starts_with("22P02"));
  EXPECT_EQ(refusal({{"cpu", 0}, {"CPU", 0}}), "");
}

TEST(Limits, HoldsAThousandComponentsAndNoMore) {
  std::vector<std::string> names(kMostComponents);
  Entries entries;
  for (std::string& name : names) entries.push_back({name = std::to_string(entries.size()), 1});
  EXPECT_EQ(refusal(entries), "");
  EXPECT_THROW(Limits(entries) + Limits(Entries{{"more", 1}}), Error);
  entries.push_back({"more", 1});
  EXPECT_TRUE(refusal(entries).starts_with("54000"));
}

class RandomLimits : public testing::TestWithParam<unsigned> {
 protected:
  static constexpr int kRounds = 2000;

  Limits next() {
    Entries entries;
    for (const char* name : {"a", "ab", "b", "cpu", "ram", "\xc3\xa9"}) {
      if (random_() % 2 == 0) entries.push_back({name, static_cast<int>(random_() % 4)});
    }
    std::ranges::shuffle(entries, random_);
    return Limits(entries);
  }

 private:
  std::mt19937 random_{GetParam()};
};

TEST_P(RandomLimits, AdditionAndChangesAgreeWithAMap) {
  for (int round = 0; round < kRounds; ++round) {
    const Limits a = next();
    const Limits b = next();
    Model sum = model_of(a.entries());
    Model change = sum;
    for (const auto& [name, amount] : b.entries()) {
      sum[name] += amount;
      change[name] -= amount;
    }
    ASSERT_EQ(model_of((a + b).entries()), sum);
    ASSERT_EQ(model_of((b + a).entries()), sum);
    ASSERT_EQ(model_of(Limits::changes(b, a)), change);
  }
}

TEST_P(RandomLimits, SubtractionUndoesAdditionAndNeverGoesNegative) {
  for (int round = 0; round < kRounds; ++round) {
    const Limits a = next();
    const Limits b = next();
    const Limits back = a + b - b;
    for (const auto& [name, amount] : back.entries()) ASSERT_EQ(amount, a.amount_of(name));
    const bool is_short = std::ranges::any_of(
        b.entries(), [&](const auto& entry) { return a.amount_of(entry.name) < entry.amount; });
    if (is_short) {
      ASSERT_THROW(a - b, Error);
    } else {
      ASSERT_NO_THROW(a - b);
    }
  }
}

TEST_P(RandomLimits, OnlyAComponentWithACapCanBeOver) {
  for (int round = 0; round < kRounds; ++round) {
    const Limits request = next();
    const Limits caps = next();
    const Model asked = model_of(request.entries());
    const bool is_over = std::ranges::any_of(caps.entries(), [&](const auto& cap) {
      return asked.contains(cap.name) && asked.at(cap.name) > cap.amount;
    });
    ASSERT_EQ(request.first_over(caps) != nullptr, is_over);
    ASSERT_EQ(request.first_over(request + caps), nullptr);
  }
}

INSTANTIATE_TEST_SUITE_P(Seeds, RandomLimits, testing::Values(1U, 2U, 3U));

}  // namespace
}  // namespace tenure
