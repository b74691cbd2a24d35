#include <algorithm>
#include <map>

#include "core/role_files/yaml.hpp"
#include "core/role_files/yaml_tree.hpp"

#include "core/pure.hpp"

namespace tenure::role_files {
namespace {

using Kind = YamlNode::Kind;

// Bytes that no valid name reaches. The exact limit is checked where roles are created.
constexpr std::size_t kHopelessName = 4096;

// The values of a map by their keywords, merge keys (<<) applied.
class Fields {
 public:
  Fields(const YamlNode& map, const char* what, const char* example) {
    if (map.kind != Kind::kMap) {
      throw error_at(map.line,
                     std::string("expected a ") + what +
                         (map.kind == Kind::kText ? ", not " + shown(map.text) : ""),
                     std::string("A ") + what + " begins like this: " + example);
    }
    collect(map);
  }

  // Each key can be taken once. Null if it is absent.
  const YamlNode* take(const std::string& name) {
    const auto field = fields_.extract(name);
    return field ? field.mapped().value : nullptr;
  }

  void ignore_prefix(std::string_view prefix) {
    std::erase_if(fields_, [prefix](const auto& field) { return field.first.starts_with(prefix); });
  }

  // A mistyped key must not pass for a missing one.
  void refuse_others(const char* known) const {
    if (fields_.empty()) return;
    const YamlNode& key = *fields_.begin()->second.key;
    throw error_at(key.line, "unknown key " + shown(key.text),
                   std::string("The keys here are ") + known + '.');
  }

 private:
  struct Field {
    const YamlNode* key;
    const YamlNode* value;
  };

  // What was collected earlier wins.
  void collect(const YamlNode& map) {
    std::map<std::string, Field> own;
    for (std::size_t i = 0; i < map.children.size(); i += 2) {
      const YamlNode& key = *map.children[i];
      if (!own.try_emplace(keyword(key.text), Field{&key, map.children[i + 1]}).second) {
        throw error_at(key.line, "key " + shown(key.text) + " appears twice",
                       "Each role and each rule begins with a dash.");
      }
    }
    const auto merged = own.extract("<<");
    fields_.merge(own);
    if (merged) merge(*merged.mapped().value);
  }

  void merge(const YamlNode& node) {
    if (node.kind == Kind::kMap) return collect(node);
    if (node.kind != Kind::kList) throw error_at(node.line, "<< needs a map to merge");
    for (const YamlNode* child : node.children) merge(*child);
  }

  std::map<std::string, Field> fields_;
};

std::string text_of(const YamlNode* node, const char* key) {
  if (node == nullptr) return {};
  if (node->kind == Kind::kList || node->kind == Kind::kMap) {
    throw error_at(node->line, in_quotes(key) + " must be a single value");
  }
  return node->text;
}

bool flag_of(const YamlNode& node, const char* key) {
  const std::string word = keyword(text_of(&node, key));
  if (word == "true" || word == "yes" || word == "on" || word == "1") return true;
  if (word == "false" || word == "no" || word == "off" || word == "0") return false;
  throw error_at(node.line, in_quotes(key) + " must be true or false, not " + shown(node.text));
}

// Visits the items of a list, and those of lists inside it, which is what an alias makes.
template <class Visit>
void each_item(const YamlNode& list, const char* key, const Visit& visit) {
  if (list.kind != Kind::kList && list.kind != Kind::kNull) {
    throw error_at(list.line, in_quotes(key) + " must be a list",
                   "Put each item on a line of its own, after a dash and a space.");
  }
  for (const YamlNode* item : list.children) {
    if (item->kind == Kind::kList) {
      each_item(*item, key, visit);
    } else if (item->kind != Kind::kNull) {
      visit(*item);
    }
  }
}

void read_rule(const YamlNode& node, RuleList& rules) {
  Fields fields(node, "rule", "- pattern: \"PROJECT.*\"");
  const std::string pattern = text_of(fields.take("pattern"), "pattern");
  const std::string effect = text_of(fields.take("effect"), "effect");
  std::string description = text_of(fields.take("description"), "description");
  fields.refuse_others("pattern, effect and description");
  rules.add(node.line, pattern, effect, std::move(description));
}

Role read_role(const YamlNode& node, Poll poll) {
  Fields fields(node, "role", "- role: PROJECT.AUDITOR");
  Role role;
  role.line = node.line;
  role.name = trimmed(text_of(fields.take("role"), "role"));
  role.scope_type = keyword(text_of(fields.take("scope"), "scope"));
  if (const YamlNode* description = fields.take("description")) {
    role.description = text_of(description, "description");
  }
  if (const YamlNode* flag = fields.take("is_active")) role.is_active = flag_of(*flag, "is_active");
  const YamlNode* permissions = fields.take("permissions");
  const YamlNode* ordered = fields.take("rules");
  // Waldur's note of the role that this one was cloned from, and its translations.
  fields.take("template");
  fields.ignore_prefix("description_");
  fields.refuse_others("role, scope, description, is_active, template, and permissions or rules");
  if (role.name.empty()) throw error_at(node.line, "the role has no name", "Add a \"role\" key.");
  if (std::max(role.name.size(), role.scope_type.size()) > kHopelessName) {
    throw error_at(node.line, "the role's name or scope is too long", {}, sqlstate::kPastLimit);
  }
  if (permissions != nullptr && ordered != nullptr) {
    throw error_at(node.line, "role " + shown(role.name) + " has both permissions and rules",
                   "Their order would be unclear; write the permissions as rules.");
  }

  RuleList rules;
  if (permissions != nullptr) {
    each_item(*permissions, "permissions", [&](const YamlNode& item) {
      poll();
      if (item.kind == Kind::kMap) {
        throw error_at(item.line, "a permission must be a single name",
                       "Patterns with effects go under \"rules\".");
      }
      rules.add(item.line, item.text, "allow", {});
    });
  } else if (ordered != nullptr) {
    each_item(*ordered, "rules", [&](const YamlNode& item) {
      poll();
      read_rule(item, rules);
    });
  }
  role.rules = rules.take();
  return role;
}

// A document is a list of roles, that list under a `roles` key, or one role.
const YamlNode& unwrapped(const YamlNode& document) {
  const bool is_wrapper = document.kind == Kind::kMap && document.children.size() == 2 &&
                          keyword(document.children[0]->text) == "roles";
  return is_wrapper ? *document.children[1] : document;
}

}  // namespace

std::vector<Role> read_yaml(std::string_view text, Poll poll) {
  const YamlTree tree(text, poll);
  std::vector<Role> roles;
  bool is_empty = true;
  const auto add = [&](const YamlNode& node) {
    poll();
    roles.push_back(read_role(node, poll));
  };
  for (const YamlNode* document : tree.documents()) {
    const YamlNode& top = unwrapped(*document);
    if (top.kind == Kind::kNull) continue;
    is_empty = false;
    if (top.kind == Kind::kList) {
      each_item(top, "roles", add);
    } else {
      add(top);
    }
  }
  if (is_empty) throw error_at(1, "the file is empty");
  return roles;
}

}  // namespace tenure::role_files
