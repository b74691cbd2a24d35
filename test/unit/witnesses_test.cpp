#include "core/witnesses.hpp"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <vector>

#include "core/error.hpp"

namespace tenure {
namespace {

using Lists = std::vector<std::set<std::string>>;
using testing::UnorderedElementsAre;

TEST(Witnesses, PlainNamesAddNone) {
  EXPECT_THAT(witnesses(Lists{{"DOC.READ"}, {}}, '~'), UnorderedElementsAre("~"));
}

TEST(Witnesses, EachOverlapHasOne) {
  EXPECT_THAT(witnesses(Lists{{"DOC.*"}, {"*.READ", "DOC.X*"}}, '~'),
              UnorderedElementsAre("~", "DOC.~", "~.READ", "DOC.X~", "DOC.~.READ"));
}

TEST(Witnesses, PatternsThatCannotBothMatchHaveNoneInCommon) {
  EXPECT_THAT(witnesses(Lists{{"A.*", "*.X"}, {"B.*.Y"}}, '~'),
              UnorderedElementsAre("~", "A.~", "~.X", "B.~.Y"));
}

TEST(Witnesses, MiddlesFollowEachOther) {
  EXPECT_THAT(witnesses(Lists{{"*A*"}, {"*B*"}}, '~'), testing::Contains("~A~B~"));
}

TEST(Witnesses, TooManyAreRefused) {
  std::set<std::string> patterns;
  for (int i = 0; i < 1100; ++i) patterns.insert("P" + std::to_string(i) + ".*");
  EXPECT_THROW(witnesses(Lists{patterns, patterns}, '~'), Error);
}

}  // namespace
}  // namespace tenure
