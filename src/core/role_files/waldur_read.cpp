#include <unordered_set>

#include "core/role_files/yaml.hpp"
#include "core/role_files/yaml_entries.hpp"

#include "core/pure.hpp"

namespace tenure::role_files {
namespace {

// Puts the changes after the role's rules, in place of any for the same permission.
void apply_changes(Role& role, const std::vector<Rule>& changes) {
  std::unordered_set<std::string_view> changed;
  for (const Rule& rule : changes) changed.insert(rule.pattern);
  std::erase_if(role.rules, [&](const Rule& rule) { return changed.contains(rule.pattern); });
  role.rules.insert(role.rules.end(), changes.begin(), changes.end());
  if (role.rules.size() > kMostRules) {
    throw error_at(role.line, "a role can have at most " + std::to_string(kMostRules) + " rules",
                   {}, sqlstate::kPastLimit);
  }
}

std::vector<Rule> names_under(const YamlNode* list, const char* key, const char* effect,
                              Poll poll) {
  if (list == nullptr) return {};
  RuleList names;
  read_names(*list, key, effect, names, poll);
  std::vector<Rule> rules = names.take();
  for (const Rule& rule : rules) {
    if (rule.pattern.find('*') != std::string::npos) {
      throw error_at(list->line, shown(rule.pattern) + " is a pattern, and Waldur has none",
                     "Use the format yaml.");
    }
  }
  return rules;
}

Role read_entry(const YamlNode& node, Poll poll) {
  Fields fields(node, "role", "- role: PROJECT.AUDITOR");
  fields.ignore_nulls();
  const YamlNode* all = fields.take("permissions");
  const YamlNode* added = fields.take("add_permissions");
  const YamlNode* dropped = fields.take("drop_permissions");
  Role role =
      read_heading(node, fields,
                   "The keys here are role, scope, description, is_active, template, permissions, "
                   "add_permissions and drop_permissions.");
  role.lists_all_rules = all != nullptr;
  role.rules = names_under(all, "permissions", "allow", poll);
  apply_changes(role, names_under(added, "add_permissions", "allow", poll));
  apply_changes(role, names_under(dropped, "drop_permissions", "deny", poll));
  return role;
}

void override_with(Role& role, Role later) {
  if (later.lists_all_rules && role.lists_all_rules) {
    throw error_at(later.line,
                   "role " + shown(later.name) + " already has its permissions on line " +
                       std::to_string(role.line),
                   "To change them, use add_permissions and drop_permissions.");
  }
  if (!later.scope_type.empty() && !role.scope_type.empty() &&
      later.scope_type != role.scope_type) {
    throw error_at(later.line, "role " + shown(later.name) + " has another scope on line " +
                                   std::to_string(role.line));
  }
  // Waldur applies overrides last, wherever they stand.
  if (later.lists_all_rules) std::swap(role, later);
  if (role.scope_type.empty()) role.scope_type = later.scope_type;
  if (later.description) role.description = later.description;
  if (later.is_active) role.is_active = later.is_active;
  if (!later.rules.empty()) apply_changes(role, later.rules);
}

}  // namespace

std::vector<Role> read_waldur(std::string_view text, Poll poll) {
  std::vector<Role> roles;
  std::unordered_map<std::string, std::size_t> places;
  each_entry(YamlTree(text, poll), [&](const YamlNode& node) {
    poll();
    Role role = read_entry(node, poll);
    std::string key = role.name;
    for (char& c : key) c = c >= 'a' && c <= 'z' ? static_cast<char>(c - 'a' + 'A') : c;
    const auto [place, is_new] = places.try_emplace(std::move(key), roles.size());
    if (is_new) {
      roles.push_back(std::move(role));
    } else {
      override_with(roles[place->second], std::move(role));
    }
  });
  return roles;
}

}  // namespace tenure::role_files
