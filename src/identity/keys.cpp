#include "identity/keys.hpp"

#include <optional>

#include "core/names.hpp"
#include "pg/text.hpp"

namespace tenure {
namespace {

pg::Reader by_id{"users_pkey", {{"external_key", "text", pg::kAdded}}};
pg::Reader by_key{"users_by_key", {{"id", "uuid"}}, pg::kAdded};
pg::Reader by_name{"users_by_name",
                   {{"id", "uuid"}, {"username", "text"}, {"external_key", "text", pg::kAdded}}};

bool exists(Uuid user, Snapshot snapshot) {
  bool found = false;
  by_id.find(snapshot, {pg::borrow(user)}, [&](const pg::Row& /*row*/) {
    found = true;
    return false;
  });
  return found;
}

}  // namespace

Uuid user_with_key(std::string_view key, Snapshot snapshot) {
  Uuid user;
  by_key.find(snapshot, {pg::from_bytes(key)}, [&](const pg::Row& row) {
    user = row.uuid(0);
    return false;
  });
  return user;
}

std::string key_of_user(Uuid user, Snapshot snapshot) {
  std::string key;
  by_id.find(snapshot, {pg::borrow(user)}, [&](const pg::Row& row) {
    key = row.bytes(0);
    return false;
  });
  return key;
}

Uuid user_of_subject(std::string_view subject, Snapshot snapshot) {
  if (subject.empty()) return {};
  const std::optional<Uuid> id = parse_uuid(subject);
  if (id && exists(*id, snapshot)) return *id;
  if (const Uuid keyed = user_with_key(subject, snapshot)) return keyed;
  Uuid user = id.value_or(Uuid{});
  by_name.find(snapshot, {pg::from_bytes(pg::fold_case(subject))}, [&](const pg::Row& row) {
    if (row.bytes(1) != subject || !row.is_null(2)) return true;
    user = row.uuid(0);
    return false;
  });
  return user;
}

}  // namespace tenure
