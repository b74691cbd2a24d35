#include <map>

#include "quotas/quotas.hpp"

#include "pg/values.hpp"
#include "pg/version.hpp"
#include "quotas/latest.hpp"
#include "quotas/private_call.hpp"

extern "C" {
#include "storage/lmgr.h"
}

namespace tenure {
namespace {

constexpr int kDeepestTree = 32;

using Ceilings = std::map<Total, Decimal>;  // in the order of locking

pg::Reader scopes("scopes_pkey", {{"parent_id", "uuid"}, {"scope_type", "text"}});
pg::Reader quotas("quotas_pkey", {{"name", "text"}, {"value", "numeric"}});
pg::Reader defaults("default_quotas_pkey", {{"name", "text"}, {"value", "numeric"}});

// Keeps set_default_quota out until the transaction ends.
void hold_defaults() {
  pg::guard([id = defaults.table()] { LockRelationOid(id, RowShareLock); });
}

// The limits that are set at and above a scope. The caller holds that chain in share mode, which
// keeps set_quota out.
Ceilings ceilings_over(Uuid scope) {
  hold_defaults();
  Ceilings ceilings;
  for (int depth = 0; scope && depth <= kDeepestTree; ++depth) {
    Uuid parent;
    std::string type;
    find_latest(scopes, {pg::borrow(scope)}, [&](const pg::Row& row) {
      parent = row.uuid(0);
      type = row.bytes(1);
      return false;
    });
    const auto keep_first = [&](const pg::Row& row) {
      ceilings.try_emplace(Total(scope, row.bytes(0)), Decimal::copy(row.datum(1)));
      return true;
    };
    find_latest(quotas, {pg::borrow(scope)}, keep_first);
    find_latest(defaults, {pg::from_bytes(type)}, keep_first);
    scope = parent;
  }
  std::erase_if(ceilings, [](const auto& ceiling) { return ceiling.second < Decimal(); });
  return ceilings;
}

Ceilings ceilings_over_all(Datum ids) {
  Ceilings all;
  for (const pg::Nullable& id : pg::elements_of(ids)) {
    if (id) all.merge(ceilings_over(pg::to_uuid(*id)));
  }
  return all;
}

Decimal recount(Uuid scope, std::string_view name) {
  Decimal usage;
  with_latest([&](Snapshot) {
    usage = Decimal(call_private("count_usage", {pg::borrow(scope), pg::from_bytes(name)}));
  });
  return usage;
}

void check_growth(const QuotaCharge::Quota& quota) {
  if (!(Decimal() < quota.change)) return;
  const Uuid scope = quota.total.scope();
  const Decimal usage = quota.total.value([&] { return recount(scope, quota.total.name()); });
  if (usage < quota.limit || (usage == quota.limit && !quota.total.announce())) return;
  call_private(pg::is_update_pending() ? "meet_quota" : "enforce_quota",
               {pg::borrow(scope), pg::from_bytes(quota.total.name()), quota.limit.datum(),
                usage.datum(), quota.change.datum()});
}

std::vector<QuotaCharge::Quota> charged(Uuid scope, const std::vector<Limits::Entry>& changes) {
  std::vector<QuotaCharge::Quota> found;
  for (const auto& [total, limit] : ceilings_over(scope)) {
    const auto entry = std::ranges::lower_bound(changes, total.name(), {}, &Limits::Entry::name);
    if (entry != changes.end() && entry->name == total.name() && entry->amount != Decimal()) {
      found.push_back({total, limit, entry->amount});
    }
  }
  return found;
}

// Adds to a list that is in order of name. Unlike Limits, it has no bound on its length.
void add(std::vector<Limits::Entry>& changes, std::string_view name, Decimal change) {
  auto entry = std::ranges::lower_bound(changes, name, {}, &Limits::Entry::name);
  if (entry == changes.end() || entry->name != name) entry = changes.insert(entry, {name, {}});
  entry->amount = entry->amount + change;
}

void count(std::vector<Limits::Entry>& changes, const Allocation& resource, int sign) {
  if (!resource.is_live()) return;
  add(changes, "resources", Decimal::of(sign));
  if (!resource.kind.empty()) add(changes, resource.kind, Decimal::of(sign));
}

// Where a resource has no limit for a component, it uses what its resource projects have. The
// recount of a catalog that awaits its update leaves them out.
bool counts_parts(const Allocation& resource, std::string_view component) {
  return resource.is_live() && resource.limits.find(component) == nullptr &&
         !pg::is_update_pending();
}

void count_parts(std::vector<Limits::Entry>& changes, const Allocation& before,
                 const Allocation& after) {
  // A resource that is new or revived has no live resource projects.
  if (!before.is_live() || !before.offering) return;
  if (after.is_live() && std::ranges::equal(before.limits.entries(), after.limits.entries(), {},
                                            &Limits::Entry::name, &Limits::Entry::name)) {
    return;
  }
  Allocation::each_part_of(before.id, [&](const Allocation& part) {
    for (const auto& [name, amount] : part.limits.entries()) {
      if (counts_parts(before, name)) add(changes, name, Decimal() - amount);
      if (counts_parts(after, name)) add(changes, name, amount);
    }
  });
}

}  // namespace

QuotaCharge::QuotaCharge(Uuid scope, std::string_view name, Decimal change)
    : quotas_(charged(scope, {{name, change}})) {}

QuotaCharge::QuotaCharge(const Allocation& before, const Allocation& after) {
  std::vector<Limits::Entry> changes = Limits::changes(before.in_use(), after.in_use());
  if (!after.is_resource()) {
    const Allocation resource = Allocation::read(after.parent);
    std::erase_if(changes, [&](const auto& entry) { return !counts_parts(resource, entry.name); });
    if (!changes.empty()) quotas_ = charged(resource.parent, changes);
    return;
  }
  count_parts(changes, before, after);
  count(changes, before, -1);
  count(changes, after, 1);
  quotas_ = charged(after.parent, changes);
}

void QuotaCharge::post(Posting how) const {
  for (const Quota& quota : quotas_) {
    quota.total.post(quota.total.name() == kUsersQuota ? Posting::kForget : how, quota.change);
  }
}

void QuotaCharge::check() const { std::ranges::for_each(quotas_, check_growth); }

TENURE_FUNCTION(post_usage) {
  const QuotaCharge charge(pg::to_uuid(PG_GETARG_DATUM(0)), pg::to_bytes(PG_GETARG_DATUM(1)),
                           Decimal(PG_GETARG_DATUM(2)));
  charge.post(PG_GETARG_BOOL(3) ? Posting::kForget : Posting::kAdd);
  charge.check();
  PG_RETURN_VOID();
}

TENURE_FUNCTION(lock_gate) {
  Total(pg::to_uuid(PG_GETARG_DATUM(0)), pg::to_bytes(PG_GETARG_DATUM(1))).lock();
  PG_RETURN_VOID();
}

TENURE_FUNCTION(lock_quotas) {
  for (const auto& ceiling : ceilings_over_all(PG_GETARG_DATUM(0))) ceiling.first.lock();
  PG_RETURN_VOID();
}

TENURE_FUNCTION(hold_quotas) {
  pg::ResultSet rows(fcinfo);
  const std::string_view name = pg::to_bytes(PG_GETARG_DATUM(1));
  for (const auto& [total, limit] : ceilings_over_all(PG_GETARG_DATUM(0))) {
    if (total.name() != name) continue;
    total.lock();
    rows.add({pg::from_uuid(total.scope()), limit.datum(), recount(total.scope(), name).datum()});
  }
  PG_RETURN_VOID();
}

// A subtree has left one parent for another, or (with a NULL one) is about to be erased.
TENURE_FUNCTION(shift_usage) {
  const auto id = [fcinfo](int n) {
    return PG_ARGISNULL(n) ? Uuid{} : pg::to_uuid(PG_GETARG_DATUM(n));
  };
  Ceilings left = ceilings_over(id(1));
  Ceilings entered = ceilings_over(id(2));
  std::erase_if(entered, [&](const auto& ceiling) { return left.erase(ceiling.first) > 0; });
  left.insert(entered.begin(), entered.end());
  for (const auto& ceiling : left) ceiling.first.post(Posting::kForget, {});
  for (const auto& [total, limit] : entered) {
    check_growth({total, limit, recount(id(0), total.name())});
  }
  PG_RETURN_VOID();
}

TENURE_FUNCTION(forget_totals) {
  hold_defaults();
  Total::forget_scope(pg::to_uuid(PG_GETARG_DATUM(0)));
  PG_RETURN_VOID();
}

// A resource's totals are those of its cap, whose writers are not shut out.
TENURE_FUNCTION(forget_totals_named) {
  Total::forget_name(pg::to_bytes(PG_GETARG_DATUM(0)),
                     [](Uuid scope) { return !Allocation::read(scope).is_resource(); });
  PG_RETURN_VOID();
}

}  // namespace tenure
