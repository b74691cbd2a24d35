#include "grants/queue.hpp"

#include <map>
#include <string>
#include <vector>

#include "cache/view.hpp"
#include "guard/change.hpp"
#include "identity/limit.hpp"
#include "pg/clock.hpp"
#include "pg/trigger_row.hpp"
#include "pg/values.hpp"
#include "quotas/private_call.hpp"

extern "C" {
#include "access/htup_details.h"
#include "catalog/pg_type.h"
#include "executor/executor.h"
#include "utils/fmgroids.h"
#include "utils/timestamp.h"
}

namespace tenure::grant_queue {
namespace {

// A set costs as much to begin as a few rows do one by one.
constexpr int kRowsOneByOne = 16;
constexpr std::size_t kMostRows = 65'536;

// Those of user_roles.
enum Column {
  kId,
  kUser,
  kAccount,
  kRole,
  kRoleName,
  kScope,
  kScopeType,
  kIsActive,
  kIsOwner,
  kUntil,
  kCreated,
  kCreatedBy,
  kRevokedAt,
  kRevokedBy,
  kAudience,
  kMembersOf,
  kHolding,
  kColumns
};

pg::Reader scope_types{"scopes_pkey", {{"scope_type", "text"}}};
pg::Reader grants{"grants_pkey", {}};
pg::Reader role_names{"roles_pkey", {{"name", "text"}}};

// Who inserts.
struct Origin {
  Level level = Level::kLogin;
  Uuid user;
  bool is_system = false;
  bool is_limited = false;
  std::string agent;

  bool operator==(const Origin&) const = default;
};

struct Queue {
  Origin origin;
  SubTransactionId inserted_in = InvalidSubTransactionId;
  SubTransactionId stored_in = InvalidSubTransactionId;
  std::vector<Uuid> ids, users, scopes, roles;
  std::vector<Datum> ends;
} queue;

// What a subtransaction inside the rows' statement has stored. If it is rolled back, they wait
// again.
std::vector<Queue> provisional;

Origin present_origin() {
  const Identity& identity = statement_view().identity();
  return {identity.level, identity.claimed, identity.asker.is_system, is_limited(), agent()};
}

struct Role {
  Uuid id;  // nil if it takes a search to tell
  std::string name;
};

// One INSERT or COPY.
class Statement {
 public:
  Datum insert(FunctionCallInfo fcinfo, const TriggerData& trigger) {
    // What else it does between its rows may rest on them.
    does_more_ |= rows_ > 0 && GetCurrentCommandId(false) != command_;
    HeapTuple queued = ++rows_ > kRowsOneByOne && !does_more_ ? set_aside(trigger) : nullptr;
    const Datum row = queued != nullptr ? PointerGetDatum(queued) : write_now(fcinfo);
    if (queue.ids.size() >= kMostRows) flush();
    pg::guard([] { CommandCounterIncrement(); });
    command_ = GetCurrentCommandId(false);
    return row;
  }

 private:
  Datum write_now(FunctionCallInfo fcinfo) {
    if (!OidIsValid(write_.fn_oid)) {
      const Oid function = private_function("write_user_role");
      pg::guard([&] { fmgr_info_cxt(function, &write_, fcinfo->flinfo->fn_mcxt); });
    }
    return pg::guard([&] {
      LOCAL_FCINFO(call, 0);
      InitFunctionCallInfoData(*call, &write_, 0, InvalidOid, fcinfo->context, nullptr);
      return FunctionCallInvoke(call);
    });
  }

  const Role& role_meant(const TriggerRow& row, std::string_view scope_type) {
    const std::optional<std::string_view> written =
        row.value("role_id") ? row.text("role_id") : row.text("role_name");
    const auto [entry, is_new] =
        roles_.try_emplace({written ? "=" + std::string(*written) : "", std::string(scope_type)});
    if (is_new) {
      const Datum meant = call_private(
          "role_meant_everywhere", {pg::from_bytes(written.value_or("")),
                                    BoolGetDatum(written.has_value()), pg::from_bytes(scope_type)});
      // The role may be newer than the statement's snapshot.
      role_names.find(pg::transaction_snapshot(), {meant}, [&, &role = entry->second](auto& found) {
        role = {pg::to_uuid(meant), std::string(found.bytes(0))};
        return false;
      });
    }
    return entry->second;
  }

  // The row as it will be stored; null unless it is a plain grant to another user.
  HeapTuple set_aside(const TriggerData& trigger) {
    TupleDesc shape = RelationGetDescr(trigger.tg_relation);
    const Origin origin = present_origin();
    if (shape->natts != kColumns || !is_trusted(origin.level) || origin.is_limited ||
        IsolationUsesXactSnapshot() || guard::current_change != nullptr ||
        (!queue.ids.empty() &&
         (queue.origin != origin || queue.inserted_in != GetCurrentSubTransactionId()))) {
      return nullptr;
    }
    std::array<Datum, kColumns> values{};
    std::array<bool, kColumns> nulls{};
    heap_deform_tuple(trigger.tg_trigtuple, shape, values.data(), nulls.data());
    for (const Column column : {kId, kAccount, kScopeType, kIsOwner, kCreated, kCreatedBy,
                                kRevokedAt, kRevokedBy, kAudience, kMembersOf, kHolding}) {
      if (!nulls[column]) return nullptr;
    }
    if (nulls[kUser] || nulls[kScope] || pg::to_uuid(values[kUser]) == origin.user ||
        !(nulls[kIsActive] || DatumGetBool(values[kIsActive]))) {
      return nullptr;
    }
    std::string type;
    scope_types.find(pg::transaction_snapshot(), {values[kScope]}, [&](const pg::Row& row) {
      type = row.bytes(0);
      return false;
    });
    if (type.empty()) return nullptr;
    const Role& role = role_meant({trigger.tg_relation, trigger.tg_trigtuple}, type);
    if (!role.id) return nullptr;

    const Datum until = nulls[kUntil] ? TimestampTzGetDatum(kForever) : values[kUntil];
    const auto set = [&](Column column, pg::Nullable value) {
      values[column] = value.value_or(0);
      nulls[column] = !value;
    };
    set(kId, pg::guard([] { return OidFunctionCall0(F_GEN_RANDOM_UUID); }));
    set(kRole, pg::borrow(role.id));
    set(kRoleName, pg::from_bytes(role.name));
    set(kScopeType, pg::from_bytes(type));
    set(kIsActive, BoolGetDatum(true));
    set(kIsOwner, BoolGetDatum(false));
    set(kUntil, DatumGetTimestampTz(until) == kForever ? std::nullopt : pg::Nullable(until));
    set(kCreated, TimestampTzGetDatum(pg::clock()));
    set(kCreatedBy, pg::uuid_or_null(origin.user));

    queue.origin = origin;
    queue.inserted_in = GetCurrentSubTransactionId();
    queue.ids.push_back(pg::to_uuid(values[kId]));
    queue.users.push_back(pg::to_uuid(values[kUser]));
    queue.scopes.push_back(pg::to_uuid(values[kScope]));
    queue.roles.push_back(role.id);
    queue.ends.push_back(until);
    return pg::guard([&] { return heap_form_tuple(shape, values.data(), nulls.data()); });
  }

  std::int64_t rows_ = 0;
  CommandId command_ = InvalidCommandId;
  bool does_more_ = false;
  FmgrInfo write_{};
  std::map<std::pair<std::string, std::string>, Role> roles_;
};

ExecutorStart_hook_type next_executor_start = nullptr;

// A volatile function's query sees the rows inserted so far. Any other shares an older snapshot, or
// that of a running query, and must not.
void show_rows_to(const QueryDesc& query) {
  Snapshot snapshot = query.snapshot;
  if (snapshot == nullptr || snapshot->regd_count != 1 ||
      snapshot->curcid != GetCurrentCommandId(false) || IsInParallelMode() ||
      !list_member_oid(query.plannedstmt->relationOids, grants.table())) {
    return;
  }
  flush();
  pg::guard([] { CommandCounterIncrement(); });
  snapshot->curcid = GetCurrentCommandId(false);
}

void on_executor_start(QueryDesc* query, int flags) {
  if (!queue.ids.empty()) pg::entry([query] { show_rows_to(*query); });
  (next_executor_start != nullptr ? next_executor_start : standard_ExecutorStart)(query, flags);
}

void on_transaction_event(XactEvent event, void* /*unused*/) {
  if (queue.ids.empty()) return;
  if (event == XACT_EVENT_ABORT) queue = {};
  if (event == XACT_EVENT_PRE_COMMIT || event == XACT_EVENT_PRE_PREPARE) {
    pg::entry([] {
      throw Error(sqlstate::kWrongState, "rows inserted into user_roles were never stored", "",
                  "One of its triggers is missing. Run tenure.doctor().");
    });
  }
}

// While a subtransaction is open, those with higher ids are inside it.
void on_subtransaction_event(SubXactEvent event, SubTransactionId id, SubTransactionId parent,
                             void* /*unused*/) {
  if (event == SUBXACT_EVENT_COMMIT_SUB) {
    if (!provisional.empty() && provisional.back().inserted_in == parent) provisional.pop_back();
  } else if (event == SUBXACT_EVENT_ABORT_SUB) {
    for (; !provisional.empty() && provisional.back().stored_in >= id; provisional.pop_back()) {
      queue = std::move(provisional.back());
    }
    if (queue.inserted_in >= id) queue = {};
  }
}

}  // namespace

void flush() {
  if (queue.ids.empty()) return;
  if (queue.origin != present_origin()) {
    throw Error(
        sqlstate::kWrongState,
        "the acting user changed, or limit_access was called, during an INSERT into user_roles");
  }
  const std::initializer_list<Datum> columns = {
      pg::array_of(queue.ids), pg::array_of(queue.users), pg::array_of(queue.scopes),
      pg::array_of(queue.roles), pg::array_of(queue.ends, TIMESTAMPTZOID)};
  queue.stored_in = GetCurrentSubTransactionId();
  if (queue.stored_in > queue.inserted_in) provisional.push_back(std::move(queue));
  queue = {};
  call_private("insert_grants", columns);
}

TENURE_FUNCTION(insert_user_role) {
  const auto* trigger = reinterpret_cast<const TriggerData*>(fcinfo->context);
  if (!CALLED_AS_TRIGGER(fcinfo) || !TRIGGER_FIRED_BY_INSERT(trigger->tg_event)) {
    throw Error(kTriggerMisused, "insert_user_role must be fired by an INSERT");
  }
  if (TRIGGER_FIRED_FOR_ROW(trigger->tg_event)) {
    return pg::call_site<Statement>(fcinfo).insert(fcinfo, *trigger);
  }
  flush();
  return PointerGetDatum(nullptr);
}

void init() {
  next_executor_start = std::exchange(ExecutorStart_hook, on_executor_start);
  RegisterXactCallback(on_transaction_event, nullptr);
  RegisterSubXactCallback(on_subtransaction_event, nullptr);
}

}  // namespace tenure::grant_queue
