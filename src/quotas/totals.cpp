#include "quotas/totals.hpp"

#include "quotas/latest.hpp"
#include "quotas/private_call.hpp"

extern "C" {
#include "access/htup_details.h"
#include "access/table.h"
#include "access/tableam.h"
#include "catalog/indexing.h"
#include "utils/rel.h"
}

namespace tenure {
namespace {

enum Field : std::uint8_t { kScope, kName, kSeq, kTotal, kAnnounced, kFields };

pg::Reader gates("gates_pkey", {{"scope_id", "uuid"}, {"name", "text"}});
pg::Reader totals("totals_pkey", {{"scope_id", "uuid"},
                                  {"name", "text"},
                                  {"seq", "int8"},
                                  {"total", "numeric"},
                                  {"is_announced", "bool"}});

// False if the row was deleted during the wait.
bool lock_gate(ItemPointerData row) {
  return pg::guard([&, id = gates.table()] {
    Relation table = table_open(id, RowShareLock);
    TupleTableSlot* slot = table_slot_create(table, nullptr);
    TM_FailureData failure;
    const TM_Result result =
        table_tuple_lock(table, &row, GetActiveSnapshot(), slot, GetCurrentCommandId(true),
                         LockTupleExclusive, LockWaitBlock, 0, &failure);
    ExecDropSingleTupleTableSlot(slot);
    table_close(table, NoLock);
    return result == TM_Ok;
  });
}

}  // namespace

struct Total::Version {
  int64 seq = 0;  // 0 if there is no row
  ItemPointerData row{};
  std::optional<Decimal> total;
  bool is_announced = false;
};

void Total::lock() const {
  const Datum name = pg::from_bytes(name_);
  for (;;) {
    bool is_locked = false;
    find_latest(gates, {pg::borrow(scope_), name}, [&](const pg::Row& row) {
      is_locked = lock_gate(row.tid());
      return false;
    });
    if (is_locked) return;
    call_private("add_gate", {pg::borrow(scope_), name});
  }
}

Total::Version Total::newest() const {
  Version found;
  const auto keep = [&](const pg::Row& row) {
    found = {DatumGetInt64(row.datum(kSeq)), row.tid(), std::nullopt, row.flag(kAnnounced)};
    if (!row.is_null(kTotal)) found.total = Decimal::copy(row.datum(kTotal));
    return false;
  };
  find_latest(totals, {pg::borrow(scope_), pg::from_bytes(name_)}, keep, true);
  return found;
}

// Written directly, because the old row may be newer than the transaction's snapshot.
void Total::replace(const Version& old, std::optional<Decimal> total, bool is_announced) const {
  std::array<Datum, kFields> values = {pg::borrow(scope_), pg::from_bytes(name_),
                                       Int64GetDatum(old.seq + 1), total ? total->datum() : 0,
                                       BoolGetDatum(is_announced)};
  std::array<bool, kFields> nulls{};
  nulls[kTotal] = !total;
  const Oid id = totals.table();
  Relation table = pg::guard([id] { return table_open(id, RowExclusiveLock); });
  if (table->rd_att->natts != kFields) {
    throw Error(sqlstate::kWrongState, "pg_tenure's \"totals\" is altered");
  }
  pg::guard([&] {
    ItemPointerData row = old.row;
    if (old.seq != 0) CatalogTupleDelete(table, &row);
    CatalogTupleInsert(table, heap_form_tuple(table->rd_att, values.data(), nulls.data()));
    table_close(table, NoLock);
  });
}

void Total::forget() const {
  const Version now = newest();
  if (now.total) replace(now, std::nullopt);
}

void Total::post(Posting how, Decimal change) const {
  lock();
  if (how == Posting::kForget) {
    forget();
  } else if (const Version now = newest(); now.total) {
    replace(now, *now.total + change);
  }
}

Decimal Total::value(const std::function<Decimal()>& recount) const {
  const Version now = newest();
  if (now.total) return *now.total;
  const Decimal counted = recount();
  replace(now, counted);
  return counted;
}

bool Total::announce() const {
  const Version now = newest();
  if (!now.is_announced) replace(now, now.total, true);
  return !now.is_announced;
}

void Total::forget_scope(Uuid scope) {
  find_latest(gates, {pg::borrow(scope)}, [scope](const pg::Row& row) {
    Total(scope, row.bytes(kName)).forget();
    return true;
  });
}

void Total::forget_name(std::string_view name, const std::function<bool(Uuid scope)>& is_wanted) {
  with_latest([&](Snapshot snapshot) {
    gates.scan(snapshot, [&](const pg::Row& row) {
      const Uuid scope = row.uuid(kScope);
      if (row.bytes(kName) == name && is_wanted(scope)) Total(scope, name).forget();
      return true;
    });
  });
}

}  // namespace tenure
