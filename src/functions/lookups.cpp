// Index probes that nearly every change makes. As SQL statements they would cost several times as
// much. Like one, each reads under its caller's snapshot.
#include <algorithm>

#include "core/facts.hpp"
#include "pg/reader.hpp"
#include "pg/snapshot.hpp"
#include "pg/values.hpp"

extern "C" {
#include "utils/timestamp.h"
}

namespace tenure {
namespace {

pg::Reader settings{"settings_pkey", {{"value", "text"}}};
pg::Reader availability{"role_availability_pkey", {}};
pg::Reader roles_by_name{"roles_by_name", {{"id", "uuid"}, {"owner_id", "uuid"}}};
pg::Reader role_names{"roles_pkey", {{"name", "text"}}};
pg::Reader user_names{"users_pkey", {{"username", "text"}, {"full_name", "text"}}};
pg::Reader project_roles{"project_role_holders_pkey", {{"role_id", "uuid"}}};
pg::Reader unrevoked_grants{"grants_by_holder", {{"expiration_time", "timestamptz"}}};

Snapshot callers_snapshot() {
  return ActiveSnapshotSet() ? GetActiveSnapshot() : pg::transaction_snapshot();
}

// What `read` makes of the first row under those keys.
template <class Read>
pg::Nullable first(pg::Reader& reader, std::initializer_list<pg::Key> keys, Read read) {
  pg::Nullable value;
  reader.find(callers_snapshot(), keys, [&](const pg::Row& row) {
    value = read(row);
    return false;
  });
  return value;
}

bool exists(pg::Reader& reader, std::initializer_list<pg::Key> keys) {
  return first(reader, keys, [](const pg::Row& /*row*/) { return Datum{0}; }).has_value();
}

Datum as_text(const pg::Row& row) { return pg::from_bytes(row.bytes(0)); }

std::vector<pg::Nullable> scopes_argument(FunctionCallInfo fcinfo, int position) {
  std::vector<pg::Nullable> scopes;
  if (!PG_ARGISNULL(position)) scopes = pg::elements_of(PG_GETARG_DATUM(position));
  std::erase(scopes, std::nullopt);
  return scopes;
}

}  // namespace

TENURE_FUNCTION(setting_override) {
  if (PG_ARGISNULL(0)) PG_RETURN_NULL();
  const Uuid installation;
  std::vector<pg::Nullable> holders = scopes_argument(fcinfo, 1);
  holders.emplace_back(pg::borrow(installation));
  for (const pg::Nullable& holder : holders) {
    if (const pg::Nullable value = first(settings, {holder, PG_GETARG_DATUM(0)}, as_text)) {
      return *value;
    }
  }
  PG_RETURN_NULL();
}

TENURE_FUNCTION(availability_covers) {
  if (PG_ARGISNULL(0) || !exists(availability, {PG_GETARG_DATUM(0)})) PG_RETURN_NULL();
  return BoolGetDatum(std::ranges::any_of(scopes_argument(fcinfo, 1), [&](pg::Nullable scope) {
    return exists(availability, {PG_GETARG_DATUM(0), scope});
  }));
}

TENURE_FUNCTION(unrivalled_role) {
  int count = 0;
  Uuid role;
  roles_by_name.find(callers_snapshot(), {PG_GETARG_DATUM(0)}, [&](const pg::Row& row) {
    if (row.is_null(1)) role = row.uuid(0);
    return ++count == 1;
  });
  if (count != 1 || !role || exists(availability, {pg::borrow(role)})) PG_RETURN_NULL();
  return pg::from_uuid(role);
}

TENURE_FUNCTION(role_name) {
  return pg::result(fcinfo, first(role_names, {PG_GETARG_DATUM(0)}, as_text));
}

TENURE_FUNCTION(user_label) {
  return pg::result(
      fcinfo, first(user_names, {PG_GETARG_DATUM(0)}, [](const pg::Row& row) {
        if (row.is_null(1)) return as_text(row);
        return pg::from_bytes(std::string(row.bytes(1)) + " (" + std::string(row.bytes(0)) + ")");
      }));
}

TENURE_FUNCTION(stored_project_role) {
  const auto role = [](const pg::Row& row) { return pg::from_uuid(row.uuid(0)); };
  return pg::result(fcinfo, first(project_roles, {PG_GETARG_DATUM(0), PG_GETARG_DATUM(1)}, role));
}

TENURE_FUNCTION(grant_expiry) {
  const auto expiry = [](const pg::Row& row) {
    const Instant until = row.is_null(0) ? kForever : DatumGetTimestampTz(row.datum(0));
    return pg::guard([until] { return TimestampTzGetDatum(until); });
  };
  return pg::result(
      fcinfo, first(unrevoked_grants, {PG_GETARG_DATUM(0), PG_GETARG_DATUM(1), PG_GETARG_DATUM(2)},
                    expiry));
}

}  // namespace tenure
