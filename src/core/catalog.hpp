// The registered permissions and scope types, read as they are asked for.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "core/facts.hpp"
#include "core/role.hpp"

namespace tenure {

// The types that the rules know by name. The others are numbered after them as they are met.
enum class ScopeType : std::uint32_t {
  kNone,
  kCustomer,
  kAccount,
  kProject,
  kResource,
  kResourceProject,
  kServiceProvider,
  kOffering,
};

// Whether a scope of type `wanted` can stand below one of `type`, or be a resource offered there.
bool may_lead_to(ScopeType type, ScopeType wanted, bool through_offerings);

class Catalog {
 public:
  explicit Catalog(Source& source);

  // References last until clear().
  const Permission* find_permission(std::string_view name);
  // Throws, suggesting the nearest name, unless it is registered.
  const Permission& permission(std::string_view name);
  // What the permission would be if it were registered with no options. No list includes it.
  const Permission& suppose(std::string_view name);
  // Sorted by name.
  const std::vector<const Permission*>& all_permissions();
  // <TYPE>.<action>, if that is registered.
  const Permission* permission_of(ScopeType type, std::string_view action);

  // A type's number never changes.
  ScopeType number_of(std::string_view type);
  bool is_defined_type(std::string_view type);
  // As number_of, but throws unless the type is defined.
  ScopeType defined_type(std::string_view type);

  void clear();
  [[nodiscard]] std::size_t bytes() const { return bytes_; }

 private:
  struct Type {
    std::string name;
    bool is_known_to_be_defined = false;
  };

  const Permission* remember(std::string_view name, std::optional<PermissionFacts> facts);

  Source& source_;
  std::map<std::string, std::optional<Permission>, std::less<>> permissions_;
  std::map<std::string, Permission, std::less<>> supposed_;
  std::vector<const Permission*> all_;
  std::uint32_t next_number_ = 0;
  std::vector<Type> types_;
  std::size_t bytes_ = 0;
};

}  // namespace tenure
