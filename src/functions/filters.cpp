// The checks that are answered by a Filter: has_permission_via, and what the relations show.
#include "cache/query.hpp"
#include "core/names.hpp"
#include "core/visible.hpp"
#include "pg/values.hpp"
#include "planner/nodes.hpp"

namespace tenure {
namespace {

// What one call site keeps from row to row.
struct Site {
  View::Version version;
  Query query;
  std::unique_ptr<Filter> filter;
};

// Null if an argument is.
Filter* filter_for(View& view, FunctionCallInfo fcinfo, const Form& form) {
  std::optional<Query> query = Query::read(view, form, fcinfo->args, true);
  if (!query || PG_ARGISNULL(form.target)) return nullptr;
  auto& site = pg::call_site<Site>(fcinfo);
  if (site.version != view.version() || site.query != *query) {
    site.filter = query->filter(view);
    site.query = std::move(*query);
    site.version = view.version();
  }
  return site.filter.get();
}

// An index never visits some rows, so whether a call fails must not rest on a row's value.
bool comes_from_row(FunctionCallInfo fcinfo, int position) {
  const Node* call = fcinfo->flinfo->fn_expr;
  if (call == nullptr || !IsA(call, FuncExpr)) return false;
  Node* argument = planner::without_relabeling(
      planner::elements<Node>(reinterpret_cast<const FuncExpr*>(call)->args)[position]);
  return IsA(argument, Param) ? reinterpret_cast<Param*>(argument)->paramkind == PARAM_EXEC
                              : pg::guard([argument] { return contain_var_clause(argument); });
}

Datum can_see(FunctionCallInfo fcinfo, const Form& form) {
  return with(statement_view(), [&](View& view) {
    Filter* filter = filter_for(view, fcinfo, form);
    return BoolGetDatum(filter != nullptr &&
                        filter->contains(pg::uuid_argument(fcinfo, form.target)));
  });
}

}  // namespace

TENURE_FUNCTION(has_permission_via) {
  return with(statement_view(), [&](View& view) {
    Filter* filter = filter_for(view, fcinfo, form::kVia);
    if (filter == nullptr) return BoolGetDatum(false);
    const Uuid scope = pg::uuid_argument(fcinfo, form::kVia.target);
    if (view.store().scope(scope) && !filter->applies_to(scope) &&
        !comes_from_row(fcinfo, form::kVia.target) && !view.hides(scope)) {
      throw Error(sqlstate::kInvalidArgument,
                  "none of the paths applies to scope " + in_quotes(to_string(scope)));
    }
    return BoolGetDatum(filter->contains(scope));
  });
}

TENURE_FUNCTION(can_see) { return can_see(fcinfo, form::kSee); }

TENURE_FUNCTION(can_see_team) { return can_see(fcinfo, form::kSeeTeam); }

TENURE_FUNCTION(sees_all) {
  return with(statement_view(), [](View& view) {
    const Visible visible(view.store(), view.identity().asker, view.now(), ScopeType::kNone, false);
    return BoolGetDatum(visible.is_total() && !is_limited());
  });
}

}  // namespace tenure
