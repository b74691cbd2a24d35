// The entries of a YAML role file, and the keys that all its dialects share.
#pragma once

#include <functional>
#include <map>

#include "core/role_files/yaml_tree.hpp"

namespace tenure::role_files {

// The values of a map by their keywords, merge keys (<<) applied.
class Fields {
 public:
  Fields(const YamlNode& map, const char* what, const char* example);

  // Each key can be taken once. Null if it is absent.
  const YamlNode* take(const std::string& name);
  void ignore_prefix(std::string_view prefix);
  void ignore_nulls();
  // A mistyped key must not pass for a missing one.
  void refuse_others(const std::string& hint) const;

 private:
  struct Field {
    const YamlNode* key;
    const YamlNode* value;
  };

  // What was collected earlier wins.
  void collect(const YamlNode& map);
  void merge(const YamlNode& node);

  std::map<std::string, Field> fields_;
};

using VisitNode = std::function<void(const YamlNode&)>;

std::string text_of(const YamlNode* node, const char* key);

// Visits the items of a list, and those of lists inside it, which is what an alias makes.
void each_item(const YamlNode& list, const char* key, const VisitNode& visit);

// Visits the entry of each role. Returns false if the file has not even an empty list.
bool each_entry(const YamlTree& tree, const VisitNode& visit);

// Reads all of a role but its rules, whose keys the caller has taken. Any other key is refused.
Role read_heading(const YamlNode& entry, Fields& fields, const std::string& hint);

// Adds a rule with that effect for each name in the list.
void read_names(const YamlNode& list, const char* key, const char* effect, RuleList& rules,
                Poll poll);

}  // namespace tenure::role_files
