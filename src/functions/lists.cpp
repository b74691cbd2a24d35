// Everything for which a check is true: as arrays for index scans, and as sets for people.
#include "cache/query.hpp"
#include "pg/values.hpp"
#include "planner/kept_plans.hpp"

extern "C" {
#include "catalog/pg_type.h"
}

namespace tenure {
namespace {

std::vector<Uuid> list_for_index(View& view, FunctionCallInfo fcinfo, const Form& form) {
  const std::optional<Query> query = Query::read(view, form, fcinfo->args, false);
  if (!query) return {};
  std::vector<Uuid> ids = query->list(view).value();
  if (form.user < 0) kept_plans::on_list(ids.size());
  return ids;
}

Datum id_array(FunctionCallInfo fcinfo, const Form& form) {
  return with(statement_view(),
              [&](View& view) { return pg::array_of(list_for_index(view, fcinfo, form)); });
}

// `convert` gives no value for a key that the column's type cannot hold.
template <class Convert>
Datum key_array(FunctionCallInfo fcinfo, Oid type, Convert convert) {
  const Form& form = PG_NARGS() + 1 == form::kOwnKey.arity ? form::kOwnKey : form::kUsersKey;
  return with(statement_view(), [&](View& view) {
    std::vector<Datum> keys;
    for (const Uuid id : list_for_index(view, fcinfo, form)) {
      view.store().make_room();
      const std::string& key = view.store().external_key(id);
      if (const pg::Nullable value = key.empty() ? std::nullopt : convert(key))
        keys.push_back(*value);
    }
    return pg::array_of(keys, type);
  });
}

Subject subject_of(View& view, Uuid user) {
  Subject subject;
  subject.load(view.store(), user, view.now());
  return subject;
}

Datum accounts_of(View& view, Uuid user) {
  const Subject subject = subject_of(view, user);
  std::vector<Uuid> ids;
  for (const Membership& membership : subject.accounts) ids.push_back(membership.account);
  return pg::array_of(ids);
}

}  // namespace

TENURE_FUNCTION(permitted_ids) {
  return id_array(fcinfo, PG_NARGS() == 1 ? form::kOwn : form::kUsers);
}

TENURE_FUNCTION(permitted_ids_via) { return id_array(fcinfo, form::kVia); }

TENURE_FUNCTION(visible_ids) { return id_array(fcinfo, form::kSee); }

TENURE_FUNCTION(team_ids) { return id_array(fcinfo, form::kSeeTeam); }

TENURE_FUNCTION(permitted_keys) {
  return key_array(fcinfo, TEXTOID,
                   [](std::string_view key) { return pg::Nullable(pg::from_bytes(key)); });
}

TENURE_FUNCTION(permitted_numbers) {
  return key_array(fcinfo, INT8OID, [](std::string_view key) -> pg::Nullable {
    const std::optional<std::int64_t> number = number_from_key(key);
    if (!number) return std::nullopt;
    return pg::guard([&] { return Int64GetDatum(*number); });
  });
}

TENURE_FUNCTION(permitted_scopes) {
  return with(statement_view(), [&](View& view) {
    pg::ResultSet rows(fcinfo);
    const Form& form = PG_ARGISNULL(2) ? form::kUsers : form::kUsersKey;
    if (const std::optional<Query> query = Query::read(view, form, fcinfo->args, false)) {
      const std::vector<Uuid> ids = query->list(view).value();
      for (const Uuid& id : ids) rows.add({pg::borrow(id)});
    }
    return Datum{0};
  });
}

TENURE_FUNCTION(get_permissions) {
  return with(statement_view(), [&](View& view) {
    pg::ResultSet rows(fcinfo);
    const Uuid user = pg::uuid_argument(fcinfo, 0);
    view.require_may_ask_about(user);
    const Subject subject = subject_of(view, user);
    for (const Permission* permission : view.store().catalog().all_permissions()) {
      const Uuid scope = pg::uuid_argument(fcinfo, 1);
      if (is_allowed(view.store(), subject, {.permission = *permission}, scope) &&
          !is_past_limit(view, user, *permission, scope)) {
        rows.add({pg::from_bytes(permission->name)});
      }
    }
    return Datum{0};
  });
}

TENURE_FUNCTION(role_effects) {
  return with(statement_view(), [&](View& view) {
    pg::ResultSet rows(fcinfo);
    for (const Permission* permission : view.store().catalog().all_permissions()) {
      const Effect effect = view.store().effect(pg::uuid_argument(fcinfo, 0), *permission);
      if (effect == Effect::kNone) continue;
      rows.add({pg::from_bytes(permission->name), pg::from_bytes(name_of(effect))});
    }
    return Datum{0};
  });
}

TENURE_FUNCTION(require_registered) {
  with(statement_view(),
       [&](View& view) { view.store().catalog().permission(pg::to_bytes(PG_GETARG_DATUM(0))); });
  PG_RETURN_VOID();
}

TENURE_FUNCTION(accounts_of) {
  return with(statement_view(),
              [&](View& view) { return accounts_of(view, pg::uuid_argument(fcinfo, 0)); });
}

TENURE_FUNCTION(my_accounts) {
  return with(statement_view(),
              [](View& view) { return accounts_of(view, view.identity().asker.user); });
}

TENURE_FUNCTION(chain_of) {
  return with(statement_view(), [&](View& view) {
    std::vector<Uuid> ids;
    for (const Link& link : Chain(view.store(), pg::uuid_argument(fcinfo, 0)))
      ids.push_back(link.id);
    return pg::array_of(ids);
  });
}

TENURE_FUNCTION(subtree_of) {
  return with(statement_view(), [&](View& view) {
    return pg::array_of(subtree_of(view.store(), pg::uuid_argument(fcinfo, 0)));
  });
}

}  // namespace tenure
