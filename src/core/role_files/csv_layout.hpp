// Tells a CSV file's header, its filler and its rules apart.
#pragma once

#include "core/role_files/role.hpp"

namespace tenure::role_files {

inline constexpr std::size_t kAbsent = std::string_view::npos;

struct Layout {
  char separator = ',';
  std::size_t pattern = kAbsent;
  std::size_t effect = kAbsent;
  std::size_t description = kAbsent;
  std::size_t width = 0;  // up to the last column that has a name
};

// The layout, if this line is a header with that separator. Unread columns are told in `notes`.
std::optional<Layout> read_header(std::string_view line, std::size_t number, char separator,
                                  std::vector<std::string>& notes);
// Whether these cells are the headings of their columns.
bool is_header(std::string_view pattern, std::string_view effect);

inline bool is_blank(std::string_view cell) { return trimmed(cell).empty(); }
inline bool is_comment(std::string_view line) { return trimmed(line).starts_with('#'); }
inline bool is_empty_row(std::string_view line) {
  return line.find_first_not_of(" ,;\t|\n") == kAbsent || is_blank(line);
}

// Whether a line of a title may be a rule that would be lost there: one of its cells is an effect,
// and another is a single word.
bool resembles_rule(std::string_view line, char separator);
// Whether a line after the first of this cell resembles a rule.
bool hides_rule(std::string_view cell, char separator);

}  // namespace tenure::role_files
