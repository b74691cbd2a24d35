// Where a scope stands, as last committed.
#include <optional>
#include <vector>

#include "core/facts.hpp"
#include "core/lifecycle.hpp"
#include "pg/clock.hpp"
#include "pg/reader.hpp"
#include "pg/snapshot.hpp"
#include "pg/values.hpp"

extern "C" {
#include "access/xact.h"
#include "utils/date.h"
}

namespace tenure {
namespace {

enum Column {
  kParent,
  kOffering,
  kType,
  kName,
  kBlocked,
  kArchived,
  kGrace,
  kRemoved,
  kSuspended,
  kStart,
  kEnd,
  kState
};
pg::Reader scopes{"scopes_pkey",
                  {{"parent_id", "uuid"},
                   {"offering_id", "uuid"},
                   {"scope_type", "text"},
                   {"name", "text"},
                   {"blocked", "bool"},
                   {"archived", "bool"},
                   {"grace_period_days", "int4"},
                   {"is_removed", "bool"},
                   {"is_suspended", "bool"},
                   {"start_date", "date"},
                   {"end_date", "date"},
                   {"state", "lifecycle_state"}}};

// A date is a number of days, too.
std::optional<std::int64_t> days(const pg::Row& row, Column column) {
  return row.is_null(column) ? std::nullopt : std::optional(DatumGetInt32(row.datum(column)));
}

struct Place {
  // Takes in the next scope up the chain.
  void add(Uuid id, const pg::Row& row) {
    const std::string_view kind = row.bytes(kType);
    if (chain.empty()) {
      type = kind;
      name = row.bytes(kName);
    }
    chain.push_back(id);
    if (row.flag(kBlocked) || row.flag(kArchived)) closed_customer = id;
    if (!row.is_null(kState) &&
        static_cast<State>(DatumGetChar(row.datum(kState))) == State::kTerminated) {
      is_terminated = true;
    }
    if (kind == "resource") {
      resource = id;
      offering = row.uuid(kOffering);
    } else if (kind == "project") {
      project = id;
      is_removed = row.flag(kRemoved);
      is_suspended = row.flag(kSuspended);
      start = days(row, kStart);
      end = days(row, kEnd);
      grace = days(row, kGrace);
    } else if (kind == "customer" && !customer) {
      customer = id;
      if (!grace) grace = days(row, kGrace);
    }
  }

  [[nodiscard]] std::string_view project_status() const {
    const std::int64_t today = pg::clock() / USECS_PER_DAY;
    if (is_removed) return "removed";
    if (is_suspended) return "suspended";
    if (end && today >= *end + grace.value_or(0)) return "expired";
    return start && today < *start ? "pending" : "active";
  }

  std::vector<Uuid> chain;
  std::string type;
  std::string name;
  Uuid customer;
  Uuid project;
  Uuid resource;
  Uuid offering;
  Uuid closed_customer;
  bool is_terminated = false;
  bool is_removed = false;
  bool is_suspended = false;
  std::optional<std::int64_t> start;
  std::optional<std::int64_t> end;
  std::optional<std::int64_t> grace;
};

}  // namespace

TENURE_FUNCTION(deepest_tree) { return Int32GetDatum(kDeepestTree); }

TENURE_FUNCTION(locate) {
  Snapshot latest = pg::latest_snapshot();
  Place place;
  for (Uuid next = pg::uuid_argument(fcinfo, 0); next && place.chain.size() < kDeepestTree;) {
    const Uuid id = std::exchange(next, {});
    scopes.find(latest, {pg::borrow(id)}, [&](const pg::Row& row) {
      place.add(id, row);
      next = row.uuid(kParent);
      return false;
    });
  }
  if (place.chain.empty()) PG_RETURN_NULL();
  return pg::composite(
      fcinfo, {pg::borrow(place.chain[0]), pg::from_bytes(place.type), pg::from_bytes(place.name),
               pg::uuid_or_null(place.chain.size() > 1 ? place.chain[1] : Uuid{}),
               pg::array_of(place.chain), pg::uuid_or_null(place.customer),
               pg::uuid_or_null(place.project), pg::uuid_or_null(place.resource),
               pg::uuid_or_null(place.offering), pg::uuid_or_null(place.closed_customer),
               place.project ? pg::Nullable(pg::from_bytes(place.project_status())) : std::nullopt,
               BoolGetDatum(place.is_terminated)});
}

}  // namespace tenure
