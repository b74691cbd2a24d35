#include "core/role_files/csv_layout.hpp"

#include <algorithm>
#include <utility>

#include "core/role_files/csv_records.hpp"

#include "core/pure.hpp"

namespace tenure::role_files {
namespace {

std::size_t* column_named(Layout& layout, const std::string& name) {
  if (name == "rule" || name == "pattern") return &layout.pattern;
  if (name == "permission" || name == "effect") return &layout.effect;
  return name == "description" ? &layout.description : nullptr;
}

}  // namespace

std::optional<Layout> read_header(std::string_view line, std::size_t number, char separator,
                                  std::vector<std::string>& notes) {
  const auto record = is_comment(line) ? std::nullopt : CsvSplitter(separator).split(line);
  if (!record) return std::nullopt;
  Layout layout{.separator = separator};
  std::string repeated;
  std::string unknown;
  for (std::size_t i = 0; i < record->cells.size(); ++i) {
    const std::string name = keyword(record->cells[i]);
    if (name.empty()) continue;
    layout.width = i + 1;
    if (std::size_t* column = column_named(layout, name); column == nullptr) {
      unknown += (unknown.empty() ? "" : ", ") + shown(record->cells[i]);
    } else if (std::exchange(*column, i) != kAbsent) {
      repeated = name;
    }
  }
  if (layout.pattern == kAbsent || layout.effect == kAbsent) return std::nullopt;
  if (!repeated.empty()) throw error_at(number, "two columns stand for " + shown(repeated));
  if (!unknown.empty()) notes.push_back("columns that were not read: " + unknown);
  return layout;
}

bool is_header(std::string_view pattern, std::string_view effect) {
  Layout layout;
  return column_named(layout, keyword(pattern)) == &layout.pattern &&
         column_named(layout, keyword(effect)) == &layout.effect;
}

bool resembles_rule(std::string_view line, char separator) {
  bool has_effect = false;
  bool has_word = false;
  for (std::size_t start = 0; start < line.size();) {
    const std::size_t end = std::min(line.find(separator, start), line.size());
    std::string cell(line.substr(start, end - start));
    std::erase(cell, '"');
    if (!has_effect && is_effect(cell)) {
      has_effect = true;
    } else if (!is_blank(cell) && trimmed(cell).find(' ') == kAbsent) {
      has_word = true;
    }
    start = line.find_first_not_of(separator, end);
  }
  return has_effect && has_word;
}

bool hides_rule(std::string_view cell, char separator) {
  while (!cell.empty()) {
    cell.remove_prefix(first_line(cell).size());
    if (resembles_rule(first_line(cell), separator)) return true;
  }
  return false;
}

}  // namespace tenure::role_files
