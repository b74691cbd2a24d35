#include "core/catalog.hpp"

#include <algorithm>
#include <utility>

#include "core/error.hpp"
#include "core/permission.hpp"
#include "core/pure.hpp"

namespace tenure {
namespace {

constexpr std::size_t kTreeNode = 192;

// The public never manages a team, also in a scope of the application's own type.
bool may_be_public(const PermissionFacts& facts) {
  if (facts.is_shipped) return facts.lists_shipped_type;
  return !facts.name.ends_with(".CREATE_PERMISSION") &&
         !facts.name.ends_with(".UPDATE_PERMISSION") && !facts.name.ends_with(".DELETE_PERMISSION");
}

Permission numbered(const PermissionFacts& facts, std::uint32_t number) {
  return {facts, number, facts.name == "PROJECT.DELETE", may_be_public(facts)};
}

}  // namespace

bool may_lead_to(ScopeType type, ScopeType wanted, bool through_offerings) {
  using enum ScopeType;
  if (type == kCustomer) return true;
  const bool offers = through_offerings && (type == kServiceProvider || type == kOffering);
  switch (wanted) {
    case kCustomer:
    case kProject:
    case kServiceProvider:
      return false;
    case kAccount:
      return type == kAccount;
    case kOffering:
      return type == kServiceProvider;
    case kResource:
      return type == kProject || offers;
    case kResourceProject:
      return type == kProject || type == kResource || offers;
    default:
      return true;
  }
}

Catalog::Catalog(Source& source)
    : source_(source),
      types_{{""},         {"customer"},         {"account"},          {"project"},
             {"resource"}, {"resource_project"}, {"service_provider"}, {"offering"}} {}

const Permission* Catalog::remember(std::string_view name, std::optional<PermissionFacts> facts) {
  auto entry = permissions_.find(name);
  if (entry == permissions_.end()) {
    std::string key(name);
    std::optional<Permission> permission;
    if (facts) permission = numbered(*facts, next_number_++);
    entry = permissions_.emplace(std::move(key), std::move(permission)).first;
    bytes_ += kTreeNode + 2 * entry->first.size();
  }
  return entry->second ? &*entry->second : nullptr;
}

const Permission* Catalog::find_permission(std::string_view name) {
  const auto entry = permissions_.find(name);
  if (entry == permissions_.end()) return remember(name, source_.permission(name));
  return entry->second ? &*entry->second : nullptr;
}

const Permission& Catalog::permission(std::string_view name) {
  if (const Permission* found = find_permission(name)) return *found;
  const std::vector<PermissionFacts> registered = source_.all_permissions();
  std::vector<std::string_view> names;
  names.reserve(registered.size());
  for (const PermissionFacts& facts : registered) names.emplace_back(facts.name);
  const std::string_view nearest = nearest_name(name, names);
  throw Error(sqlstate::kUnknown, "permission " + in_quotes(name) + " does not exist", "",
              nearest.empty() ? ""
                              : "Perhaps you meant " + in_quotes(nearest) +
                                    ". Register a new one with tenure.define_permission().");
}

const Permission& Catalog::suppose(std::string_view name) {
  auto entry = supposed_.find(name);
  if (entry == supposed_.end()) {
    entry = supposed_.emplace(name, numbered({std::string(name)}, next_number_++)).first;
    bytes_ += kTreeNode + 2 * name.size();
  }
  return entry->second;
}

const std::vector<const Permission*>& Catalog::all_permissions() {
  if (all_.empty()) {
    std::vector<const Permission*> all;
    for (const PermissionFacts& facts : source_.all_permissions()) {
      if (const Permission* permission = remember(facts.name, facts)) all.push_back(permission);
    }
    all_ = std::move(all);
  }
  return all_;
}

const Permission* Catalog::permission_of(ScopeType type, std::string_view action) {
  std::string name = types_[static_cast<std::size_t>(type)].name;
  for (char& c : name) {
    if (c >= 'a' && c <= 'z') c = static_cast<char>(c - 'a' + 'A');
  }
  return find_permission(name.append(".").append(action));
}

ScopeType Catalog::number_of(std::string_view type) {
  auto found = std::ranges::find(types_, type, &Type::name);
  if (found == types_.end()) found = types_.insert(found, {std::string(type)});
  return static_cast<ScopeType>(found - types_.begin());
}

bool Catalog::is_defined_type(std::string_view type) {
  const auto found = std::ranges::find(types_, type, &Type::name);
  if (found != types_.end() && found->is_known_to_be_defined) return true;
  if (!source_.is_scope_type(type)) return false;
  const auto number = static_cast<std::size_t>(number_of(type));
  return types_[number].is_known_to_be_defined = true;
}

ScopeType Catalog::defined_type(std::string_view type) {
  if (!is_defined_type(type)) {
    throw Error(sqlstate::kUnknown, "scope type " + in_quotes(type) + " does not exist");
  }
  return number_of(type);
}

void Catalog::clear() {
  permissions_.clear();
  supposed_.clear();
  all_ = std::vector<const Permission*>();
  next_number_ = 0;
  for (Type& type : types_) type.is_known_to_be_defined = false;
  bytes_ = 0;
}

}  // namespace tenure
