#include "core/role_files/yaml.hpp"
#include "core/role_files/yaml_entries.hpp"

#include "core/pure.hpp"

namespace tenure::role_files {
namespace {

void read_rule(const YamlNode& node, RuleList& rules) {
  Fields fields(node, "rule", "- pattern: \"PROJECT.*\"");
  const std::string pattern = text_of(fields.take("pattern"), "pattern");
  const std::string effect = text_of(fields.take("effect"), "effect");
  std::string description = text_of(fields.take("description"), "description");
  fields.refuse_others("The keys here are pattern, effect and description.");
  rules.add(node.line, pattern, effect, std::move(description));
}

std::vector<std::string> read_list(const YamlNode* list, const char* key) {
  constexpr std::size_t kMostNames = 100;
  std::vector<std::string> names;
  if (list == nullptr) return names;
  each_item(*list, key, [&](const YamlNode& item) {
    names.emplace_back(trimmed(text_of(&item, key)));
    if (names.back().empty()) throw error_at(item.line, std::string(key) + " has an empty name");
    if (names.size() > kMostNames) {
      throw error_at(item.line, std::string(key) + " has too many names", {}, sqlstate::kPastLimit);
    }
  });
  return names;
}

Role read_role(const YamlNode& node, Poll poll) {
  Fields fields(node, "role", "- role: PROJECT.AUDITOR");
  const YamlNode* permissions = fields.take("permissions");
  const YamlNode* ordered = fields.take("rules");
  const YamlNode* includes = fields.take("includes");
  const YamlNode* other_types = fields.take("other_scopes");
  Role role = read_heading(node, fields,
                           "The keys here are role, scope, other_scopes, description, is_active, "
                           "template, includes, and permissions or rules. "
                           "For Waldur's override file, use the format waldur.");
  if (permissions != nullptr && ordered != nullptr) {
    throw error_at(node.line, "role " + shown(role.name) + " has both permissions and rules",
                   "Their order would be unclear; write the permissions as rules.");
  }

  role.includes = read_list(includes, "includes");
  role.other_types = read_list(other_types, "other_scopes");

  RuleList rules;
  if (permissions != nullptr) {
    read_names(*permissions, "permissions", "allow", rules, poll);
  } else if (ordered != nullptr) {
    each_item(*ordered, "rules", [&](const YamlNode& item) {
      poll();
      read_rule(item, rules);
    });
  }
  role.rules = rules.take();
  return role;
}

}  // namespace

std::vector<Role> read_yaml(std::string_view text, Poll poll) {
  std::vector<Role> roles;
  const auto add = [&](const YamlNode& node) {
    poll();
    roles.push_back(read_role(node, poll));
  };
  if (!each_entry(YamlTree(text, poll), add)) throw error_at(1, "the file is empty");
  return roles;
}

}  // namespace tenure::role_files
