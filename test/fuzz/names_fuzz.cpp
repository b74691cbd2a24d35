// Permissions, patterns, states, ids and names. The input is two lines.
#include <fnmatch.h>

#include <array>

#include "check.hpp"
#include "core/lifecycle.hpp"
#include "core/names.hpp"
#include "core/permission.hpp"

namespace tenure::fuzz {
namespace {

void test_permissions(std::string_view first, std::string_view second) {
  std::string name;
  std::string pattern;
  if (!accepts([&] { name = parse_permission(first); })) return;
  check(parse_permission(name) == name && matches(name, parse_pattern(first)),
        "a permission is a pattern for itself");
  if (!accepts([&] { pattern = parse_pattern(second); })) return;
  check(matches(name, pattern) == (fnmatch(pattern.c_str(), name.c_str(), 0) == 0),
        "a pattern matches as a shell's does");
  const std::array<std::string_view, 2> candidates{pattern, name};
  check(nearest_name(name, candidates) == name, "a name is nearest to itself");
}

void test_name(std::string_view text) {
  if (State state{}; accepts([&] { state = parse_state(text); })) {
    check(fold_case(text).find(name_of(state)) != std::string::npos, "a state is the one written");
  }
  if (const auto id = parse_uuid(text)) check(parse_uuid(to_string(*id)) == id, "an id reads back");
  const std::string folded = fold_case(text);
  check(fold_case(folded) == folded, "folding twice changes nothing");
  const std::string slug = slugify(text);
  check(slug.find_first_of("/ ") == std::string::npos, "a slug is one step of a path");
}

}  // namespace

void test_one(std::string_view input) {
  const std::string_view first = take_until(input, '\n');
  test_permissions(first, take_until(input, '\n'));
  test_name(first);
}

}  // namespace tenure::fuzz
