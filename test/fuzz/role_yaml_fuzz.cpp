#include "check.hpp"
#include "core/role_files/decode.hpp"
#include "core/role_files/yaml.hpp"

namespace tenure::fuzz {
namespace {

namespace files = role_files;

std::vector<files::Role> read(std::string_view bytes) {
  std::vector<std::string> notes;
  return files::read_yaml(files::decode(bytes, "", notes), [] {});
}

}  // namespace

void test_one(std::string_view input) {
  accepts([&] {
    std::vector<std::string> notes;
    files::read_waldur(files::decode(input, "", notes), [] {});
  });
  std::vector<files::Role> roles;
  if (!accepts([&] { roles = read(input); }) || roles.empty()) return;
  std::string written;
  for (const files::Role& role : roles) written += files::write_yaml(role);
  const std::vector<files::Role> again = read(written);
  check(again.size() == roles.size(), "an export has every role");
  for (std::size_t i = 0; i < roles.size(); ++i) {
    const files::Role& a = roles[i];
    const files::Role& b = again[i];
    check(a.name == b.name && a.scope_type == b.scope_type && a.description == b.description &&
              a.is_active == b.is_active && a.rules == b.rules,
          "an export reads back the same");
  }
}

}  // namespace tenure::fuzz
