#include "quotas/allocation.hpp"

#include "quotas/latest.hpp"

extern "C" {
#include "utils/memutils.h"
}

namespace tenure {
namespace {

enum Field : std::uint8_t { kId, kParent, kOffering, kType, kName, kKind, kState, kLimits };

const std::initializer_list<pg::Column> kColumns = {
    {"id", "uuid"},   {"parent_id", "uuid"}, {"offering_id", "uuid"},      {"scope_type", "text"},
    {"name", "text"}, {"kind", "text"},      {"state", "lifecycle_state"}, {"limits", "limits"}};

pg::Reader by_id("scopes_pkey", kColumns);
pg::Reader by_parent("scopes_by_parent", kColumns);
pg::Reader by_offering("scopes_by_offering", kColumns);

Datum copy(Datum value) { return pg::from_bytes(pg::to_bytes(value)); }

template <class Getter>
Allocation assemble(Getter get) {
  const auto uuid = [&](Field field) {
    const std::optional<Datum> value = get(field);
    return value ? pg::to_uuid(*value) : Uuid{};
  };
  const auto text = [&](Field field) {
    const std::optional<Datum> value = get(field);
    return value ? pg::to_bytes(copy(*value)) : std::string_view{};
  };
  const std::optional<Datum> state = get(kState);
  const std::optional<Datum> limits = get(kLimits);
  return {uuid(kId),
          uuid(kParent),
          uuid(kOffering),
          text(kType),
          text(kName),
          text(kKind),
          state ? to_state(*state) : State::kCreating,
          limits ? to_limits(copy(*limits)) : Limits()};
}

Allocation from_row(const pg::Row& row) {
  return assemble([&](Field field) {
    return row.is_null(field) ? std::nullopt : std::optional(row.datum(field));
  });
}

}  // namespace

Allocation Allocation::of(const TriggerRow& row) {
  return assemble([&](Field field) { return row.value(std::data(kColumns)[field].name); });
}

Allocation Allocation::read(Uuid id) {
  Allocation found;
  find_latest(by_id, {pg::borrow(id)}, [&](const pg::Row& row) {
    found = from_row(row);
    return false;
  });
  return found;
}

void Allocation::each_part_of(Uuid resource, const std::function<void(const Allocation&)>& visit) {
  find_latest(by_parent, {pg::borrow(resource)}, [&](const pg::Row& row) {
    const Allocation child = from_row(row);
    if (child.is_part() && child.is_live()) visit(child);
    return true;
  });
}

// An offering may have millions of resources, so what a visit allocates is freed after it.
void Allocation::each_resource_of(Uuid offering,
                                  const std::function<void(const Allocation&)>& visit) {
  MemoryContext scratch = pg::guard([] {
    return AllocSetContextCreateInternal(CurrentMemoryContext, "pg_tenure resource", 0,
                                         ALLOCSET_DEFAULT_INITSIZE, ALLOCSET_DEFAULT_MAXSIZE);
  });
  find_latest(by_offering, {pg::borrow(offering)}, [&](const pg::Row& row) {
    MemoryContext outer = MemoryContextSwitchTo(scratch);
    const Allocation resource = from_row(row);
    if (resource.is_live()) visit(resource);
    MemoryContextSwitchTo(outer);
    pg::guard([scratch] { MemoryContextReset(scratch); });
    return true;
  });
  pg::guard([scratch] { MemoryContextDelete(scratch); });
}

}  // namespace tenure
