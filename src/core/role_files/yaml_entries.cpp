#include "core/role_files/yaml_entries.hpp"

#include <algorithm>

#include "core/pure.hpp"

namespace tenure::role_files {
namespace {

using Kind = YamlNode::Kind;

// Bytes that no valid name reaches. The exact limit is checked where roles are created.
constexpr std::size_t kHopelessName = 4096;

bool flag_of(const YamlNode& node, const char* key) {
  const std::string word = keyword(text_of(&node, key));
  if (word == "true" || word == "yes" || word == "on" || word == "1") return true;
  if (word == "false" || word == "no" || word == "off" || word == "0") return false;
  throw error_at(node.line, in_quotes(key) + " must be true or false, not " + shown(node.text));
}

// A document is a list of roles, that list under a `roles` key, or one role.
const YamlNode& unwrapped(const YamlNode& document) {
  const bool is_wrapper = document.kind == Kind::kMap && document.children.size() == 2 &&
                          keyword(document.children[0]->text) == "roles";
  return is_wrapper ? *document.children[1] : document;
}

}  // namespace

Fields::Fields(const YamlNode& map, const char* what, const char* example) {
  if (map.kind != Kind::kMap) {
    throw error_at(map.line,
                   std::string("expected a ") + what +
                       (map.kind == Kind::kText ? ", not " + shown(map.text) : ""),
                   std::string("A ") + what + " begins like this: " + example);
  }
  collect(map);
}

const YamlNode* Fields::take(const std::string& name) {
  const auto field = fields_.extract(name);
  return field ? field.mapped().value : nullptr;
}

void Fields::ignore_prefix(std::string_view prefix) {
  std::erase_if(fields_, [prefix](const auto& field) { return field.first.starts_with(prefix); });
}

void Fields::ignore_nulls() {
  std::erase_if(fields_, [](const auto& field) { return field.second.value->kind == Kind::kNull; });
}

void Fields::refuse_others(const std::string& hint) const {
  if (fields_.empty()) return;
  const YamlNode& key = *fields_.begin()->second.key;
  throw error_at(key.line, "unknown key " + shown(key.text), hint);
}

void Fields::collect(const YamlNode& map) {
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

void Fields::merge(const YamlNode& node) {
  if (node.kind == Kind::kMap) return collect(node);
  if (node.kind != Kind::kList) throw error_at(node.line, "<< needs a map to merge");
  for (const YamlNode* child : node.children) merge(*child);
}

std::string text_of(const YamlNode* node, const char* key) {
  if (node == nullptr) return {};
  if (node->kind == Kind::kList || node->kind == Kind::kMap) {
    throw error_at(node->line, in_quotes(key) + " must be a single value");
  }
  return node->text;
}

void each_item(const YamlNode& list, const char* key, const VisitNode& visit) {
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

bool each_entry(const YamlTree& tree, const VisitNode& visit) {
  bool has_content = false;
  for (const YamlNode* document : tree.documents()) {
    const YamlNode& top = unwrapped(*document);
    if (top.kind == Kind::kNull) continue;
    has_content = true;
    if (top.kind == Kind::kList) {
      each_item(top, "roles", visit);
    } else {
      visit(top);
    }
  }
  return has_content;
}

Role read_heading(const YamlNode& entry, Fields& fields, const std::string& hint) {
  Role role;
  role.line = entry.line;
  role.name = trimmed(text_of(fields.take("role"), "role"));
  role.scope_type = keyword(text_of(fields.take("scope"), "scope"));
  if (const YamlNode* description = fields.take("description")) {
    role.description = text_of(description, "description");
  }
  if (const YamlNode* flag = fields.take("is_active")) role.is_active = flag_of(*flag, "is_active");
  // Waldur's note of the role that this one was cloned from, and its translations.
  fields.take("template");
  fields.ignore_prefix("description_");
  fields.refuse_others(hint);
  if (role.name.empty()) throw error_at(entry.line, "the role has no name", "Add a \"role\" key.");
  if (std::max(role.name.size(), role.scope_type.size()) > kHopelessName) {
    throw error_at(entry.line, "the role's name or scope is too long", {}, sqlstate::kPastLimit);
  }
  return role;
}

void read_names(const YamlNode& list, const char* key, const char* effect, RuleList& rules,
                Poll poll) {
  each_item(list, key, [&](const YamlNode& item) {
    poll();
    if (item.kind == Kind::kMap) {
      throw error_at(item.line, "a permission must be a single name",
                     "Patterns with effects go under \"rules\".");
    }
    rules.add(item.line, item.text, effect, {});
  });
}

}  // namespace tenure::role_files
