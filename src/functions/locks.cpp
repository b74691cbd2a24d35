// Locks on the scope tree, and the check that makes them enough at REPEATABLE READ.
#include <algorithm>
#include <map>

#include "cache/view.hpp"
#include "guard/change.hpp"
#include "pg/conflict.hpp"
#include "pg/snapshot.hpp"
#include "pg/values.hpp"

extern "C" {
#include "access/table.h"
#include "access/tableam.h"
#include "catalog/pg_type.h"
}

namespace tenure {
namespace {

pg::Reader scopes{"scopes_pkey", {{"parent_id", "uuid"}}};

LockTupleMode parse_mode(std::string_view mode) {
  if (mode == "share") return LockTupleKeyShare;
  if (mode == "edit") return LockTupleNoKeyExclusive;
  if (mode == "exclusive") return LockTupleExclusive;
  throw Error(sqlstate::kInvalidArgument, "invalid lock mode " + in_quotes(mode));
}

struct Lock {
  LockTupleMode mode = LockTupleKeyShare;
  ItemPointerData row{};
};

// By depth and id: the order in which everybody locks.
using Locks = std::map<std::pair<std::size_t, Uuid>, Lock>;
using Requests = std::vector<std::pair<Uuid, LockTupleMode>>;

Locks locks_for(const Requests& requests, Snapshot snapshot) {
  Locks locks;
  std::vector<std::pair<Uuid, ItemPointerData>> chain;
  for (const auto& [scope, mode] : requests) {
    chain.clear();
    for (Uuid next = scope; next && chain.size() < kDeepestTree;) {
      const Uuid id = std::exchange(next, {});
      scopes.find(snapshot, {pg::borrow(id)}, [&](const pg::Row& row) {
        chain.emplace_back(id, row.tid());
        next = row.uuid(0);
        return false;
      });
    }
    for (std::size_t up = 0; up < chain.size(); ++up) {
      Lock& lock = locks[{chain.size() - up, chain[up].first}];
      lock = {std::max(lock.mode, up == 0 ? mode : LockTupleKeyShare), chain[up].second};
    }
  }
  return locks;
}

// A row that has changed may have another place in the order, so the attempt ends there.
bool start_again() {
  if (IsolationUsesXactSnapshot()) throw pg::concurrent_change();
  return false;
}

// One attempt to take all the locks, in the order that the transaction's snapshot gives them.
class Attempt {
 public:
  explicit Attempt(Requests requests)
      : requests_(std::move(requests)),
        snapshot_(pg::transaction_snapshot()),
        locks_(locks_for(requests_, snapshot_.get())) {}

  // Without `wait`, it stops at a row that is busy.
  bool run(bool wait) {
    table_ = pg::guard([id = scopes.table()] { return table_open(id, RowShareLock); });
    slot_ = pg::guard([this] { return table_slot_create(table_, nullptr); });
    const bool has_all =
        std::ranges::all_of(locks_, [&](auto& entry) { return take(entry.second, wait); });
    pg::guard([this] {
      ExecDropSingleTupleTableSlot(slot_);
      table_close(table_, NoLock);
    });
    return has_all && is_in_order();
  }

 private:
  // A scope that has moved since the snapshot has other ancestors, and another depth.
  bool is_in_order() {
    Snapshot latest = pg::latest_snapshot();
    return snapshot_.is_same_as(latest) ||
           std::ranges::equal(locks_, locks_for(requests_, latest), {}, &Locks::value_type::first,
                              &Locks::value_type::first) ||
           start_again();
  }

  // A sharer passes whoever is editing the row, and so must lock its newer versions too. A wait
  // never asks for those: after a move, it would wait for the new one in the old order.
  bool take(Lock& lock, bool wait) {
    const bool shares = lock.mode == LockTupleKeyShare;
    TM_Result result =
        ask(lock, LockWaitSkip, shares ? TUPLE_LOCK_FLAG_LOCK_UPDATE_IN_PROGRESS : 0);
    if (result == TM_WouldBlock) {
      if (!wait || !is_in_order()) return false;
      result = ask(lock, LockWaitBlock, 0);
      if (result == TM_Ok) return !(shares && has_newer_version()) && is_in_order();
    }
    return (result != TM_Updated && result != TM_Deleted) || start_again();
  }

  TM_Result ask(Lock& lock, LockWaitPolicy policy, uint8 flags) {
    return pg::guard([&] {
      TM_FailureData failure;
      return table_tuple_lock(table_, &lock.row, snapshot_.get(), slot_, GetCurrentCommandId(true),
                              lock.mode, policy, flags, &failure);
    });
  }

  // Of the row just locked. The server carries the lock over to an update that begins later.
  bool has_newer_version() {
    return pg::guard([this] {
      HeapTuple row = ExecFetchSlotHeapTuple(slot_, false, nullptr);
      return !ItemPointerEquals(&row->t_self, &row->t_data->t_ctid);
    });
  }

  Requests requests_;
  pg::SnapshotCopy snapshot_;
  Locks locks_;
  Relation table_ = nullptr;
  TupleTableSlot* slot_ = nullptr;
};

void require_current(const std::string& index, Uuid key) {
  static std::map<std::string, pg::Reader> readers;
  auto found = readers.find(index);
  if (found == readers.end()) {
    found = readers.emplace(index, pg::Reader(nullptr, {})).first;
    found->second = pg::Reader(found->first.c_str(), {});
  }
  pg::Reader& reader = found->second;
  if (reader.key_type() != UUIDOID) {
    throw Error(sqlstate::kInvalidArgument, "index " + in_quotes(index) + " is not keyed by uuid");
  }
  const auto rows_under = [&](Snapshot snapshot) {
    std::vector<std::pair<BlockNumber, OffsetNumber>> rows;
    reader.find(snapshot, {pg::borrow(key)}, [&](const pg::Row& row) {
      const ItemPointerData tid = row.tid();
      rows.emplace_back(ItemPointerGetBlockNumber(&tid), ItemPointerGetOffsetNumber(&tid));
      return true;
    });
    return rows;
  };
  if (rows_under(pg::transaction_snapshot()) != rows_under(pg::latest_snapshot()))
    throw pg::concurrent_change();
}

// Whether some transaction has finished that this one's snapshot does not show.
bool may_be_behind() {
  return IsolationUsesXactSnapshot() &&
         !pg::is_same(*pg::transaction_snapshot(), *pg::latest_snapshot());
}

}  // namespace

TENURE_FUNCTION(try_lock_scopes) {
  pg::guard([] { PreventCommandIfReadOnly("a change to pg_tenure"); });
  if (guard::current_change != nullptr) guard::current_change->has_locked = true;
  const std::vector<pg::Nullable> ids = pg::elements_of(PG_GETARG_DATUM(0));
  const std::vector<pg::Nullable> modes = pg::elements_of(PG_GETARG_DATUM(1));
  Requests requests;
  for (std::size_t i = 0; i < ids.size(); ++i) {
    if (!ids[i]) continue;
    const bool has_mode = i < modes.size() && modes[i];
    requests.emplace_back(pg::to_uuid(*ids[i]),
                          has_mode ? parse_mode(pg::to_bytes(*modes[i])) : LockTupleKeyShare);
  }
  return BoolGetDatum(Attempt(std::move(requests)).run(PG_GETARG_BOOL(2)));
}

TENURE_FUNCTION(is_this_transaction) {
  return BoolGetDatum(TransactionIdIsCurrentTransactionId(PG_GETARG_TRANSACTIONID(0)));
}

TENURE_FUNCTION(require_current) {
  if (may_be_behind()) {
    require_current(std::string(pg::to_bytes(PG_GETARG_DATUM(0))), pg::uuid_argument(fcinfo, 1));
  }
  PG_RETURN_VOID();
}

TENURE_FUNCTION(require_current_subtree) {
  if (!may_be_behind()) PG_RETURN_VOID();
  const std::vector<Uuid> subtree = with(latest_view(), [&](View& view) {
    return subtree_of(view.store(), pg::uuid_argument(fcinfo, 0));
  });
  for (const char* index :
       {"scopes_by_parent", "scopes_by_offering", "grants_by_scope", "grants_by_holder",
        "project_role_holders_by_project", "invitations_by_scope", "invitations_by_account",
        "users_by_service_scope", "roles_by_owner", "role_availability_by_scope"}) {
    for (const Uuid scope : subtree) require_current(index, scope);
  }
  PG_RETURN_VOID();
}

}  // namespace tenure
