#include "guard/states.hpp"

#include <algorithm>
#include <array>
#include <map>

extern "C" {
#include "catalog/pg_type.h"
#include "executor/spi.h"
#include "utils/timestamp.h"
}

namespace tenure::guard {
namespace {

pg::Reader scope_names{"scopes_pkey", {{"scope_type", "text"}, {"name", "text"}}};

SPIPlanPtr plan_of(const char* function) {
  static std::map<std::string, SPIPlanPtr> plans;
  SPIPlanPtr& plan = plans[function];
  if (plan != nullptr) return plan;
  const std::string query = std::string("SELECT * FROM tenure_private.") + function + "($1, $2)";
  return plan = pg::guard([&] {
           std::array<Oid, 2> types = {UUIDOID, UUIDOID};
           SPIPlanPtr prepared = SPI_prepare(query.c_str(), types.size(), types.data());
           SPI_keepplan(prepared);
           return prepared;
         });
}

Stake stake_in(HeapTuple row, TupleDesc shape) {
  enum Column { kKind, kId, kScope, kRole, kUntil, kIsOwner, kCount };
  std::array<Datum, kCount> values{};
  std::array<bool, kCount> nulls{};
  heap_deform_tuple(row, shape, values.data(), nulls.data());
  const auto uuid = [&](Column at) { return nulls[at] ? Uuid{} : pg::to_uuid(values[at]); };

  using enum Stake::Of;
  static const std::map<std::string_view, std::pair<Stake::Of, Audience>> kinds = {
      {"user", {kUser, {}}},
      {"account", {kAccount, {}}},
      {"grant", {kGrant, {}}},
      {"members", {kGrant, {}}},
      {"anyone", {kGrant, Audience::kAnyone}},
      {"users", {kGrant, Audience::kUsers}},
      {"offer", {kOffer, {}}},
      {"own offer", {kOwnOffer, {}}},
      {"narrowed offer", {kNarrowedOffer, {}}},
      {"home", {kHome, {}}},
      {"held home", {kHeldHome, {}}}};
  const auto [of, audience] = kinds.at(pg::to_bytes(values[kKind]));
  return {of, uuid(kId),
          Grant{uuid(kScope), uuid(kRole),
                nulls[kUntil] ? kForever : DatumGetTimestampTz(values[kUntil]), Tie::kGrant,
                !nulls[kIsOwner] && DatumGetBool(values[kIsOwner]), audience}};
}

}  // namespace

std::vector<Stake> ask(View& view, const char* function, Uuid key, Uuid other) {
  pg::guard([] { SPI_connect(); });
  SPIPlanPtr plan = plan_of(function);
  pg::guard([&] {
    std::array<Datum, 2> arguments = {pg::borrow(key), pg::borrow(other)};
    SPI_execute_snapshot(plan, arguments.data(), other ? "  " : " n", view.tables().snapshot,
                         InvalidSnapshot, true, false, 0);
  });
  std::vector<Stake> stakes;
  for (std::uint64_t row = 0; row < SPI_processed; ++row) {
    stakes.push_back(stake_in(SPI_tuptable->vals[row], SPI_tuptable->tupdesc));
  }
  pg::guard([] { SPI_finish(); });
  return stakes;
}

States::Both& States::both() {
  if (!both_) {
    both_ = std::make_unique<Both>();
    pg::SnapshotCopy snapshot(take_());
    both_->after.move_to(snapshot.get(), View::changes());
    snapshot.get()->curcid = first_command_;
    both_->before.move_to(snapshot.get(), View::changes());
  }
  return *both_;
}

View& States::before() { return both().before; }
View& States::after() { return both().after; }

bool States::catch_up() {
  if (both_ && pg::is_same(*both_->after.tables().snapshot, *take_())) return false;
  both_.reset();
  return true;
}

void States::make_room() {
  pg::check_for_interrupts();
  before().store().make_room();
  after().store().make_room();
}

std::string States::describe(Uuid scope) {
  std::string description = "a scope that you cannot see";
  if (before().hides(scope)) return description;
  scope_names.find(before().tables().snapshot, {pg::borrow(scope)}, [&](const pg::Row& row) {
    description = row.bytes(0);
    std::ranges::replace(description, '_', ' ');
    description += " " + in_quotes(row.bytes(1));
    return false;
  });
  return description;
}

}  // namespace tenure::guard
