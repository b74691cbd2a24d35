#include "check.hpp"
#include "core/role_files/csv.hpp"
#include "core/role_files/decode.hpp"

namespace tenure::fuzz {
namespace {

namespace files = role_files;

std::vector<files::Rule> read(std::string_view bytes) {
  std::vector<std::string> notes;
  return files::read_csv(files::decode(bytes, "", notes), notes, [] {});
}

bool has_formula(std::string_view file) {
  for (std::size_t at = 0; (at = file.find_first_of("=+-@", at)) != std::string::npos; ++at) {
    const char before = file[file.find_last_not_of(" \"", at - 1)];
    if (before == ';' || before == '\t' || before == '\n') return true;
  }
  return false;
}

}  // namespace

void test_one(std::string_view input) {
  std::vector<files::Rule> rules;
  std::string written;
  if (!accepts([&] { written = files::write_csv(rules = read(input)); })) return;
  check(!has_formula(written), "an export has no formula");
  for (files::Rule& rule : rules) rule.description = std::string(files::trimmed(rule.description));
  check(read(written) == rules, "an export reads back the same");
}

}  // namespace tenure::fuzz
