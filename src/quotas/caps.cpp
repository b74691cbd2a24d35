#include <map>

#include "quotas/caps.hpp"

#include "quotas/latest.hpp"

extern "C" {
#include "utils/jsonb.h"
}

namespace tenure {
namespace {

enum class Policy : std::uint8_t { kNone, kPerProject, kAggregate };

pg::Reader offerings("scopes_pkey", {{"plugin_options", "jsonb"}});
pg::Reader components("components_pkey", {{"min_value", "numeric"}, {"max_value", "numeric"}});

Policy policy_of(Uuid offering) {
  static constexpr std::string_view kOption = "resource_projects_limit_policy";
  Policy policy = Policy::kNone;
  if (!offering) return policy;
  find_latest(offerings, {pg::borrow(offering)}, [&](const pg::Row& row) {
    if (row.is_null(0)) return false;
    const JsonbValue* value = pg::guard([&] {
      return getKeyJsonValueFromContainer(&DatumGetJsonbP(row.datum(0))->root, kOption.data(),
                                          kOption.size(), nullptr);
    });
    if (value == nullptr || value->type != jbvString) return false;
    const std::string_view name(value->val.string.val, value->val.string.len);
    if (name != "none") policy = name == "per_project" ? Policy::kPerProject : Policy::kAggregate;
    return false;
  });
  return policy;
}

std::string describe(Policy policy) {
  return policy == Policy::kAggregate ? "policy \"aggregate\"" : "policy \"per_project\"";
}

void check_bounds(Uuid offering, const Allocation& row) {
  for (const Limits::Entry& entry : row.limits.entries()) {
    const auto refuse = [&](const char* side, Decimal bound) {
      throw Error(sqlstate::kRuleBroken, "component " + in_quotes(entry.name) + " of " +
                                             row.describe() + " is " + entry.amount.text() + ", " +
                                             side + " of " + bound.text());
    };
    bool is_known = false;
    find_latest(components, {pg::borrow(offering), pg::from_bytes(entry.name)},
                [&](const pg::Row& bounds) {
                  const Decimal lowest(bounds.datum(0));
                  const Decimal highest(bounds.datum(1));
                  if (!bounds.is_null(0) && entry.amount < lowest) {
                    refuse("below its minimum", lowest);
                  }
                  if (!bounds.is_null(1) && highest < entry.amount) {
                    refuse("above its maximum", highest);
                  }
                  is_known = true;
                  return false;
                });
    if (!is_known) {
      throw Error(sqlstate::kUnknown, "the offering of " + row.describe() + " has no component " +
                                          in_quotes(entry.name));
    }
  }
}

// What a resource has given to its resource projects. They are read once, and only if need be.
class Shares {
 public:
  explicit Shares(Uuid resource) : resource_(resource) {}

  Decimal sum(std::string_view name) { return counted(name).sum; }

  // The figure that the policy compares with the cap.
  Decimal held_against_cap(Policy policy, std::string_view name) {
    return policy == Policy::kAggregate ? sum(name) : counted(name).largest;
  }

  Decimal running_sum(std::string_view name) {
    return Total(resource_, name).value([&] { return sum(name); });
  }

 private:
  struct Figures {
    Decimal sum;
    Decimal largest;
  };

  const Figures& counted(std::string_view name) {
    if (!is_counted_) {
      Allocation::each_part_of(resource_, [this](const Allocation& part) {
        for (const auto& [component, amount] : part.limits.entries()) {
          Figures& figures = figures_[component];
          figures = {figures.sum + amount, std::max(figures.largest, amount)};
        }
      });
      is_counted_ = true;
    }
    return figures_[name];
  }

  Uuid resource_;
  bool is_counted_ = false;
  std::map<std::string_view, Figures> figures_;
};

// The caps of a resource that are new or lower.
std::vector<Limits::Entry> tightened(const Allocation& before, const Allocation& after) {
  std::vector<Limits::Entry> caps;
  // A resource that is new, revived or terminated has no live resource projects.
  if (!before.is_live() || !after.is_live()) return caps;
  for (const Limits::Entry& cap : after.limits.entries()) {
    const Decimal* old = before.limits.find(cap.name);
    if (old == nullptr || cap.amount < *old) caps.push_back(cap);
  }
  return caps;
}

void check_resource(const Allocation& before, const Allocation& after) {
  const std::vector<Limits::Entry> caps = tightened(before, after);
  const Policy policy = caps.empty() ? Policy::kNone : policy_of(after.offering);
  if (policy == Policy::kNone) return;
  Shares shares(after.id);
  for (const auto& [name, cap] : caps) {
    const Decimal allocated = policy == Policy::kAggregate ? shares.running_sum(name)
                                                           : shares.held_against_cap(policy, name);
    if (!(cap < allocated)) continue;
    const Decimal* old = before.limits.find(name);
    throw Error(sqlstate::kRuleBroken,
                "component " + in_quotes(name) + " of " + after.describe() +
                    " cannot go below its resource projects: requested " + cap.text() +
                    ", allocated " + allocated.text() + ", cap " +
                    (old != nullptr ? old->text() : "none"),
                "The offering has " + describe(policy) + ".");
  }
}

void check_part(const Allocation& resource, const Allocation& before, const Allocation& after) {
  const Policy policy = policy_of(resource.offering);
  if (policy == Policy::kNone) return;
  Shares shares(resource.id);
  for (const auto& [name, change] : Limits::changes(before.in_use(), after.in_use())) {
    const Decimal* cap = resource.limits.find(name);
    if (cap == nullptr || !(Decimal() < change)) continue;
    const Decimal request = after.limits.amount_of(name);
    if (!(*cap < (policy == Policy::kAggregate ? shares.running_sum(name) : request))) continue;
    throw Error(sqlstate::kRuleBroken,
                "component " + in_quotes(name) + " of " + resource.describe() +
                    " would be exceeded: requested " + request.text() + ", allocated " +
                    (shares.sum(name) - request).text() + ", cap " + cap->text(),
                "The request is that of " + after.describe() + ", and the offering has " +
                    describe(policy) + ".");
  }
}

void recheck(const Allocation& resource, Policy policy) {
  check_bounds(resource.offering, resource);
  Allocation::each_part_of(resource.id,
                           [&](const Allocation& part) { check_bounds(resource.offering, part); });
  // Totals are kept under one policy only, so any that is there may be stale.
  Total::forget_scope(resource.id);
  if (policy == Policy::kNone) return;
  Shares shares(resource.id);
  for (const auto& [name, cap] : resource.limits.entries()) {
    const Decimal allocated = shares.held_against_cap(policy, name);
    if (cap < allocated) {
      throw Error(sqlstate::kRuleBroken, "the requested " + describe(policy) +
                                             " would not hold for component " + in_quotes(name) +
                                             " of " + resource.describe() + ": allocated " +
                                             allocated.text() + ", cap " + cap.text());
    }
  }
}

}  // namespace

void post_to_caps(const Allocation& before, const Allocation& after, Posting how) {
  if (after.is_resource()) {
    const std::vector<Limits::Entry> caps = tightened(before, after);
    if (caps.empty() || policy_of(after.offering) == Policy::kNone) return;
    for (const Limits::Entry& cap : caps) Total(after.id, cap.name).lock();
    return;
  }
  const Policy policy = policy_of(Allocation::read(after.parent).offering);
  if (policy == Policy::kNone) return;
  for (const auto& [name, change] : Limits::changes(before.in_use(), after.in_use())) {
    if (change == Decimal()) continue;
    Total(after.parent, name).post(policy == Policy::kAggregate ? how : Posting::kForget, change);
  }
}

void check_caps(const Allocation& before, const Allocation& after) {
  if (!after.is_live()) return;
  if (after.is_resource()) {
    if (!after.offering) return;
    check_bounds(after.offering, after);
    // Totals of a terminated resource are passed over when the policy changes.
    if (!before.is_live()) Total::forget_scope(after.id);
    check_resource(before, after);
  } else {
    const Allocation resource = Allocation::read(after.parent);
    check_bounds(resource.offering, after);
    check_part(resource, before, after);
  }
}

TENURE_FUNCTION(recheck_offering) {
  const Uuid offering = pg::to_uuid(PG_GETARG_DATUM(0));
  const Policy policy = policy_of(offering);
  Allocation::each_resource_of(offering,
                               [policy](const Allocation& resource) { recheck(resource, policy); });
  PG_RETURN_VOID();
}

}  // namespace tenure
