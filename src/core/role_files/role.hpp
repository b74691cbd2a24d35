// A role as a file holds it, and what the readers of both formats share. All text is UTF-8.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "core/error.hpp"

namespace tenure::role_files {

inline constexpr std::size_t kLargestFile = std::size_t{16} << 20U;
inline constexpr std::size_t kMostRules = 10000;

// Called now and then during a long read, which it may end by throwing.
using Poll = void (*)();

struct Rule {
  std::string pattern;
  std::string effect;
  std::string description;

  friend bool operator==(const Rule&, const Rule&) = default;
};

// What a file leaves out is empty.
struct Role {
  std::size_t line = 1;
  std::string name;
  std::string scope_type;
  std::optional<std::string> description;
  std::optional<bool> is_active;
  // If not, the rules are changes: what they allow is added, and what they deny is dropped.
  bool lists_all_rules = true;
  std::vector<Rule> rules;
  // Names of roles, and of further scope types. Only this extension's own YAML has them.
  std::optional<std::vector<std::string>> includes;
  std::optional<std::vector<std::string>> other_types;
};

// Checks rules as they are read. One that repeats an earlier one is dropped.
class RuleList {
 public:
  void add(std::size_t line, std::string_view pattern, std::string_view effect,
           std::string description);
  std::vector<Rule> take() { return std::move(rules_); }

 private:
  struct Seen {
    std::size_t index;
    std::size_t line;
  };
  std::vector<Rule> rules_;
  std::unordered_map<std::string, Seen> seen_;
};

bool is_effect(std::string_view text);

// The texts of these errors are ASCII, which every database encoding has.
Error error_at(std::size_t line, const std::string& cause, std::string hint = {},
               const char* code = sqlstate::kMalformed);
// In quotes and cut short, with whatever is not printable ASCII as <U+XXXX>.
std::string shown(std::string_view text);

// Without the white space around it, no-break and zero-width spaces included.
std::string_view trimmed(std::string_view text);
// Trimmed and in lower case, with `_` for a space or a dash: the form in which keys are compared.
std::string keyword(std::string_view text);

}  // namespace tenure::role_files
