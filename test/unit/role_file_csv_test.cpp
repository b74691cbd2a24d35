#include <gtest/gtest.h>

#include "core/role_files/csv.hpp"
#include "role_file_helpers.hpp"

namespace tenure::role_files {
namespace {

std::string read(const std::string& text) {
  return outcome([&] {
    std::vector<std::string> notes;
    const std::string rules = summary(read_csv(text, notes, no_poll));
    return notes.empty() ? rules : rules + ' ' + notes.at(0);
  });
}

std::string read_rows(const std::string& rows) {
  return read("rule,permission,description\n" + rows);
}

TEST(RoleFileCsv, LayoutMakesNoDifference) {
  for (const char* text : {
           "rule,permission,description\nlist*,allow,\"a, b\"\n*,deny,\n",
           "rule;permission;description\nlist*;allow;a, b\n*;deny",
           "rule\tpermission\tdescription\nlist*\tallow\ta, b\n*\tdeny\t\n",
           "rule|permission|description\nlist*|allow|a, b\n*|deny|\n",
           "sep=;\nAuditors; as of May\n;;\nRULE;Permission;\"Description\"\nLIST*;ALLOW;a, "
           "b\n*;Deny;",
           "description,permission,rule\n\"a, b\",allow,list*\n,deny,*\n",
           "\n# a \"note\nrule,permission,description\n\n#x,allow\n\"# a, "
           "note\",,\nlist*,allow,\"a, b\"\n"
           ",,\n\"\",\"\"\n \n*,deny\n",
           ",rule , permission,description,,\n, list*\u00a0, allow , \"a, b\" ,,\n,*,deny,,,\n",
           "pattern,effect,description\nlist*,allow,\"a, "
           "b\"\nrule,permission,description\n*,deny,\n"
           "LIST*,allow,again\n",
       }) {
    EXPECT_EQ(read(text), "[LIST* allow a, b][* deny ]") << text;
  }
}

TEST(RoleFileCsv, DescriptionsAndRulesAreOptional) {
  EXPECT_EQ(read("rule,permission\na,Allow own\n"), "[A allow_own ]");
  EXPECT_EQ(read_rows(""), "");
  EXPECT_EQ(read("id,rule,permission,notes\n7,a,deny,b\n"),
            "[A deny ] columns that were not read: \"id\", \"notes\"");
}

TEST(RoleFileCsv, ReadsQuotesAsSpreadsheetsWriteThem) {
  EXPECT_EQ(read_rows("a,allow,\"say \"\"hi\"\",\nthen go\"\nb,deny,\n"),
            "[A allow say \"hi\",\nthen go][B deny ]");
  EXPECT_EQ(read_rows("a,allow,\"1\n2\"\nb,maybe,\n"),
            "22P02 line 4: rule \"B\" needs allow, deny or allow_own, not \"maybe\"");
}

TEST(RoleFileCsv, ReadsQuotesAsCloudStackWritesThem) {
  for (const std::string plain : {"say \"hi\"", "\"hi\" first", "\"5 inch", "5\""}) {
    EXPECT_EQ(read_rows("a,allow," + plain + "\nb,deny,\"c, d\"\n"),
              "[A allow " + plain + "][B deny c, d]");
  }
  for (const std::string with_comma : {"say \"hi\", then", "one, \"two\"", "\"a\",\"b\""}) {
    EXPECT_EQ(read_rows("a,allow,\"" + with_comma + "\"\nb,deny,\n"),
              "[A allow " + with_comma + "][B deny ]");
  }
}

TEST(RoleFileCsv, NeverLosesARule) {
  EXPECT_EQ(read_rows("a,allow,\"big\nb,deny,5\"\n*,allow,\n"),
            "22P02 line 2: a quote that opens here takes in a later rule");
  EXPECT_EQ(read("Title\na,deny\nrule,permission\n"),
            "22P02 line 2: a rule comes before the header");
  EXPECT_EQ(read("description,rule,permission\n#1 rule,a,deny\n"),
            "22P02 line 2: this may be a rule or a comment");
  EXPECT_EQ(read("description,rule,permission\n\"#1 rule\",a,deny\n"), "[A deny #1 rule]");
  EXPECT_EQ(read_rows("a,allow,b,deny\n"), "22P02 line 2: the row has more cells than the header");
}

TEST(RoleFileCsv, NamesTheLineAndTheCause) {
  EXPECT_EQ(read(""), "22P02 line 1: no header names the columns \"rule\" and \"permission\"");
  EXPECT_EQ(read("rule,pattern,permission\n"), "22P02 line 1: two columns stand for \"pattern\"");
  EXPECT_EQ(read_rows("\n,allow,x\n"), "22P02 line 3: the rule is empty");
  EXPECT_EQ(read_rows("a\n"), "22P02 line 2: rule \"A\" needs allow, deny or allow_own, not \"\"");
  EXPECT_EQ(read_rows("lïst,allow\n"),
            "22P02 line 2: \"l<U+00EF>st\" is not a permission or a pattern");
  EXPECT_EQ(read_rows("a,allow\nA,deny\n"), "22P02 line 3: rule \"A\" contradicts line 2");
  EXPECT_EQ(read_rows("a,allow,\"b, c"), "22P02 line 2: a quote is misplaced or never closed");
  EXPECT_EQ(read_rows(std::string(256, 'a') + ",allow").substr(0, 14), "54000 line 2: ");
}

TEST(RoleFileCsv, StopsAtTenThousandRules) {
  std::string rows;
  for (std::size_t i = 0; i < kMostRules; ++i) rows += 'p' + std::to_string(i) + ",deny\n";
  EXPECT_TRUE(read_rows(rows).ends_with("[P9999 deny ]"));
  EXPECT_EQ(read_rows(rows + "*,deny"), "54000 line 10002: a role can have at most 10000 rules");
}

TEST(RoleFileCsv, WritesNoFormulaAndReadsBack) {
  const std::vector<Rule> rules{{"-A", "allow", "=1+1"},
                                {"B", "deny", "'@x"},
                                {"C", "deny", "a; +b\n-c\t=d"},
                                {"*", "allow_own", "it's \"a\", b"}};
  EXPECT_EQ(write_csv(rules),
            "rule,permission,description\n"
            "'-A,allow,'=1+1\n"
            "B,deny,''@x\n"
            "C,deny,\"a;' +b\n'-c\t'=d\"\n"
            "*,allow_own,\"it's \"\"a\"\", b\"\n");
  EXPECT_EQ(read(write_csv(rules)), summary(rules));
}

TEST(RoleFileCsv, WritesNothingThatWouldNotReadBack) {
  EXPECT_EQ(outcome([] {
              return write_csv({{"A", "allow", "x\r\nb,deny"}});
            }),
            "22023 the description of rule \"A\" has a line that would be read as a rule");
}

}  // namespace
}  // namespace tenure::role_files
