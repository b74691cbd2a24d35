#include "core/role_files/csv.hpp"

#include <algorithm>
#include <utility>

#include "core/role_files/csv_layout.hpp"
#include "core/role_files/csv_records.hpp"
#include "core/role_files/decode.hpp"
#include "core/role_files/formulas.hpp"

#include "core/pure.hpp"

namespace tenure::role_files {
namespace {

constexpr std::string_view kSeparators = ",;\t|";
constexpr std::size_t kMostTitleLines = 1000;
constexpr const char* kHeaderHint = "Begin the file with the line rule,permission,description.";

std::string_view cell_at(const Cells& cells, std::size_t column) {
  return column < cells.size() ? std::string_view(cells[column]) : std::string_view();
}

class Reader {
 public:
  Reader(std::string_view text, std::vector<std::string>& notes, Poll poll)
      : rest_(text), notes_(notes), poll_(poll) {}

  std::vector<Rule> read() {
    find_header();
    CsvSplitter splitter(layout_.separator);
    while (!rest_.empty()) read_row(splitter);
    return rules_.take();
  }

 private:
  void advance(std::size_t length) {
    line_ += static_cast<std::size_t>(std::count(rest_.begin(), rest_.begin() + length, '\n'));
    rest_.remove_prefix(length);
    poll_();
  }

  void find_header() {
    for (std::size_t titles = 0; !rest_.empty() && titles < kMostTitleLines;) {
      const std::string_view line = first_line(rest_);
      if (!is_empty_row(line)) {
        ++titles;
        for (const char separator : kSeparators) {
          if (const auto layout = read_header(line, line_, separator, notes_)) {
            layout_ = *layout;
            return advance(line.size());
          }
          if (!is_comment(line) && resembles_rule(line, separator)) {
            throw error_at(line_, "a rule comes before the header", kHeaderHint);
          }
        }
      }
      advance(line.size());
    }
    throw error_at(1, "no header names the columns \"rule\" and \"permission\"", kHeaderHint);
  }

  [[nodiscard]] bool is_too_wide(const Cells& cells) const {
    return cells.size() > layout_.width &&
           !std::all_of(cells.begin() + static_cast<std::ptrdiff_t>(layout_.width), cells.end(),
                        is_blank);
  }

  // CloudStack quotes a description only if it has a comma, and never doubles a quote in it.
  [[nodiscard]] std::optional<Cells> split_as_cloudstack(std::string_view line) const {
    if (layout_.description + 1 != layout_.width) return std::nullopt;
    Cells cells;
    while (cells.size() < layout_.description) {
      const std::size_t end = line.find(layout_.separator);
      if (end == kAbsent || line.substr(0, end).find('"') != kAbsent) return std::nullopt;
      cells.emplace_back(line.substr(0, end));
      line.remove_prefix(end + 1);
    }
    line = trimmed(line);
    if (line.find(layout_.separator) != kAbsent) {
      if (!line.starts_with('"') || !line.ends_with('"')) return std::nullopt;
      line = line.substr(1, line.size() - 2);
    }
    cells.emplace_back(line);
    return cells;
  }

  void read_row(CsvSplitter& splitter) {
    const std::string_view line = first_line(rest_);
    if (is_empty_row(line)) return advance(line.size());
    if (is_comment(line)) {
      const auto record = splitter.split(line);
      if (record && layout_.pattern != 0 && layout_.effect != 0 &&
          is_effect(cell_at(record->cells, layout_.effect))) {
        throw error_at(line_, "this may be a rule or a comment",
                       "Put the first cell in quotes, or remove the line.");
      }
      return advance(line.size());
    }

    auto record = splitter.split(rest_);
    if (!record || is_too_wide(record->cells)) {
      if (auto cells = split_as_cloudstack(line)) {
        record = {std::move(*cells), line.size()};
      } else {
        throw error_at(line_,
                       record ? "the row has more cells than the header"
                              : "a quote is misplaced or never closed",
                       "Put a cell that has a separator or a quote in quotes, and double each "
                       "quote inside it.");
      }
    }
    add_rule(record->cells);
    advance(record->length);
  }

  void add_rule(const Cells& cells) {
    for (const std::string& cell : cells) {
      if (hides_rule(cell, layout_.separator)) {
        throw error_at(line_, "a quote that opens here takes in a later rule",
                       "Close the quote, or remove it.");
      }
    }
    const std::string_view pattern = cell_at(cells, layout_.pattern);
    const std::string_view effect = cell_at(cells, layout_.effect);
    // A spreadsheet quotes a comment, and files that were joined repeat the header.
    const bool is_quoted_comment =
        is_comment(pattern) || (!is_effect(effect) && is_comment(cell_at(cells, 0)));
    if (is_quoted_comment || is_header(pattern, effect) ||
        std::all_of(cells.begin(), cells.end(), is_blank))
      return;
    rules_.add(line_, unguard_formulas(pattern), effect,
               unguard_formulas(trimmed(cell_at(cells, layout_.description))));
  }

  std::string_view rest_;
  std::size_t line_ = 1;
  std::vector<std::string>& notes_;
  Poll poll_;
  Layout layout_;
  RuleList rules_;
};

std::string write_cell(std::string_view text) {
  std::string cell = guard_formulas(text);
  if (cell.find_first_of(",;\t\"\n\r") == kAbsent) return cell;
  std::string quoted(csv_write(nullptr, 0, cell.data(), cell.size()), '\0');
  csv_write(quoted.data(), quoted.size(), cell.data(), cell.size());
  return quoted;
}

}  // namespace

std::vector<Rule> read_csv(std::string_view text, std::vector<std::string>& notes, Poll poll) {
  return Reader(text, notes, poll).read();
}

std::string write_csv(const std::vector<Rule>& rules) {
  std::string text = "rule,permission,description\n";
  for (const Rule& rule : rules) {
    const std::string description = with_plain_line_ends(std::string(trimmed(rule.description)));
    if (hides_rule(description, ',')) {
      throw Error(sqlstate::kInvalidArgument,
                  "the description of rule " + shown(rule.pattern) +
                      " has a line that would be read as a rule",
                  {}, "Change it, or export as yaml.");
    }
    text += write_cell(rule.pattern) + ',' + rule.effect + ',' + write_cell(description) + '\n';
  }
  return text;
}

}  // namespace tenure::role_files
