#include <gmock/gmock.h>

#include "core/role_files/yaml.hpp"
#include "role_file_helpers.hpp"

namespace tenure::role_files {
namespace {

using ::testing::StartsWith;

std::string read(const std::string& text) {
  return outcome([&] {
    std::string roles;
    for (const Role& role : read_yaml(text, no_poll)) {
      roles += role.name + '|' + role.scope_type + '|' + role.description.value_or("-") + '|';
      if (role.is_active) roles += *role.is_active ? "on" : "off";
      roles += summary(role.rules) + ';';
    }
    return roles;
  });
}

TEST(RoleFileYaml, LayoutMakesNoDifference) {
  for (const char* text : {
           "- role: R\n  scope: project\n  permissions:\n    - A.B\n    - C\n",
           "# title\n---\n- Permissions: [a.b, ' c ', A.B, ~]\n\n  SCOPE: Project\n  Role: ' "
           "R'\n...\n",
           "role: R\nscope: project\ntemplate: X\ndescription_et: y\npermissions: [A.B, C]",
           "roles:\n- {role: R, scope: project, permissions: [[A.B], [C]]}",
           "[{\"role\": \"R\", \"scope\": \"project\", \"permissions\": [\"A.B\", \"C\"]}]",
           "- role: R\n  scope: project\n  rules:\n  - {pattern: A.B, effect: Allow}\n"
           "  - {effect: allow, pattern: C}",
       }) {
    EXPECT_EQ(read(text), "R|project|-|[A.B allow ][C allow ];") << text;
  }
}

TEST(RoleFileYaml, TellsWhatIsLeftOut) {
  EXPECT_EQ(read("- role: A\n- {role: B, description: , is_active: No, permissions: }\n---\n"
                 "- {role: C, description: 'null', is_active: TRUE}"),
            "A||-|;B|||off;C||null|on;");
  EXPECT_EQ(read("[]"), "");
}

TEST(RoleFileYaml, FollowsAliasesAndMerges) {
  EXPECT_EQ(read("- &a {role: A, scope: call, permissions: &p [X]}\n"
                 "- {<<: *a, role: B}\n- {role: C, permissions: [Y, *p]}"),
            "A|call|-|[X allow ];B|call|-|[X allow ];C||-|[Y allow ][X allow ];");
}

TEST(RoleFileYaml, NamesTheLineAndTheCause) {
  const std::string start = "- role: R\n";
  EXPECT_EQ(read("# nothing\n"), "22P02 line 1: the file is empty");
  EXPECT_EQ(read("\nrule,permission"), "22P02 line 2: expected a role, not \"rule,permission\"");
  EXPECT_EQ(read(start + "- scope: call"), "22P02 line 2: the role has no name");
  EXPECT_EQ(read(start + "  permisions: [A]"), "22P02 line 2: unknown key \"permisions\"");
  EXPECT_EQ(read(start + "  Role: S"), "22P02 line 2: key \"Role\" appears twice");
  EXPECT_EQ(read(start + "  permissions: A"), "22P02 line 2: \"permissions\" must be a list");
  EXPECT_EQ(read(start + "  permissions:\n  - A: deny"),
            "22P02 line 3: a permission must be a single name");
  EXPECT_EQ(read(start + "  permissions:\n  - A\n    - B"),
            "22P02 line 3: \"A - B\" is not a permission or a pattern");
  EXPECT_EQ(read(start + "  permissions:\n  - *List"),
            "22P02 line 3: alias \"*List\" has no anchor");
  EXPECT_EQ(read(start + "  scope: [a]"), "22P02 line 2: \"scope\" must be a single value");
  EXPECT_EQ(read(start + "  is_active: maybe"),
            "22P02 line 2: \"is_active\" must be true or false, not \"maybe\"");
  EXPECT_EQ(read(start + "  permissions: []\n  rules: []"),
            "22P02 line 1: role \"R\" has both permissions and rules");
  EXPECT_EQ(read(start + "  rules:\n  - pattern: A"),
            "22P02 line 3: rule \"A\" needs allow, deny or allow_own, not \"\"");
  EXPECT_EQ(read(start + "  description: \"a\\0\""), "22P02 line 2: a value has a zero byte");
  EXPECT_EQ(read("- role:\u00a0R\n  scope: call"),
            "22P02 line 1: invalid YAML: a no-break space stands for a space");
  EXPECT_THAT(read(start + "\tscope: call"), StartsWith("22P02 line 2: invalid YAML: found a tab"));
  EXPECT_THAT(read(start + "\n  scope: \x01"), StartsWith("22P02 line 3: invalid YAML: control"));
}

TEST(RoleFileYaml, BoundsNestingAndAliases) {
  EXPECT_EQ(read(repeated("[", 16) + repeated("]", 16)), "");
  EXPECT_EQ(read(repeated("[", 1000000)), "54000 line 1: the YAML is nested more than 16 deep");
  EXPECT_EQ(read("&a [*a]"), "22P02 line 1: alias \"*a\" has no anchor");
  EXPECT_EQ(read("- &a []\n" + repeated("- &a [*a]\n", 20)),
            "54000 line 16: the YAML is nested more than 16 deep");
  EXPECT_THAT(read("- &a []\n" + repeated("- &a [" + repeated("*a,", 100) + "]\n", 9)),
              StartsWith("54000 line 5: the YAML has more than"));
  EXPECT_THAT(read("- &a " + std::string(1 << 20, 'x') + repeated("\n- *a", 20)),
              StartsWith("54000 line 17: the YAML has more than"));
  EXPECT_EQ(read("\n%TAG ! x\n---\n[]"), "22P02 line 2: a role file cannot have %TAG directives");
}

TEST(RoleFileYaml, WritesPlainRolesAsWaldurDoes) {
  EXPECT_EQ(
      write_yaml(
          {1, "CALL.GUEST", "call", "Gäste", true, true, {{"CALL.LIST", "allow", ""}}, {}, {}}),
      "- role: CALL.GUEST\n  description: Gäste\n  scope: call\n  is_active: true\n"
      "  permissions:\n  - CALL.LIST\n");
  EXPECT_EQ(write_yaml({1, "no", "", {}, {}, true, {}, {}, {}}),
            "- role: \"no\"\n  permissions: []\n");
}

TEST(RoleFileYaml, WritesOtherRolesAsRulesAndReadsBack) {
  const Role role{1, "1e3", "call", " a: #b\r\n\n", false, true, {{"*", "deny", "null"}}, {}, {}};
  const std::string text = write_yaml(role);
  EXPECT_EQ(
      text,
      "- role: \"1e3\"\n  description: \" a: #b\\r\\n\\n\"\n  scope: call\n  is_active: false\n"
      "  rules:\n  - pattern: \"*\"\n    effect: deny\n    description: \"null\"\n");
  EXPECT_EQ(read(text + text), repeated("1e3|call| a: #b\r\n\n|off[* deny null];", 2));
}

}  // namespace
}  // namespace tenure::role_files
