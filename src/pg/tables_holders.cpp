#include <algorithm>
#include <limits>
#include <map>

#include "core/flat_map.hpp"
#include "pg/tables.hpp"
#include "pg/text.hpp"

extern "C" {
#include "utils/timestamp.h"
}

namespace tenure::pg {
namespace {

enum UserColumn { kUserId, kActive, kStaff, kSupport };
Reader users{"users_pkey",
             {{"id", "uuid"}, {"is_active", "bool"}, {"is_staff", "bool"}, {"is_support", "bool"}}};
// The view `brakes`.
constexpr std::string_view kBrake = "deactivated";
Reader settings{"settings_pkey", {{"customer_id", "uuid"}, {"name", "text"}}};
Reader user_emails{"users_pkey", {{"email", "text"}}};
Reader user_names{"users_by_name", {{"id", "uuid"}}};
Reader logins{"logins_pkey", {{"user_id", "uuid"}}};

// Both tables begin with the same four.
enum TieColumn {
  kHolder,
  kIsAccount,
  kRole,
  kProject,
  kScope,
  kExpiry,
  kRevoked,
  kOwner,
  kType,
  kAudience
};
Reader project_roles{
    "project_role_holders_pkey",
    {{"holder_id", "uuid"}, {"is_account", "bool"}, {"role_id", "uuid"}, {"project_id", "uuid"}}};
Reader unrevoked_grants{"grants_by_holder",
                        {{"holder_id", "uuid"},
                         {"is_account", "bool"},
                         {"role_id", "uuid"},
                         {"project_id", "uuid"},
                         {"scope_id", "uuid"},
                         {"expiration_time", "timestamptz"},
                         {"revoked_at", "timestamptz"},
                         {"is_owner", "bool"},
                         {"scope_type", "text"},
                         {"audience", "text", kAdded}}};

Reader account_grants{
    "grants_of_accounts", {{"holder_id", "uuid"}, {"expiration_time", "timestamptz"}}, kAdded};

enum InvitationColumn { kInvitedTo, kLapses, kState };
Reader invitations_through(const char* index) noexcept {
  return {index, {{"scope_id", "uuid"}, {"expires_at", "timestamptz"}, {"state", "text"}}};
}
Reader user_invitations = invitations_through("invitations_by_user");
Reader account_invitations = invitations_through("invitations_by_account");
Reader email_invitations = invitations_through("invitations_by_email");

UserFlags flags_of(const Row& row) {
  return {true, row.flag(kActive), row.flag(kStaff), row.flag(kSupport)};
}

// Gathers one holder's ties. Project roles come first, since they take their end from the grants.
class Ties {
 public:
  void add_project_role(const Row& row) {
    project_roles_[row.uuid(kProject)] = {row.uuid(kProject), row.uuid(kRole),
                                          std::numeric_limits<Instant>::min(), Tie::kProjectRole};
  }

  void add_grant(const Row& row) {
    // A user may have been given the id that stands for an audience.
    if (!row.is_null(kAudience)) return;
    const Instant until = row.is_null(kExpiry) ? kForever : DatumGetTimestampTz(row.datum(kExpiry));
    ties_.push_back({row.uuid(kScope), row.uuid(kRole), until, Tie::kGrant, row.flag(kOwner)});
    if (!row.flag(kIsAccount) && row.bytes(kType) == "account") {
      ties_.push_back({row.uuid(kScope), row.uuid(kRole), until, Tie::kMembership});
    }
    if (const auto held = project_roles_.find(row.uuid(kProject)); held != project_roles_.end()) {
      held->second.until = std::max(held->second.until, until);
    }
  }

  std::vector<Grant> take() {
    for (const auto& [project, tie] : project_roles_) ties_.push_back(tie);
    return std::move(ties_);
  }

 private:
  std::vector<Grant> ties_;
  std::map<Uuid, Grant> project_roles_;
};

Uuid first_id(Reader& reader, Snapshot snapshot, Datum key) {
  Uuid id;
  reader.find(snapshot, {key}, [&](const Row& row) {
    id = row.uuid(0);
    return false;
  });
  return id;
}

}  // namespace

UserFlags Tables::user(Uuid id) {
  UserFlags flags;
  if (!id) return flags;
  users.find(snapshot, {borrow(id)}, [&](const Row& row) {
    flags = flags_of(row);
    return false;
  });
  settings.find(snapshot, {borrow(id)}, [&](const Row& row) {
    if (row.bytes(1) == kBrake) flags.is_active = false;
    return true;
  });
  return flags;
}

std::vector<Grant> Tables::grants(Uuid holder, bool is_account) {
  Ties ties;
  project_roles.find(snapshot, {borrow(holder)}, [&](const Row& row) {
    if (row.flag(kIsAccount) == is_account) ties.add_project_role(row);
    return true;
  });
  unrevoked_grants.find(snapshot, {borrow(holder)}, [&](const Row& row) {
    if (row.flag(kIsAccount) == is_account) ties.add_grant(row);
    return true;
  });
  return ties.take();
}

void Tables::all_users(const UserVisitor& visit) {
  struct User {
    Uuid id;
    UserFlags flags;
    Ties ties;
  };
  std::vector<User> all;
  FlatMap<std::size_t> positions;
  all.reserve(user_count());
  positions.reserve(all.capacity());
  users.scan(snapshot, [&](const Row& row) {
    positions.put(row.uuid(kUserId), all.size());
    all.push_back({row.uuid(kUserId), flags_of(row), {}});
    return true;
  });
  settings.scan(snapshot, [&](const Row& row) {
    const std::size_t* position = row.bytes(1) == kBrake ? positions.find(row.uuid(0)) : nullptr;
    if (position != nullptr) all[*position].flags.is_active = false;
    return true;
  });
  const auto ties_of = [&](const Row& row) -> Ties* {
    const std::size_t* position =
        row.flag(kIsAccount) ? nullptr : positions.find(row.uuid(kHolder));
    return position == nullptr ? nullptr : &all[*position].ties;
  };
  project_roles.scan(snapshot, [&](const Row& row) {
    if (Ties* ties = ties_of(row)) ties->add_project_role(row);
    return true;
  });
  unrevoked_grants.scan(snapshot, [&](const Row& row) {
    if (Ties* ties = row.is_null(kRevoked) ? ties_of(row) : nullptr) ties->add_grant(row);
    return true;
  });
  for (User& user : all) {
    check_for_interrupts();
    std::vector<Grant> held = user.ties.take();
    visit(user.id, user.flags, held);
  }
}

std::vector<Uuid> Tables::invited_to(Uuid user, std::span<const Uuid> accounts, Instant now) {
  std::vector<Uuid> scopes;
  const Visitor add_if_open = [&](const Row& row) {
    const std::string_view state = row.bytes(kState);
    if ((state == "pending" || state == "scheduled") &&
        DatumGetTimestampTz(row.datum(kLapses)) >= now) {
      scopes.push_back(row.uuid(kInvitedTo));
    }
    return true;
  };
  user_invitations.find(snapshot, {borrow(user)}, add_if_open);
  for (const Uuid& account : accounts) {
    account_invitations.find(snapshot, {borrow(account)}, add_if_open);
  }
  std::string email;
  user_emails.find(snapshot, {borrow(user)}, [&](const Row& row) {
    email = row.bytes(0);
    return false;
  });
  if (!email.empty()) email_invitations.find(snapshot, {from_bytes(fold_case(email))}, add_if_open);
  return scopes;
}

std::vector<Uuid> Tables::accounts_on(Uuid scope, Instant now) {
  std::vector<Uuid> accounts;
  account_grants.find(snapshot, {borrow(scope)}, [&](const Row& row) {
    if (row.is_null(1) || DatumGetTimestampTz(row.datum(1)) >= now) accounts.push_back(row.uuid(0));
    return true;
  });
  return accounts;
}

std::size_t Tables::user_count() { return static_cast<std::size_t>(users.estimated_rows()); }

std::size_t Tables::grant_count() {
  return static_cast<std::size_t>(unrevoked_grants.estimated_rows());
}

Uuid Tables::user_named(std::string_view username) const {
  return first_id(user_names, snapshot, from_bytes(fold_case(username)));
}

Uuid Tables::user_of_login(Oid db_role) const {
  return first_id(logins, snapshot, ObjectIdGetDatum(db_role));
}

}  // namespace tenure::pg
