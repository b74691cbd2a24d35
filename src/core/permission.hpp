// Permission names and the patterns that match them.
#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <string_view>

namespace tenure {

inline constexpr std::size_t kLongestPermission = 255;

// The stored, upper-case forms. These throw on a malformed or overlong text.
std::string parse_permission(std::string_view text);
std::string parse_pattern(std::string_view text);

// Whether a stored pattern covers the whole of a stored name. Linear in their lengths.
bool matches(std::string_view name, std::string_view pattern);

// The candidate with the fewest edits from `name`; empty if there is none.
std::string_view nearest_name(std::string_view name, std::span<const std::string_view> candidates);

}  // namespace tenure
