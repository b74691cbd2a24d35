#include "core/names.hpp"

#include <gtest/gtest.h>

namespace tenure {
namespace {

TEST(Names, SlugsKeepLettersOfAnyScript) {
  EXPECT_EQ(slugify("  Team A / R&D! "), "team-a-r-d");
  EXPECT_EQ(slugify("Überwachung 2"), "überwachung-2");
  EXPECT_EQ(slugify("Отдел 研究"), "отдел-研究");
  EXPECT_EQ(slugify("हिन्दी"), "हिन्दी");
  EXPECT_EQ(slugify("!!!"), "");
}

TEST(Names, FoldingIgnoresCaseOnly) {
  EXPECT_EQ(fold_case("ÉMILE"), fold_case("émile"));
  EXPECT_EQ(fold_case("ΟΔΌΣ"), fold_case("οδός"));
  EXPECT_NE(fold_case("émile"), fold_case("emile"));
}

TEST(Names, NoLetterOutsideAsciiFoldsIntoIt) {
  EXPECT_NE(fold_case("\u212Aate"), fold_case("kate"));
  EXPECT_NE(fold_case("\u0130an"), fold_case("ian"));
  EXPECT_EQ(fold_case("\u0130AN"), fold_case("\u0130an"));
}

TEST(Names, UuidsAreReadAsTheServerReadsThem) {
  const std::string plain = "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11";
  for (const char* text :
       {"A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11", "{a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11}",
        "a0eebc999c0b4ef8bb6d6bb9bd380a11", "a0ee-bc99-9c0b-4ef8-bb6d-6bb9-bd38-0a11"}) {
    EXPECT_EQ(to_string(parse_uuid(text).value()), plain);
  }
  for (const std::string& text : {std::string(), std::string("alice"), plain + "-", "-" + plain,
                                  "{" + plain, plain.substr(1), "+" + plain.substr(1)}) {
    EXPECT_FALSE(parse_uuid(text).has_value()) << text;
  }
}

}  // namespace
}  // namespace tenure
