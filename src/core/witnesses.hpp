// Names that stand for the permissions which are yet to be registered.
#pragma once

#include <set>
#include <span>
#include <string>
#include <string_view>

namespace tenure {

// Takes one pattern from each list, or none, in every way, and gives a name that those patterns
// match and no other needlessly does. `filler`, which no pattern has, is where a wildcard was.
// Patterns with no wildcard are passed over. Throws 54000 if there are too many ways.
std::set<std::string> witnesses(std::span<const std::set<std::string>> lists, char filler);

}  // namespace tenure
