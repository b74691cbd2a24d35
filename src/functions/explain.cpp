// The evaluator's own account of a verdict, which explain_permission puts into words.
#include <algorithm>
#include <array>

#include "cache/query.hpp"
#include "pg/values.hpp"

extern "C" {
#include "utils/timestamp.h"
}

namespace tenure {
namespace {

// In the order of Outcome.
constexpr std::array<std::string_view, 14> kSteps = {
    "grant",      "lapsed",          "no rule",      "denied",      "not own",
    "wrong side", "removed project", "not public",   "public off",  "not inherited",
    "private",    "inactive",        "project role", "account role"};

class Trace {
 public:
  Trace(FunctionCallInfo fcinfo, Store& store) : rows_(fcinfo), store_(store) {}

  void add(bool allowed, std::string_view step) {
    const pg::Nullable none;
    rows_.add({BoolGetDatum(allowed), pg::from_bytes(step), none, none, none, none, none, none,
               none, none, none, none, none, none});
  }

  void add(const Finding& finding, const Permission& permission) {
    const bool allowed = finding.outcome == Outcome::kAllows;
    const bool by_owning = allowed && finding.grant.is_owner && permission.is_owners;
    const bool narrowed = finding.outcome >= Outcome::kProjectRole;
    const Uuid narrowing = narrowed ? finding.narrowing_role : Uuid{};
    rows_.add(
        {BoolGetDatum(allowed),
         pg::from_bytes(by_owning ? "owner" : kSteps.at(static_cast<std::size_t>(finding.outcome))),
         pg::borrow(finding.grant.scope), pg::borrow(finding.grant.role),
         pg::uuid_or_null(finding.account), TimestampTzGetDatum(finding.grant.until),
         rule_of(finding.grant.role, permission), pg::uuid_or_null(narrowing),
         pg::uuid_or_null(narrowed ? finding.narrowing_account : Uuid{}),
         rule_of(narrowing, permission), audience_of(finding), pg::uuid_or_null(finding.members_of),
         pg::uuid_or_null(finding.holding), source_of(finding.grant.role, permission)});
  }

 private:
  static pg::Nullable audience_of(const Finding& finding) {
    if (finding.grant.audience == Audience::kNamed) return std::nullopt;
    return pg::from_bytes(finding.grant.audience == Audience::kAnyone ? "anyone" : "users");
  }

  // The included role whose rule decides.
  pg::Nullable source_of(Uuid role, const Permission& permission) {
    const Rule* rule = store_.role(role).first_match(permission.name);
    return rule == nullptr ? std::nullopt : pg::uuid_or_null(rule->included);
  }

  pg::Nullable rule_of(Uuid role, const Permission& permission) {
    const Rule* rule = role ? store_.role(role).first_match(permission.name) : nullptr;
    return rule == nullptr ? std::nullopt : pg::Nullable(pg::from_bytes(rule->pattern));
  }

  pg::ResultSet rows_;
  Store& store_;
};

void trace_verdict(View& view, FunctionCallInfo fcinfo) {
  Store& store = view.store();
  Trace trace(fcinfo, store);
  const Uuid scope = pg::uuid_argument(fcinfo, 2);
  Subject subject;
  view.require_may_ask_about(pg::uuid_argument(fcinfo, 0));
  subject.load(store, pg::uuid_argument(fcinfo, 0), view.now());
  if (PG_ARGISNULL(1)) return trace.add(false, "null argument");
  const Permission& permission = store.catalog().permission(pg::to_bytes(PG_GETARG_DATUM(1)));

  std::vector<Finding> findings;
  const bool allowed =
      is_allowed(store, subject, {.permission = permission, .findings = &findings}, scope);
  if (PG_ARGISNULL(0) || PG_ARGISNULL(2)) return trace.add(allowed, "null argument");
  if (!subject.flags.exists) return trace.add(allowed, "unknown user");
  if (!subject.flags.is_active) return trace.add(allowed, "deactivated");
  if (!store.scope(scope) || (!allowed && view.hides(scope)))
    return trace.add(allowed, "unknown scope");
  if (allowed && is_past_limit(view, subject.id, permission, scope))
    return trace.add(false, "limit");
  if (subject.flags.is_staff) return trace.add(allowed, "staff");
  if (findings.empty()) return trace.add(allowed, "no grant");

  // A customer that is both consumer and provider stands in both chains.
  const auto is_same_grant = [](const Finding& a, const Finding& b) {
    return a.grant.scope == b.grant.scope && a.grant.role == b.grant.role &&
           a.account == b.account && a.grant.audience == b.grant.audience &&
           a.members_of == b.members_of && a.holding == b.holding;
  };
  std::stable_partition(findings.begin(), findings.end(), [](const Finding& finding) {
    return finding.outcome != Outcome::kWrongSide;
  });
  std::erase_if(findings, [&](const Finding& finding) {
    return allowed != (finding.outcome == Outcome::kAllows);
  });
  for (auto finding = findings.begin(); finding != findings.end(); ++finding) {
    if (std::none_of(findings.begin(), finding,
                     [&](const Finding& told) { return is_same_grant(told, *finding); })) {
      trace.add(*finding, permission);
    }
  }
}

}  // namespace

TENURE_FUNCTION(trace_verdict) {
  with(statement_view(), [&](View& view) { trace_verdict(view, fcinfo); });
  return 0;
}

TENURE_FUNCTION(grants_allow) {
  return with(statement_view(), [&](View& view) {
    Subject subject;
    subject.load(view.store(), pg::uuid_argument(fcinfo, 0), view.now());
    subject.flags.is_staff = false;
    const Permission& permission =
        view.store().catalog().permission(pg::to_bytes(PG_GETARG_DATUM(1)));
    return BoolGetDatum(is_allowed(view.store(), subject,
                                   {.permission = permission, .named_only = true},
                                   pg::uuid_argument(fcinfo, 2)));
  });
}

}  // namespace tenure
