#include "core/permission.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <random>

#include "core/error.hpp"
#include "core/role.hpp"

namespace tenure {
namespace {

std::string code_of(std::string (*parse)(std::string_view), std::string_view text) {
  try {
    parse(text);
  } catch (const Error& error) {
    return error.code();
  }
  return "none";
}

// The definition, which backtracks.
bool slowly_matches(std::string_view name, std::string_view pattern) {
  if (pattern.empty()) return name.empty();
  if (pattern.front() == '*') {
    return slowly_matches(name, pattern.substr(1)) ||
           (!name.empty() && slowly_matches(name.substr(1), pattern));
  }
  return name.starts_with(pattern.front()) && slowly_matches(name.substr(1), pattern.substr(1));
}

std::string random_text(std::mt19937& random, std::string_view alphabet) {
  std::string text(1 + random() % 7, ' ');
  for (char& c : text) c = alphabet[random() % alphabet.size()];
  return text;
}

TEST(PermissionName, IsStoredInUpperCase) {
  EXPECT_EQ(parse_permission("listVolumes"), "LISTVOLUMES");
  EXPECT_EQ(parse_pattern("s3:get-*_9.x"), "S3:GET-*_9.X");
}

TEST(PermissionName, RefusesWhatIsMalformedOrLong) {
  for (const std::string_view text : {"", "a b", "a*", "é", "a\n"}) {
    EXPECT_EQ(code_of(parse_permission, text), "22P02") << text;
  }
  EXPECT_EQ(code_of(parse_pattern, std::string_view("a\0b", 3)), "22P02");
  EXPECT_EQ(code_of(parse_pattern, std::string(255, '*')), "none");
  EXPECT_EQ(code_of(parse_pattern, std::string(256, '*')), "54000");
}

TEST(PermissionName, SuggestsTheNearest) {
  const std::vector<std::string_view> names = {"DOC.READ", "DOC.WRITE", "PROJECT.LIST"};
  EXPECT_EQ(nearest_name("DOC.RAED", names), "DOC.READ");
  EXPECT_EQ(nearest_name("PROJECTS.LIST", names), "PROJECT.LIST");
  EXPECT_EQ(nearest_name("X", {}), "");
}

TEST(Pattern, AgreesWithTheDefinition) {
  std::mt19937 random(1);
  int matched = 0;
  for (int i = 0; i < 200'000; ++i) {
    const std::string name = random_text(random, "AB.");
    const std::string pattern = random_text(random, "AB.**");
    ASSERT_EQ(matches(name, pattern), slowly_matches(name, pattern)) << name << " ~ " << pattern;
    matched += matches(name, pattern) ? 1 : 0;
  }
  EXPECT_GT(matched, 10'000);
}

TEST(Pattern, AnswersWhereBacktrackingWouldNeverEnd) {
  std::string pattern;
  for (int i = 0; i < 126; ++i) pattern += "*A";
  EXPECT_FALSE(matches(std::string(255, 'A'), pattern + "*B*"));
  EXPECT_TRUE(matches(std::string(255, 'A'), pattern));
}

TEST(RoleRules, TheFirstMatchDecides) {
  std::mt19937 random(2);
  for (int round = 0; round < 2000; ++round) {
    std::vector<Rule> rules;
    for (int i = 0; i < 12; ++i) {
      const std::string pattern = random_text(random, "AABB*").substr(0, 3);
      if (std::ranges::count(rules, pattern, &Rule::pattern) == 0)
        rules.push_back({pattern, Effect::kAllow});
    }
    const std::string name = random_text(random, "AB").substr(0, 3);
    const auto expected = std::ranges::find_if(
        rules, [&](const Rule& rule) { return slowly_matches(name, rule.pattern); });
    const Role role(rules);
    const Rule* found = role.first_match(name);
    ASSERT_EQ(found == nullptr ? "" : found->pattern,
              expected == rules.end() ? "" : expected->pattern);
  }
}

}  // namespace
}  // namespace tenure
