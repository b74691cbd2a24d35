#include <gtest/gtest.h>

#include "core/role_files/decode.hpp"
#include "role_file_helpers.hpp"

namespace tenure::role_files {
namespace {

using namespace std::string_literals;  // NOLINT(google-build-using-namespace)

std::string decoded(const std::string& bytes, const std::string& encoding = "") {
  return outcome([&] {
    std::vector<std::string> notes;
    const std::string text = decode(bytes, encoding, notes);
    return notes.empty() ? text : text + " (" + notes.at(0) + ')';
  });
}

TEST(RoleFileDecode, FollowsTheMark) {
  EXPECT_EQ(decoded("\xef\xbb\xbfzü"), "zü");
  EXPECT_EQ(decoded("\xef\xbb\xbf\xef\xbb\xbfzü", "latin1"), "zü");
  EXPECT_EQ(decoded("\xff\xfez\0\xfc\0\x3d\xd8\0\xde"s), "zü\U0001F600");
  EXPECT_EQ(decoded("\xfe\xff\0z\0\xfc"s), "zü");
  EXPECT_EQ(decoded("\xff\xfe\0\0z\0\0\0"s), "z");
  EXPECT_EQ(decoded("+/v8-z"), "+/v8-z");
}

TEST(RoleFileDecode, RecognizesUtf16WithoutAMark) {
  EXPECT_EQ(decoded("r\0u\0l\0e\0\xfc\0"s), "ruleü");
  EXPECT_EQ(decoded("\0r\0u\0l\0e\0\xfc"s), "ruleü");
}

TEST(RoleFileDecode, SaysWhenItGuesses) {
  EXPECT_EQ(decoded("f\xfcr 5 \x80"),
            "für 5 € (the file is not UTF-8, and was read as Windows-1252)");
  EXPECT_EQ(decoded("\xb3\xf3w", "Windows-1250"), "łów");
}

TEST(RoleFileDecode, HasOneLineEnd) {
  EXPECT_EQ(decoded("a\r\nb\rc\r\r\nd\n\r\re\r\x1a"), "a\nb\nc\nd\n\n\ne\n");
  EXPECT_EQ(decoded(repeated("ü\r\n", 20000)), repeated("ü\n", 20000));
}

TEST(RoleFileDecode, NamesTheLineOfBadBytes) {
  EXPECT_EQ(decoded("ü\r\n\r\nf\xfcr"), "22P02 line 3: the text is not valid \"UTF-8\"");
  EXPECT_EQ(decoded("z\n\x81"), "22P02 line 2: the text is neither UTF-8 nor Windows-1252");
  EXPECT_EQ(decoded("\xff\xfe\n\0z"s), "22P02 line 2: the text is not valid \"UTF-16LE\"");
  EXPECT_EQ(decoded("a long first line\nz\0"s), "22P02 line 2: the text has a zero byte");
  EXPECT_EQ(decoded("PK\3\4"), "22P02 line 1: this is a workbook or an archive, not text");
}

TEST(RoleFileDecode, RefusesUnknownEncodings) {
  EXPECT_EQ(decoded("z", "klingon"), "22023 encoding \"klingon\" is not known");
  EXPECT_EQ(decoded("z", "./utf-8"), "22023 encoding \"./utf-8\" is not known");
}

TEST(RoleFileDecode, StopsAt16Megabytes) {
  EXPECT_EQ(decoded(std::string(kLargestFile, 'z')).size(), kLargestFile);
  EXPECT_EQ(decoded(std::string(kLargestFile + 1, 'z')), "54000 a role file can be at most 16 MB");
}

}  // namespace
}  // namespace tenure::role_files
