#include "core/permission.hpp"

#include <algorithm>
#include <cstring>
#include <limits>
#include <numeric>
#include <vector>

#include "core/error.hpp"
#include "core/pure.hpp"

namespace tenure {
namespace {

bool is_name_character(char c) {
  return (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9') || c == '_' || c == '.' || c == ':' ||
         c == '-';
}

std::string parse(std::string_view text, bool with_wildcards) {
  const std::string what = with_wildcards ? "permission pattern" : "permission";
  if (text.size() > kLongestPermission) {
    throw Error(sqlstate::kPastLimit, what + " is longer than 255 characters");
  }
  std::string name(text);
  for (char& c : name) {
    if (c >= 'a' && c <= 'z') c = static_cast<char>(c - 'a' + 'A');
  }
  const auto allowed = [&](char c) { return is_name_character(c) || (with_wildcards && c == '*'); };
  if (name.empty() || !std::ranges::all_of(name, allowed)) {
    throw Error(sqlstate::kMalformed, "invalid " + what + " " + in_quotes(text),
                std::string("It takes one or more ASCII letters, digits and _ . : -") +
                    (with_wildcards ? " *" : ""));
  }
  return name;
}

std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 1; j < row.size(); ++j) {
      const std::size_t replaced = diagonal + (letter == b[j - 1] ? 0 : 1);
      diagonal = row[j];
      row[j] = std::min({replaced, row[j] + 1, row[j - 1] + 1});
    }
  }
  return row.back();
}

}  // namespace

std::string parse_permission(std::string_view text) { return parse(text, false); }

std::string parse_pattern(std::string_view text) { return parse(text, true); }

bool matches(std::string_view name, std::string_view pattern) {
  const std::size_t first = pattern.find('*');
  if (first == std::string_view::npos) return name == pattern;

  const std::size_t last = pattern.rfind('*');
  const std::string_view head = pattern.substr(0, first);
  const std::string_view tail = pattern.substr(last + 1);
  if (name.size() < head.size() + tail.size() || !name.starts_with(head) || !name.ends_with(tail)) {
    return false;
  }
  name = name.substr(head.size(), name.size() - head.size() - tail.size());

  // Taking each inner piece at its first place leaves the most for the rest, so nothing backtracks.
  for (std::size_t start = first + 1; start < last;) {
    const std::size_t end = pattern.find('*', start);
    const std::string_view piece = pattern.substr(start, end - start);
    start = end + 1;
    if (piece.empty()) continue;
    const void* found = memmem(name.data(), name.size(), piece.data(), piece.size());
    if (found == nullptr) return false;
    name.remove_prefix(static_cast<const char*>(found) - name.data() + piece.size());
  }
  return true;
}

std::string_view nearest_name(std::string_view name, std::span<const std::string_view> candidates) {
  std::string_view nearest;
  std::size_t fewest = std::numeric_limits<std::size_t>::max();
  for (const std::string_view candidate : candidates) {
    const std::size_t edits = edit_distance(name, candidate);
    if (edits < fewest) {
      fewest = edits;
      nearest = candidate;
    }
  }
  return nearest;
}

}  // namespace tenure
