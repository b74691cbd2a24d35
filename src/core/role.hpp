// A role's ordered rules, compiled.
#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "core/facts.hpp"

namespace tenure {

// A registered permission, with the small number that its Catalog gave it.
struct Permission : PermissionFacts {
  std::uint32_t number = 0;
  bool is_owners = false;  // comes with owning a project
  bool may_be_public = false;
};

class Role {
 public:
  // Of rules with the same pattern the first counts.
  explicit Role(std::vector<Rule> rules);

  [[nodiscard]] const std::vector<Rule>& rules() const { return rules_; }

  // The rule that decides, if any matches.
  [[nodiscard]] const Rule* first_match(std::string_view permission) const;

  // The effect of that rule, if learn() has worked it out.
  [[nodiscard]] const Effect* known_effect(const Permission& permission) const {
    const std::uint32_t number = permission.number;
    return number < effects_.size() && effects_[number] != kUnknown ? &effects_[number] : nullptr;
  }
  Effect learn(const Permission& permission);

  [[nodiscard]] std::size_t bytes() const { return rule_bytes_ + effects_.capacity(); }

 private:
  static constexpr auto kUnknown = static_cast<Effect>(0xff);

  std::vector<Effect> effects_;  // by permission number
  std::vector<Rule> rules_;
  std::vector<std::uint32_t> literals_;   // positions of plain names, sorted by name
  std::vector<std::uint32_t> wildcards_;  // positions of the rest, in order
  std::size_t rule_bytes_ = sizeof(Role);
};

}  // namespace tenure
