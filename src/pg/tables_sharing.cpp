#include "pg/tables.hpp"

extern "C" {
#include "utils/timestamp.h"
}

namespace tenure::pg {
namespace {

enum GrantColumn { kScope, kRole, kExpiry, kType, kHolder, kAudience, kMembersOf, kHolding };
Reader grants_through(const char* index) noexcept {
  return {index,
          {{"scope_id", "uuid"},
           {"role_id", "uuid"},
           {"expiration_time", "timestamptz"},
           {"scope_type", "text"},
           {"holder_id", "uuid"},
           {"audience", "text"},
           {"members_of", "uuid"},
           {"holding_id", "uuid"}},
          kAdded};
}
Reader public_grants = grants_through("grants_to_public");
Reader members_grants = grants_through("grants_to_members");
Reader private_scopes{"scopes_private", {{"id", "uuid"}}, kAdded};
Reader settings{"settings_pkey", {{"value", "text"}}};

enum ActivityColumn { kBlocked, kArchived, kSuspended, kEnd, kGrace };
Reader activities{"scopes_pkey",
                  {{"blocked", "bool"},
                   {"archived", "bool"},
                   {"is_suspended", "bool"},
                   {"end_date", "date"},
                   {"grace_period_days", "int4"}}};

void add_grant(std::vector<Share>& shares, ShareKind kind, const Row& row) {
  Grant grant{row.uuid(kScope), row.uuid(kRole),
              row.is_null(kExpiry) ? kForever : DatumGetTimestampTz(row.datum(kExpiry))};
  if (kind == ShareKind::kPublic) {
    grant.audience = row.bytes(kAudience) == "anyone" ? Audience::kAnyone : Audience::kUsers;
    shares.push_back({grant.scope, {}, {}, grant});
    return;
  }
  Share share{row.uuid(kMembersOf), row.uuid(kHolder), row.uuid(kHolding), grant};
  shares.push_back(share);
  share.grant.tie = Tie::kMembership;
  if (row.bytes(kType) == "account") shares.push_back(share);
}

}  // namespace

std::vector<Share> Tables::shares(ShareKind kind, Uuid key, std::size_t most) {
  std::vector<Share> found;
  const Visitor add = [&](const Row& row) {
    if (kind == ShareKind::kPrivate) {
      found.push_back({row.uuid(0), {}, {}, {}});
    } else {
      add_grant(found, kind, row);
    }
    return found.size() <= most;
  };
  Reader& reader = kind == ShareKind::kPrivate
                       ? private_scopes
                       : (kind == ShareKind::kPublic ? public_grants : members_grants);
  key ? reader.find(snapshot, {borrow(key)}, add) : reader.find(snapshot, {}, add);
  return found;
}

std::optional<bool> Tables::allows_public(Uuid customer) {
  std::optional<bool> value;
  settings.find(snapshot, {borrow(customer), from_bytes("allow_public")}, [&](const Row& row) {
    value = row.bytes(0) == "true";
    return false;
  });
  return value;
}

Activity Tables::activity(Uuid scope) {
  Activity found;
  activities.find(snapshot, {borrow(scope)}, [&](const Row& row) {
    found.is_halted = row.flag(kBlocked) || row.flag(kArchived) || row.flag(kSuspended);
    if (!row.is_null(kEnd)) found.end_day = DatumGetInt32(row.datum(kEnd));
    if (!row.is_null(kGrace)) found.grace_days = DatumGetInt32(row.datum(kGrace));
    return false;
  });
  return found;
}

}  // namespace tenure::pg
