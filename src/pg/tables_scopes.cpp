#include <algorithm>

#include "pg/tables.hpp"
#include "pg/text.hpp"

namespace tenure::pg {
namespace {

enum ScopeColumn {
  kId,
  kParent,
  kOffering,
  kCreator,
  kAccountRole,
  kRemoved,
  kShared,
  kType,
  kKey
};

Reader scopes_through(const char* index) noexcept {
  return {index,
          {{"id", "uuid"},
           {"parent_id", "uuid"},
           {"offering_id", "uuid"},
           {"created_by", "uuid"},
           {"account_role_id", "uuid"},
           {"is_removed", "bool"},
           {"shared", "bool"},
           {"scope_type", "text"},
           {"external_key", "text"}}};
}

Reader by_id = scopes_through("scopes_pkey");
Reader by_parent = scopes_through("scopes_by_parent");
Reader by_offering = scopes_through("scopes_by_offering");
Reader by_key = scopes_through("scopes_by_key");
Reader shared_ones = scopes_through("scopes_shared");
Reader names{"scopes_by_parent", {{"id", "uuid"}, {"slug", "text"}, {"name", "text"}}};
Reader types{"scope_types_pkey", {}};

Visitor telling(const Source::ScopeVisitor& visit) {
  return [&visit](const Row& row) {
    visit({.id = row.uuid(kId),
           .parent = row.uuid(kParent),
           .link = row.uuid(row.is_null(kOffering) ? kAccountRole : kOffering),
           .creator = row.uuid(kCreator),
           .type = row.bytes(kType),
           .key = row.bytes(kKey),
           .is_removed = row.flag(kRemoved),
           .is_shared = row.flag(kShared)});
    return true;
  };
}

}  // namespace

void Tables::scope(Uuid id, const ScopeVisitor& visit) {
  by_id.find(snapshot, {borrow(id)}, [&](const Row& row) { return !telling(visit)(row); });
}

void Tables::scope_by_key(std::string_view type, std::string_view key, const ScopeVisitor& visit) {
  by_key.find(snapshot, {from_bytes(type), from_bytes(key)}, telling(visit));
}

void Tables::children(Uuid parent, const ScopeVisitor& visit) {
  by_parent.find(snapshot, {borrow(parent)}, telling(visit));
}

void Tables::resources_of(Uuid offering, const ScopeVisitor& visit) {
  by_offering.find(snapshot, {borrow(offering)}, telling(visit));
}

void Tables::shared_offerings(const ScopeVisitor& visit) {
  shared_ones.find(snapshot, {}, telling(visit));
}

void Tables::all_scopes(const ScopeVisitor& visit) { by_id.scan(snapshot, telling(visit)); }

void Tables::all_scope_ids(const std::function<void(Uuid)>& visit) {
  by_id.scan_keys(snapshot, [&](Datum id) { visit(to_uuid(id)); });
}

bool Tables::is_scope_type(std::string_view name) {
  bool found = false;
  types.find(snapshot, {from_bytes(name)}, [&](const Row& /*row*/) { return found = true; });
  return found;
}

std::size_t Tables::scope_count() { return static_cast<std::size_t>(by_id.estimated_rows()); }

Uuid Tables::scope_at(std::string_view path) const {
  Uuid scope;
  for (std::size_t start = 0; start <= path.size();) {
    const std::size_t end = std::min(path.find('/', start), path.size());
    const Uuid parent = std::exchange(scope, {});
    const std::string_view step = path.substr(start, end - start);
    const auto look_under = [&](const std::string& slug) {
      names.find(snapshot, {parent ? Key(borrow(parent)) : std::nullopt, from_bytes(slug)},
                 [&](const Row& row) {
                   if (slug == fold_case(step) || spells_slug(step, row.bytes(1), row.bytes(2))) {
                     scope = row.uuid(kId);
                   }
                   return false;
                 });
    };
    look_under(fold_case(step));
    if (!scope) look_under(fold_case(slugify(step)));
    if (!scope) break;
    start = end + 1;
  }
  return scope;
}

}  // namespace tenure::pg
