#include "pg/tables.hpp"

namespace tenure::pg {
namespace {

Reader role_kinds{"roles_pkey", {{"kind", "text"}}};
Reader ordered_rules{"role_rules_in_order",
                     {{"pattern", "permission_pattern"}, {"effect", "text"}}};
Reader permissions{"permissions_pkey",
                   {{"name", "permission"}, {"side", "text"}, {"is_shipped", "bool"}}};

Effect parse_effect(std::string_view effect) {
  if (effect == "allow") return Effect::kAllow;
  return effect == "allow_own" ? Effect::kAllowOwn : Effect::kDeny;
}

PermissionFacts facts_of(const Row& row) {
  const std::string_view side = row.bytes(1);
  return {std::string(row.bytes(0)),
          side == "both" ? Side::kBoth : (side == "provider" ? Side::kProvider : Side::kConsumer),
          row.flag(2)};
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

std::optional<PermissionFacts> Tables::permission(std::string_view name) {
  std::optional<PermissionFacts> facts;
  permissions.find(snapshot, {from_bytes(name)}, [&](const Row& row) {
    facts = facts_of(row);
    return false;
  });
  return facts;
}

std::vector<PermissionFacts> Tables::all_permissions() {
  std::vector<PermissionFacts> all;
  permissions.find(snapshot, {}, [&](const Row& row) {
    all.push_back(facts_of(row));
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
