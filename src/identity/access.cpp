#include <algorithm>
#include <array>
#include <string>

#include "core/names.hpp"
#include "identity/access.hpp"
#include "identity/jwt.hpp"
#include "identity/keys.hpp"
#include "pg/catalog.hpp"

extern "C" {
#include "utils/guc.h"
#include "utils/inval.h"
#include "utils/syscache.h"
}

namespace tenure {

std::uint64_t access_changes = 1;
Oid detail::levelled_role = InvalidOid;
Level detail::known_level = Level::kLogin;

namespace {

constexpr const char* kActingUser = "tenure.acting_user";
constexpr std::array<std::string_view, 4> kLevelNames = {"login", "jwt", "application", "admin"};

char* acting_user = nullptr;
bool mirroring = false;

void on_privilege_change(Datum /*unused*/, int /*cache*/, uint32 /*hash*/) {
  detail::levelled_role = InvalidOid;
  ++access_changes;
}

std::optional<Level> granted_level(Oid role) {
  for (std::size_t level = kLevelNames.size(); level-- > 0;) {
    const std::string marker = "level_" + std::string(kLevelNames[level]);
    if (pg::may_execute(role, pg::private_function(marker.c_str(), {}))) {
      return static_cast<Level>(level);
    }
  }
  return std::nullopt;
}

Level level_of(Oid role) {
  if (const std::optional<Level> level = granted_level(role)) return *level;
  // Any role may write to a bound table that it has the privilege for.
  if (mirroring) return Level::kLogin;
  const char* name = pg::guard([role] { return GetUserNameFromId(role, false); });
  throw Error(sqlstate::kNotAllowed,
              "permission denied: role " + in_quotes(name) + " has no access to pg_tenure", "",
              "An administrator can give it with tenure.grant_access().");
}

}  // namespace

std::string_view name_of(Level level) { return kLevelNames[static_cast<std::size_t>(level)]; }

Level detail::work_out_level() {
  // REFRESH, ANALYZE and their like run an owner's code in somebody else's session. That code gets
  // no more than its owner has, and inside a definer function the owner can no longer be told.
  if (InSecurityRestrictedOperation()) {
    if (InLocalUserIdChange()) {
      throw Error(sqlstate::kNotAllowed,
                  "permission denied: this part of pg_tenure cannot be used in a "
                  "security-restricted operation");
    }
    return std::min(level_of(GetOuterUserId()), level_of(GetUserId()));
  }
  const std::uint64_t changes = ++access_changes;
  levelled_role = InvalidOid;
  known_level = level_of(GetOuterUserId());
  if (changes == access_changes && (!mirroring || has_access())) levelled_role = GetOuterUserId();
  return known_level;
}

bool has_access() {
  return GetOuterUserId() == detail::levelled_role || granted_level(GetOuterUserId()).has_value();
}

bool is_mirroring() { return mirroring; }

bool jwt_claims_changed() { return jwt::has_changed(); }

const std::string& token_subject() {
  if (jwt::has_changed()) ++access_changes;
  return jwt::subject();
}

Claim read_claim(Level level, const pg::Tables& tables) {
  if (level == Level::kLogin) return {tables.user_of_login(GetOuterUserId())};
  if (level == Level::kJwt) {
    return {user_of_subject(token_subject(), tables.snapshot)};
  }
  if (acting_user == nullptr || *acting_user == '\0') return {{}, level == Level::kAdmin};
  return {parse_uuid(acting_user).value_or(Uuid{})};
}

void set_acting_user(std::optional<Uuid> user, bool local) {
  const std::string value = user ? to_string(*user) : "";
  pg::guard([&] {
    set_config_option(kActingUser, value.c_str(), PGC_USERSET, PGC_S_SESSION,
                      local ? GUC_ACTION_LOCAL : GUC_ACTION_SET, true, ERROR, false);
  });
}

void init_access() {
  DefineCustomStringVariable(
      kActingUser, "The id of the acting user, as set by tenure.act_as().",
      "It counts only at the application and admin levels.", &acting_user, "", PGC_USERSET, 0,
      nullptr, [](const char* /*value*/, void* /*extra*/) { ++access_changes; }, nullptr);
  DefineCustomBoolVariable("tenure.mirroring", "Set while a bound table's change is mirrored.",
                           nullptr, &mirroring, false, PGC_SUSET,
                           GUC_NO_SHOW_ALL | GUC_NOT_IN_SAMPLE | GUC_DISALLOW_IN_FILE, nullptr,
                           nullptr, nullptr);
  for (const int cache : {PROCOID, AUTHOID, AUTHMEMROLEMEM, DATABASEOID}) {
    CacheRegisterSyscacheCallback(cache, on_privilege_change, 0);
  }
}

}  // namespace tenure
