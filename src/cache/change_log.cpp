#include <algorithm>
#include <array>

#include "cache/change_log.hpp"
#include "pg/snapshot.hpp"

extern "C" {
#include "access/heapam.h"
#include "access/table.h"
#include "access/xact.h"
#include "catalog/indexing.h"
#include "catalog/pg_class.h"
#include "storage/lock.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"
#include "utils/xid8.h"
}

namespace tenure::change_log {
namespace {

// An entry of this kind says that those below the xid in its key are gone.
constexpr auto kPruned = static_cast<Kind>(0);

enum Column { kXid, kKey, kKind, kColumnCount };
pg::Reader entries{"change_log_by_xid", {{"xid", "xid8"}, {"key", "uuid"}, {"kind", "int2"}}};

Datum to_datum(Xid xid) { return FullTransactionIdGetDatum(FullTransactionIdFromU64(xid)); }

Xid xid_of(const pg::Row& row) {
  return U64FromFullTransactionId(DatumGetFullTransactionId(row.datum(kXid)));
}

// Whether this transaction is now the only one pruning.
bool become_pruner(Oid table) {
  return pg::guard([table] {
    LOCKTAG tag;
    SET_LOCKTAG_OBJECT(tag, MyDatabaseId, RelationRelationId, table, 0);
    return LockAcquire(&tag, ExclusiveLock, false, true) != LOCKACQUIRE_NOT_AVAIL;
  });
}

}  // namespace

void read_horizon(Snapshot snapshot, Horizon& horizon) {
  // No xid in a snapshot is 2^31 or more from the next one.
  const Xid next = U64FromFullTransactionId(pg::guard([] { return ReadNextFullTransactionId(); }));
  const auto widen = [next](TransactionId xid) {
    return next + static_cast<std::int32_t>(xid - static_cast<TransactionId>(next));
  };
  horizon.xmax = widen(snapshot->xmax);
  horizon.running.clear();
  const auto add = [&](TransactionId xid) {
    if (widen(xid) < horizon.xmax) horizon.running.push_back(widen(xid));
  };
  std::ranges::for_each(pg::running_in(*snapshot), add);
  if (const TransactionId own = GetTopTransactionIdIfAny(); TransactionIdIsValid(own)) add(own);
  std::ranges::sort(horizon.running);
}

void append(Kind kind, Uuid key) {
  const Oid id = entries.table();
  pg::guard([&] {
    Relation table = table_open(id, RowExclusiveLock);
    if (RelationGetNumberOfAttributes(table) != kColumnCount) {
      ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
              errmsg("pg_tenure's change log is altered"));
    }
    std::array<Datum, kColumnCount> values = {FullTransactionIdGetDatum(GetTopFullTransactionId()),
                                              pg::borrow(key),
                                              Int16GetDatum(static_cast<int16>(kind))};
    std::array<bool, kColumnCount> nulls{};
    HeapTuple tuple = heap_form_tuple(RelationGetDescr(table), values.data(), nulls.data());
    CatalogTupleInsert(table, tuple);
    heap_freetuple(tuple);
    table_close(table, NoLock);
  });
}

void catch_up(Store& store, const Horizon& from, const Horizon& to) {
  const std::optional<Xid> first = to.first_since(from);
  if (!first || store.bytes() == 0) return;

  // Past this many entries it is cheaper to read everything again.
  constexpr std::size_t kLeastEffort = 10'000;
  std::size_t effort = kLeastEffort + 8 * store.entries();
  // The xid decides which entries are news, so the scan needs no snapshot. Under SERIALIZABLE one
  // would make every reader conflict with every writer. An aborted entry costs only a reload.
  entries.find_from(SnapshotAny, to_datum(*first), [&](const pg::Row& row) {
    const Xid xid = xid_of(row);
    if (xid >= to.xmax) return false;
    auto kind = static_cast<Kind>(DatumGetInt16(row.datum(kKind)));
    if (--effort == 0) {
      kind = Kind::kEverything;
    } else if (from.has_seen(xid) || !to.has_seen(xid)) {
      return true;
    } else if (kind == kPruned) {
      if (row.uuid(kKey).front <= *first) return true;
      kind = Kind::kEverything;
    }
    store.forget(kind, row.uuid(kKey));
    return kind != Kind::kEverything;
  });
}

Oid incarnation() { return entries.storage(); }

std::int64_t prune(int keep) {
  const Oid id = entries.table();
  if (!become_pruner(id)) return 0;
  Snapshot latest = pg::guard([] { return RegisterSnapshot(GetLatestSnapshot()); });
  Horizon horizon;
  read_horizon(latest, horizon);
  Xid below = horizon.xmax - std::min<Xid>(horizon.xmax, keep);
  if (!horizon.running.empty()) below = std::min(below, horizon.running.front());

  std::int64_t removed = 0;
  Relation table = pg::guard([id] { return table_open(id, RowExclusiveLock); });
  entries.find_from(latest, to_datum(0), [&](const pg::Row& row) {
    if (xid_of(row) >= below) return false;
    ItemPointerData tid = row.tid();
    pg::guard([&] { simple_heap_delete(table, &tid); });
    ++removed;
    return true;
  });
  if (removed > 0) append(kPruned, {below, 0});
  pg::guard([&] {
    table_close(table, NoLock);
    UnregisterSnapshot(latest);
    CommandCounterIncrement();
  });
  return removed;
}

}  // namespace tenure::change_log
