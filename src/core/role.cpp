#include "core/role.hpp"

#include <algorithm>
#include <utility>

#include "core/permission.hpp"
#include "core/pure.hpp"

namespace tenure {

Role::Role(std::vector<Rule> rules) : rules_(std::move(rules)) {
  rules_.shrink_to_fit();
  for (std::uint32_t position = 0; position < rules_.size(); ++position) {
    const std::string& pattern = rules_[position].pattern;
    (pattern.find('*') == std::string::npos ? literals_ : wildcards_).push_back(position);
    rule_bytes_ += sizeof(Rule) + pattern.capacity() + 2 * sizeof position;
  }
  std::ranges::stable_sort(
      literals_, {}, [&](std::uint32_t at) -> auto& { return rules_[at].pattern; });
}

const Rule* Role::first_match(std::string_view permission) const {
  const auto pattern_at = [&](std::uint32_t at) -> std::string_view { return rules_[at].pattern; };
  const auto literal = std::ranges::lower_bound(literals_, permission, {}, pattern_at);
  const bool is_named = literal != literals_.end() && pattern_at(*literal) == permission;
  for (const std::uint32_t position : wildcards_) {
    if (is_named && position > *literal) break;
    if (matches(permission, pattern_at(position))) return &rules_[position];
  }
  return is_named ? &rules_[*literal] : nullptr;
}

Effect Role::learn(const Permission& permission) {
  if (permission.number >= effects_.size()) effects_.resize(permission.number + 1, kUnknown);
  const Rule* rule = first_match(permission.name);
  return effects_[permission.number] = rule == nullptr ? Effect::kNone : rule->effect;
}

}  // namespace tenure
