#include <gtest/gtest.h>

#include "core/role_files/yaml.hpp"
#include "role_file_helpers.hpp"

namespace tenure::role_files {
namespace {

std::string read(const std::string& text) {
  return outcome([&] {
    std::string result;
    for (const Role& role : read_waldur(text, no_poll)) {
      result += role.name + ':' + role.scope_type + (role.lists_all_rules ? " is " : " gets ") +
                summary(role.rules) + role.description.value_or("") + ';';
    }
    return result;
  });
}

TEST(WaldurFile, MayBeEmpty) {
  for (const char* text : {"", "# none\n", "---\n", "[]"}) EXPECT_EQ(read(text), "") << text;
}

TEST(WaldurFile, TellsAnEmptyListFromNone) {
  EXPECT_EQ(read("- {role: A, permissions: []}\n- role: B\n- role: C\n  permissions:\n"),
            "A: is ;B: gets ;C: gets ;");
}

TEST(WaldurFile, DropsAfterItAdds) {
  EXPECT_EQ(read("- {role: A, drop_permissions: [X, Y], add_permissions: [y, Z]}"),
            "A: gets [Z allow ][X deny ][Y deny ];");
}

TEST(WaldurFile, AppliesOverridesLast) {
  const std::string all = "- {role: A, scope: call, description: old, permissions: [X, Y]}\n";
  const std::string change = "- {role: A, description: new, drop_permissions: [X]}\n";
  EXPECT_EQ(read(all + change), "A:call is [Y allow ][X deny ]new;");
  EXPECT_EQ(read(change + all), read(all + change));
  EXPECT_EQ(read(all + all), "22P02 line 2: role \"A\" already has its permissions on line 1");
  EXPECT_EQ(read(all + "- {role: a, scope: project}"),
            "22P02 line 2: role \"a\" has another scope on line 1");
}

TEST(WaldurFile, HasNoPatterns) {
  EXPECT_EQ(read("- {role: A, rules: []}"), "22P02 line 1: unknown key \"rules\"");
  EXPECT_EQ(read("- {role: A, add_permissions: ['X.*']}"),
            "22P02 line 1: \"X.*\" is a pattern, and Waldur has none");
}

}  // namespace
}  // namespace tenure::role_files
