#include <algorithm>
#include <vector>

#include "pg/index_scan.hpp"
#include "pg/reader.hpp"
#include "pg/version.hpp"

extern "C" {
#include "access/genam.h"
#include "access/relscan.h"
#include "access/stratnum.h"
#include "access/table.h"
#include "access/tableam.h"
#include "access/visibilitymap.h"
#include "catalog/index.h"
#include "catalog/namespace.h"
#include "catalog/pg_namespace.h"
#include "catalog/pg_type.h"
#include "optimizer/plancat.h"
#include "storage/bufmgr.h"
#include "storage/lmgr.h"
#include "utils/inval.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"
}

namespace tenure::pg {

std::uint64_t table_changes = 1;

namespace {

std::vector<Oid> watched_tables;

void on_relation_change(Datum /*unused*/, Oid relation) {
  if (relation == InvalidOid || std::ranges::count(watched_tables, relation) > 0) ++table_changes;
}

Oid type_in(Oid schema, const char* name) {
  return GetSysCacheOid2(TYPENAMENSP, Anum_pg_type_oid, CStringGetDatum(name),
                         ObjectIdGetDatum(schema));
}

bool has_type(Oid table, AttrNumber number, const char* name) {
  const Oid type = get_atttype(table, number);
  return type == type_in(PG_CATALOG_NAMESPACE, name) ||
         type == type_in(get_namespace_oid(kPublicSchema, false), name);
}

Oid comparison(Relation index, int column, int16 strategy) {
  const Oid type = index->rd_opcintype[column];
  return get_opcode(get_opfamily_member(index->rd_opfamily[column], type, type, strategy));
}

// The server reads a table only under a snapshot that is registered or active.
Snapshot hold(Snapshot snapshot) {
  if (snapshot == SnapshotAny) return snapshot;
  return guard([snapshot] { return RegisterSnapshot(snapshot); });
}

void release(Snapshot snapshot) {
  if (snapshot != SnapshotAny) UnregisterSnapshot(snapshot);
}

Oid index_named(const char* name) {
  return guard(
      [name] { return get_relname_relid(name, get_namespace_oid(kPrivateSchema, false)); });
}

}  // namespace

void init_readers() { CacheRegisterRelcacheCallback(on_relation_change, 0); }

Reader::Reader(const char* index, std::initializer_list<Column> columns, Age age) noexcept
    : index_name_(index), age_(age), column_count_(std::min(columns.size(), kMostColumns)) {
  std::copy_n(columns.begin(), column_count_, columns_.begin());
}

void Reader::resolve() {
  // Taking a lock reads pending invalidations, which may outdate what was just found.
  while (resolved_at_ != table_changes) {
    const std::uint64_t changes = table_changes;
    index_ = index_named(index_name_);
    is_absent_ = index_ == InvalidOid && age_ == kAdded && is_update_pending();
    // An update makes every trigger anew, so any table that has one will do.
    if (is_absent_) index_ = index_named("users_pkey");
    table_ = guard([&] { return IndexGetRelation(index_, true); });
    if (table_ == InvalidOid) throw missing_or_altered(index_name_);
    if (std::ranges::count(watched_tables, table_) == 0) watched_tables.push_back(table_);
    guard([&] { LockRelationOid(table_, AccessShareLock); });
    if (changes != table_changes) continue;
    require_current_library();

    columns_to_deform_ = 0;
    for (std::size_t i = 0; i < column_count_ && !is_absent_; ++i) {
      const AttrNumber number = guard([&] { return get_attnum(table_, columns_[i].name); });
      const bool is_sound = number > 0
                                ? guard([&] { return has_type(table_, number, columns_[i].type); })
                                : columns_[i].age == kAdded && is_update_pending();
      if (!is_sound) {
        throw missing_or_altered(columns_[i].name);
      }
      positions_[i] = number - 1;
      columns_to_deform_ = std::max<int>(columns_to_deform_, number);
    }
    guard([&] {
      Relation table = table_open(table_, NoLock);
      storage_ = table->rd_rel->relfilenode;
      table_close(table, NoLock);
      Relation index = index_open(index_, AccessShareLock);
      const int keys = std::min<int>(IndexRelationGetNumberOfKeyAttributes(index), kMostKeys);
      for (int i = 0; i < keys; ++i) equals_[i] = comparison(index, i, BTEqualStrategyNumber);
      at_least_ = comparison(index, 0, BTGreaterEqualStrategyNumber);
      key_type_ = index->rd_opcintype[0];
      index_close(index, NoLock);
    });
    resolved_at_ = changes;
  }
}

Oid Reader::table() {
  do {
    resolve();
    guard([&] { LockRelationOid(table_, AccessShareLock); });
  } while (resolved_at_ != table_changes);
  return table_;
}

Oid Reader::storage() {
  resolve();
  return storage_;
}

Oid Reader::key_type() {
  resolve();
  return key_type_;
}

double Reader::estimated_rows() {
  const Oid id = table();
  if (is_absent_) return 0;
  return guard([id] {
    Relation relation = table_open(id, NoLock);
    BlockNumber pages = 0;
    double rows = 0;
    double all_visible = 0;
    estimate_rel_size(relation, nullptr, &pages, &rows, &all_visible);
    table_close(relation, NoLock);
    return rows;
  });
}

void Reader::find(Snapshot snapshot, std::initializer_list<Key> keys, const Visitor& visit,
                  bool backward) {
  search(snapshot, keys, BTEqualStrategyNumber, backward, visit);
}

void Reader::find_from(Snapshot snapshot, Datum lowest, const Visitor& visit) {
  search(snapshot, {lowest}, BTGreaterEqualStrategyNumber, false, visit);
}

// In every scan an exception leaves things open: it ends in an ERROR, whose abort closes them.
void Reader::search(Snapshot snapshot, std::initializer_list<Key> keys, int strategy, bool backward,
                    const Visitor& visit) {
  const Oid id = table();
  if (is_absent_) return;
  snapshot = hold(snapshot);
  Relation table = nullptr;
  Relation index = nullptr;
  TupleTableSlot* slot = nullptr;
  IndexScanDesc scan = guard([&] {
    table = table_open(id, NoLock);
    index = index_open(index_, AccessShareLock);
    slot = table_slot_create(table, nullptr);
    std::array<ScanKeyData, kMostKeys> conditions;
    int count = 0;
    for (const Key& key : keys) {
      const auto column = static_cast<AttrNumber>(count + 1);
      if (key) {
        ScanKeyEntryInitialize(
            &conditions[count], 0, column, strategy, InvalidOid, index->rd_indcollation[count],
            strategy == BTEqualStrategyNumber ? equals_[count] : at_least_, *key);
      } else {
        ScanKeyEntryInitialize(&conditions[count], SK_ISNULL | SK_SEARCHNULL, column,
                               InvalidStrategy, InvalidOid, InvalidOid, InvalidOid, 0);
      }
      ++count;
    }
    IndexScanDesc started = begin_index_scan(table, index, snapshot, count);
    index_rescan(started, conditions.data(), count, nullptr, 0);
    return started;
  });
  const auto next = [&] {
    CHECK_FOR_INTERRUPTS();
    if (!index_getnext_slot(scan, backward ? BackwardScanDirection : ForwardScanDirection, slot)) {
      return false;
    }
    slot_getsomeattrs(slot, columns_to_deform_);
    return true;
  };
  while (guard(next) && visit(Row(slot, positions_.data()))) {
  }
  guard([&] {
    index_endscan(scan);
    ExecDropSingleTupleTableSlot(slot);
    index_close(index, NoLock);
    table_close(table, NoLock);
    release(snapshot);
  });
}

void Reader::scan(Snapshot snapshot, const Visitor& visit) {
  const Oid id = table();
  if (is_absent_) return;
  snapshot = hold(snapshot);
  Relation table = nullptr;
  TupleTableSlot* slot = nullptr;
  TableScanDesc scan = guard([&] {
    table = table_open(id, NoLock);
    slot = table_slot_create(table, nullptr);
    return table_beginscan(table, snapshot, 0, nullptr);
  });
  const auto next = [&] {
    CHECK_FOR_INTERRUPTS();
    if (!table_scan_getnextslot(scan, ForwardScanDirection, slot)) return false;
    slot_getsomeattrs(slot, columns_to_deform_);
    return true;
  };
  while (guard(next) && visit(Row(slot, positions_.data()))) {
  }
  guard([&] {
    table_endscan(scan);
    ExecDropSingleTupleTableSlot(slot);
    table_close(table, NoLock);
    release(snapshot);
  });
}

void Reader::scan_keys(Snapshot snapshot, const std::function<void(Datum)>& visit) {
  const Oid id = table();
  if (is_absent_) return;
  snapshot = hold(snapshot);
  TupleTableSlot* slot = nullptr;
  Buffer map = InvalidBuffer;
  IndexScanDesc scan = guard([&] {
    Relation table = table_open(id, NoLock);
    slot = table_slot_create(table, nullptr);
    IndexScanDesc started =
        begin_index_scan(table, index_open(index_, AccessShareLock), snapshot, 0);
    started->xs_want_itup = true;
    index_rescan(started, nullptr, 0, nullptr, 0);
    return started;
  });
  NullableDatum key{};
  const auto next = [&] {
    while (ItemPointer row = index_getnext_tid(scan, ForwardScanDirection)) {
      CHECK_FOR_INTERRUPTS();
      if (VM_ALL_VISIBLE(scan->heapRelation, ItemPointerGetBlockNumber(row), &map) ||
          index_fetch_heap(scan, slot)) {
        key.value = index_getattr(scan->xs_itup, 1, scan->xs_itupdesc, &key.isnull);
        if (!key.isnull) return true;
      }
    }
    return false;
  };
  while (guard(next)) visit(key.value);
  guard([&] {
    Relation table = scan->heapRelation;
    Relation index = scan->indexRelation;
    if (map != InvalidBuffer) ReleaseBuffer(map);
    index_endscan(scan);
    ExecDropSingleTupleTableSlot(slot);
    index_close(index, NoLock);
    table_close(table, NoLock);
    release(snapshot);
  });
}

}  // namespace tenure::pg
