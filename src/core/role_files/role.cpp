#include "core/role_files/role.hpp"

#include <unicode/uchar.h>
#include <unicode/utf8.h>

#include <algorithm>
#include <cstdint>
#include <iomanip>
#include <sstream>

#include "core/permission.hpp"
#include "core/pure.hpp"

namespace tenure::role_files {
namespace {

// The character at `position`, which moves past it.
UChar32 next_character(std::string_view text, std::size_t& position) {
  UChar32 code = 0;
  U8_NEXT_OR_FFFD(reinterpret_cast<const std::uint8_t*>(text.data()), position, text.size(), code);
  return code;
}

bool is_blank(UChar32 code) {
  return u_isUWhiteSpace(code) != 0 || code == 0x200b || code == 0xfeff;
}

std::string read_pattern(std::size_t line, std::string_view text) {
  if (text.empty()) throw error_at(line, "the rule is empty");
  try {
    return parse_pattern(text);
  } catch (const Error& error) {
    if (std::string_view(error.code()) == sqlstate::kPastLimit) {
      throw error_at(line, shown(text) + " is too long for a permission or a pattern", {},
                     error.code());
    }
    throw error_at(line, shown(text) + " is not a permission or a pattern",
                   "Use letters, digits and _ . : - and, in a pattern, *.");
  }
}

}  // namespace

void RuleList::add(std::size_t line, std::string_view pattern, std::string_view effect,
                   std::string description) {
  Rule rule{read_pattern(line, trimmed(pattern)), keyword(effect), std::move(description)};
  if (!is_effect(effect)) {
    throw error_at(line, "rule " + shown(rule.pattern) + " needs allow, deny or allow_own, not " +
                             shown(effect));
  }
  const auto [first, is_new] = seen_.try_emplace(rule.pattern, Seen{rules_.size(), line});
  if (!is_new) {
    if (rules_[first->second.index].effect == rule.effect) return;
    throw error_at(
        line,
        "rule " + shown(rule.pattern) + " contradicts line " + std::to_string(first->second.line),
        "A pattern appears once in a role; remove one of the two.");
  }
  if (rules_.size() == kMostRules) {
    throw error_at(line, "a role can have at most " + std::to_string(kMostRules) + " rules", {},
                   sqlstate::kPastLimit);
  }
  rules_.push_back(std::move(rule));
}

bool is_effect(std::string_view text) {
  const std::string word = keyword(text);
  return word == "allow" || word == "deny" || word == "allow_own";
}

Error error_at(std::size_t line, const std::string& cause, std::string hint, const char* code) {
  return {code, "line " + std::to_string(line) + ": " + cause, {}, std::move(hint)};
}

std::string shown(std::string_view text) {
  constexpr std::size_t kLongest = 60;
  std::ostringstream out;
  out << std::hex << std::uppercase << std::setfill('0');
  std::size_t position = 0;
  while (position < std::min(text.size(), kLongest)) {
    const UChar32 code = next_character(text, position);
    if (code >= ' ' && code <= '~') {
      out << static_cast<char>(code);
    } else {
      out << "<U+" << std::setw(4) << code << '>';
    }
  }
  if (position < text.size()) out << "...";
  return in_quotes(out.str());
}

std::string_view trimmed(std::string_view text) {
  for (std::size_t next = 0; !text.empty() && is_blank(next_character(text, next)); next = 0) {
    text.remove_prefix(next);
  }
  while (!text.empty()) {
    std::size_t last = text.size() - 1;
    while (last > 0 && U8_IS_TRAIL(text[last])) --last;
    if (std::size_t next = last; !is_blank(next_character(text, next))) break;
    text.remove_suffix(text.size() - last);
  }
  return text;
}

std::string keyword(std::string_view text) {
  std::string word(trimmed(text));
  for (char& c : word) {
    if (c >= 'A' && c <= 'Z') c = static_cast<char>(c - 'A' + 'a');
    if (c == ' ' || c == '-') c = '_';
  }
  return word;
}

}  // namespace tenure::role_files
