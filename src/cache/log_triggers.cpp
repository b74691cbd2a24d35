#include <algorithm>
#include <array>

#include "cache/change_log.hpp"
#include "cache/log_triggers.hpp"
#include "pg/version.hpp"

extern "C" {
#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "access/xact.h"
#include "catalog/pg_trigger.h"
#include "commands/trigger.h"
#include "utils/fmgroids.h"
#include "utils/inval.h"
#include "utils/snapmgr.h"
}

namespace tenure::log_triggers {
namespace {

std::array logged_tables = {pg::Reader{"users_pkey", {}},
                            pg::Reader{"scopes_pkey", {}},
                            pg::Reader{"scope_types_pkey", {}},
                            pg::Reader{"permissions_pkey", {}},
                            pg::Reader{"role_rules_pkey", {}},
                            pg::Reader{"grants_pkey", {}},
                            pg::Reader{"project_role_holders_pkey", {}},
                            pg::Reader{"settings_pkey", {}},
                            pg::Reader{"roles_pkey", {}}};
// The older version logs only the first so many, and its verdict reads no other.
constexpr std::size_t kLoggedBefore = 7;

struct State {
  Oid log = InvalidOid;
  // The transactions that last wrote each trigger's catalog row.
  std::array<TransactionId, logged_tables.size()> writers{};

  bool operator==(const State&) const = default;
};

// Finds who wrote one table's row trigger, and returns whether it is sound.
bool read_trigger(Oid table, Snapshot snapshot, TransactionId& writer) {
  std::array<ScanKeyData, 2> keys;
  ScanKeyInit(&keys[0], Anum_pg_trigger_tgrelid, BTEqualStrategyNumber, F_OIDEQ,
              ObjectIdGetDatum(table));
  ScanKeyInit(&keys[1], Anum_pg_trigger_tgname, BTEqualStrategyNumber, F_NAMEEQ,
              CStringGetDatum("zz_log_change"));
  Relation triggers = table_open(TriggerRelationId, AccessShareLock);
  SysScanDesc scan = systable_beginscan(triggers, TriggerRelidNameIndexId, true, nullptr,
                                        keys.size(), keys.data());
  HeapTuple row = systable_getnext(scan);
  bool is_sound = false;
  if (row != nullptr) {
    writer = HeapTupleHeaderGetRawXmin(row->t_data);
    is_sound =
        reinterpret_cast<Form_pg_trigger>(GETSTRUCT(row))->tgenabled == TRIGGER_FIRES_ALWAYS &&
        (TransactionIdIsCurrentTransactionId(writer) ||
         !XidInMVCCSnapshot(HeapTupleHeaderGetXmin(row->t_data), snapshot));
  }
  systable_endscan(scan);
  table_close(triggers, AccessShareLock);
  return is_sound;
}

}  // namespace

std::optional<std::uint64_t> unbroken_stretch(Snapshot snapshot) {
  static std::uint64_t sound_at = 0;
  static std::uint64_t number = 0;
  static State known;

  // Switching a trigger takes no lock that a reader would wait for, and so bring it the news.
  pg::guard([] { AcceptInvalidationMessages(); });
  if (sound_at == pg::table_changes) return number;

  const std::uint64_t changes = pg::table_changes;
  State found{change_log::incarnation()};
  const std::size_t count = pg::is_update_pending() ? kLoggedBefore : logged_tables.size();
  for (std::size_t i = 0; i < count; ++i) {
    const Oid table = logged_tables.at(i).table();
    if (!pg::guard([&] { return read_trigger(table, snapshot, found.writers[i]); })) {
      known = {};
      return std::nullopt;
    }
  }
  if (std::exchange(known, found) != found) ++number;
  sound_at = changes;
  return number;
}

}  // namespace tenure::log_triggers
