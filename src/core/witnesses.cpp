#include "core/witnesses.hpp"

#include <algorithm>
#include <optional>
#include <utility>

#include "core/error.hpp"
#include "core/pure.hpp"

namespace tenure {
namespace {

constexpr std::size_t kMostWays = 1'000'000;

struct Parts {
  std::string_view head;
  std::string_view middle;  // from the first wildcard to the last
  std::string_view tail;

  explicit Parts(std::string_view pattern)
      : head(pattern.substr(0, pattern.find('*'))),
        middle(pattern.substr(head.size(), pattern.rfind('*') + 1 - head.size())),
        tail(pattern.substr(head.size() + middle.size())) {}
};

// A pattern that matches only what both do, if anything is matched by both.
std::optional<std::string> meet(const Parts& a, const Parts& b) {
  const auto [short_head, head] = std::minmax(a.head, b.head);
  const bool has_longer_tail = a.tail.size() > b.tail.size();
  const std::string_view tail = has_longer_tail ? a.tail : b.tail;
  if (!head.starts_with(short_head) || !tail.ends_with(has_longer_tail ? b.tail : a.tail)) {
    return std::nullopt;
  }
  std::string both(head);
  both.append(a.middle);
  if (b.middle != a.middle) both.append(b.middle.substr(1));
  return both.append(tail);
}

}  // namespace

std::set<std::string> witnesses(std::span<const std::set<std::string>> lists, char filler) {
  std::set<std::string> met = {"*"};
  std::size_t ways = 0;
  for (const std::set<std::string>& list : lists) {
    std::set<std::string> next = met;
    for (const std::string& pattern : list) {
      if (pattern.find('*') == std::string::npos) continue;
      if ((ways += met.size()) > kMostWays) {
        throw Error(sqlstate::kPastLimit, "the roles have too many wildcards to be compared", "",
                    "Use fewer wildcards, or ask staff to make the change.");
      }
      for (const std::string& so_far : met) {
        if (auto both = meet(Parts(so_far), Parts(pattern))) next.insert(std::move(*both));
      }
    }
    met = std::move(next);
  }
  std::set<std::string> names;
  for (std::string name : met) {
    std::ranges::replace(name, '*', filler);
    names.insert(std::move(name));
  }
  return names;
}

}  // namespace tenure
