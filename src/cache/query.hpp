// The checks that an index can serve, and the sets of scopes that they stand for.
#pragma once

#include <array>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "cache/view.hpp"
#include "identity/limit.hpp"

namespace tenure {

// A check's SQL signature. Arguments are given by position, -1 if it has none.
struct Form {
  enum class Asks : std::uint8_t { kPermission, kPermissionVia, kVisibility, kTeamVisibility };

  std::string_view name;
  int arity;
  Asks asks;
  int target;  // the scope, or the key if the form is keyed
  int user = -1;
  int permission = -1;
  int type = -1;
  int paths = -1;
  bool is_keyed = false;
  // The private function that lists the targets for which it is true. It takes the other arguments.
  const char* list;
};

namespace form {
using enum Form::Asks;
// clang-format off
inline constexpr Form kOwn{"has_permission", 2, kPermission, 1, -1, 0, -1, -1, false, "permitted_ids"};
inline constexpr Form kUsers{"has_permission", 3, kPermission, 2, 0, 1, -1, -1, false, "permitted_ids"};
inline constexpr Form kVia{"has_permission_via", 4, kPermissionVia, 2, 0, 1, -1, 3, false, "permitted_ids_via"};
inline constexpr Form kOwnKey{"has_permission_on_key", 3, kPermission, 2, -1, 0, 1, -1, true, "permitted_keys"};
inline constexpr Form kUsersKey{"has_permission_on_key", 4, kPermission, 3, 0, 1, 2, -1, true, "permitted_keys"};
inline constexpr Form kSee{"can_see", 2, kVisibility, 0, -1, -1, 1, -1, false, "visible_ids"};
inline constexpr Form kSeeTeam{"can_see_team", 1, kTeamVisibility, 0, -1, -1, -1, -1, false, "team_ids"};
// clang-format on
inline constexpr std::array kAll = {&kOwn, &kUsers, &kVia, &kOwnKey, &kUsersKey, &kSee, &kSeeTeam};
}  // namespace form

// Whether limit_access binds questions about that user, who is nil for System and the anonymous.
inline bool is_limited(View& view, Uuid user) {
  return is_limited() && user == view.identity().asker.user;
}

// Whether it denies them the permission there.
inline bool is_past_limit(View& view, Uuid user, const Permission& permission, Uuid scope) {
  return is_limited(view, user) && !within_limit(permission, Chain(view.store(), scope));
}

// Everything about a check but its target.
struct Query {
  Form::Asks asks = Form::Asks::kPermission;
  Uuid user;
  bool is_system = false;
  bool is_anonymous = false;
  std::uint64_t limits = 0;  // their version, if they bind the user
  const Permission* permission = nullptr;
  ScopeType type = ScopeType::kNone;
  std::vector<Path> paths;

  // Throws if the caller may not ask it, or it names something unknown. Nothing if an argument is
  // NULL, which makes the check false. `arguments` may lack the target.
  static std::optional<Query> read(View& view, const Form& form, const NullableDatum* arguments,
                                   bool has_target);

  [[nodiscard]] std::unique_ptr<Filter> filter(View& view) const;

  // The scopes in the order of the uuid type; nothing if that takes more than `effort`. The last
  // short list is kept until something changes or lapses: planning, each partition and the next
  // statement may all want it.
  [[nodiscard]] std::optional<std::vector<Uuid>> list(View& view,
                                                      std::size_t effort = Filter::kWhole) const;

  bool operator==(const Query&) const = default;
};

// An application's key, as the scopes table holds it.
std::string key_from_number(std::int64_t number);
std::optional<std::int64_t> number_from_key(std::string_view key);

}  // namespace tenure
