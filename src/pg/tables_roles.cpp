#include <algorithm>
#include <map>

#include "pg/tables.hpp"
#include "pg/values.hpp"

namespace tenure::pg {
namespace {

Reader role_kinds{"roles_pkey", {{"kind", "text"}}};
Reader ordered_rules{"role_rules_in_order",
                     {{"pattern", "permission_pattern"}, {"effect", "text"}}};
Reader permissions{"permissions_pkey",
                   {{"name", "permission"},
                    {"side", "text"},
                    {"is_shipped", "bool"},
                    {"inherits", "bool", kAdded},
                    {"needs_active", "bool", kAdded}}};
Reader composed_roles{"roles_composed", {{"id", "uuid"}, {"included_ids", "_uuid"}}, kAdded};
Reader scope_types{"scope_types_pkey", {{"is_shipped", "bool"}}};

Effect parse_effect(std::string_view effect) {
  if (effect == "allow") return Effect::kAllow;
  return effect == "allow_own" ? Effect::kAllowOwn : Effect::kDeny;
}

bool lists_shipped_type(Snapshot snapshot, std::string_view permission) {
  constexpr std::string_view kList = ".LIST";
  if (!permission.ends_with(kList)) return false;
  std::string type(permission.substr(0, permission.size() - kList.size()));
  for (char& c : type) {
    if (c >= 'A' && c <= 'Z') c = static_cast<char>(c - 'A' + 'a');
  }
  bool found = false;
  scope_types.find(snapshot, {from_bytes(type)},
                   [&](const Row& row) { return found = row.flag(0); });
  return found;
}

std::vector<Uuid> included_in(const Row& row) {
  std::vector<Uuid> ids;
  for (const Nullable& id : elements_of(row.datum(1))) {
    if (id) ids.push_back(to_uuid(*id));
  }
  return ids;
}

PermissionFacts facts_of(Snapshot snapshot, const Row& row) {
  const std::string_view side = row.bytes(1);
  return {std::string(row.bytes(0)),
          side == "both" ? Side::kBoth : (side == "provider" ? Side::kProvider : Side::kConsumer),
          row.flag(2),
          row.is_null(3) || row.flag(3),
          row.flag(4),
          row.flag(2) && lists_shipped_type(snapshot, row.bytes(0))};
}

}  // namespace

std::vector<Rule> Tables::rules(Uuid role) {
  std::vector<Rule> rules;
  ordered_rules.find(snapshot, {borrow(role)}, [&](const Row& row) {
    rules.push_back({std::string(row.bytes(0)), parse_effect(row.bytes(1))});
    return true;
  });
  return rules;
}

std::vector<Uuid> Tables::included_roles(Uuid role) {
  std::vector<Uuid> ids;
  composed_roles.find(snapshot, {borrow(role)}, [&](const Row& row) {
    ids = included_in(row);
    return false;
  });
  return ids;
}

std::vector<Uuid> Tables::roles_including(Uuid role) const {
  std::map<Uuid, std::vector<Uuid>> includers;
  composed_roles.find(snapshot, {}, [&](const Row& row) {
    for (const Uuid included : included_in(row)) includers[included].push_back(row.uuid(0));
    return true;
  });
  std::vector<Uuid> found{role};
  for (std::size_t next = 0; next < found.size(); ++next) {
    for (const Uuid includer : includers[found[next]]) {
      if (std::ranges::count(found, includer) == 0) found.push_back(includer);
    }
  }
  found.erase(found.begin());
  return found;
}

std::optional<PermissionFacts> Tables::permission(std::string_view name) {
  std::optional<PermissionFacts> facts;
  permissions.find(snapshot, {from_bytes(name)}, [&](const Row& row) {
    facts = facts_of(snapshot, row);
    return false;
  });
  return facts;
}

std::vector<PermissionFacts> Tables::all_permissions() {
  std::vector<PermissionFacts> all;
  permissions.find(snapshot, {}, [&](const Row& row) {
    all.push_back(facts_of(snapshot, row));
    return true;
  });
  return all;
}

bool Tables::is_offering_role(Uuid role) const {
  bool found = false;
  role_kinds.find(snapshot, {borrow(role)},
                  [&](const Row& row) { return found = row.bytes(0) == "offering"; });
  return found;
}

}  // namespace tenure::pg
