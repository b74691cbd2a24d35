#include <algorithm>

#include "planner/bitmap_filter.hpp"
#include "planner/estimate.hpp"
#include "planner/index_path.hpp"
#include "planner/kept_plans.hpp"
#include "planner/row_checks.hpp"
#include "rows/verdict.hpp"

extern "C" {
#include "catalog/pg_class.h"
#include "utils/rel.h"
#include "utils/syscache.h"
}

namespace tenure::planner {
namespace {

constexpr int kKey = 2;
// For a table that was never analyzed.
constexpr double kRowsUnknown = 1000;

Oid support_function = InvalidOid;

// The other check has three arguments.
bool is_on_row(const List* arguments) { return list_length(arguments) == 4; }

struct Size {
  double rows;
  bool is_partitioned;
};

Size size_of(Oid table) {
  Relation opened = rows::open_table(table);
  const Size size{opened->rd_rel->reltuples > 0 ? opened->rd_rel->reltuples : kRowsUnknown,
                  opened->rd_rel->relkind == RELKIND_PARTITIONED_TABLE};
  rows::close_table(opened);
  return size;
}

// That of the table at the route's end, whose column names the scopes.
double share_at_end(View& view, const rows::Route& route, NullableDatum permission) {
  const Form& form = route.scope_type.empty() ? form::kOwn : form::kOwnKey;
  const Arguments values{permission, NullableDatum{pg::from_bytes(route.scope_type), false}};
  const std::optional<Query> query = Query::read(view, form, values.data(), false);
  if (!query) return 0;

  // That table is not in the query, so the planner has none of this.
  const rows::Step& last = route.steps.back();
  const Size size = size_of(last.table);
  RelOptInfo table{};
  table.tuples = size.rows;
  VariableStatData column{};
  column.rel = &table;
  column.freefunc = ReleaseSysCache;
  column.statsTuple = pg::guard([&] {
    return SearchSysCache3(STATRELATTINH, ObjectIdGetDatum(last.table),
                           Int16GetDatum(last.scope_column), BoolGetDatum(size.is_partitioned));
  });
  const double share = share_of_rows(view, form, *query, route.scope_type, column);
  pg::guard([&] { ReleaseVariableStats(column); });
  return share;
}

double shared_rows(View& view, NullableDatum permission, std::string_view type) {
  return static_cast<double>(rows::shared_keys(view, pg::to_bytes(permission.value), type).size());
}

// Every row is taken to have as many rows that refer to it.
double estimate_row_check(const SupportRequestSelectivity& request) {
  return estimate(
      request, kKey, [&](View& view, const Arguments& values, VariableStatData& column) {
        if (values[0].isnull || values[1].isnull) return 0.0;
        if (!is_on_row(request.args)) {
          return shared_rows(view, values[0], pg::to_bytes(values[1].value)) /
                 std::max(1.0, column.rel->tuples);
        }
        const rows::Route route(DatumGetObjectId(values[1].value),
                                values[3].isnull ? nullptr : DatumGetCString(values[3].value));
        double share = share_at_end(view, route, values[0]);
        for (const rows::Step& step : route.steps) {
          if (!step.share_as.empty())
            share += shared_rows(view, values[0], step.share_as) / size_of(step.table).rows;
        }
        kept_plans::note(request.root, view, share, column.rel->tuples);
        return share;
      });
}

List* row_condition(SupportRequestIndexCondition& request) {
  const List* arguments = reinterpret_cast<FuncExpr*>(request.node)->args;
  const rows::KeyType type(pg::guard([&] { return exprType(elements<Node>(arguments)[kKey]); }));
  support_function = pg::guard([&] { return get_func_support(request.funcid); });
  return condition_by_list(request, kKey, type.base(), type.widest(),
                           {is_on_row(arguments) ? "permitted_rows" : "shared_rows", true});
}

}  // namespace

bool is_row_check(const IndexClause* clause) {
  if (clause->indexcol != 0 || !IsA(clause->rinfo->clause, FuncExpr)) return false;
  const Oid function = reinterpret_cast<FuncExpr*>(clause->rinfo->clause)->funcid;
  return support_function != InvalidOid &&
         pg::guard([function] { return get_func_support(function); }) == support_function;
}

double rows_behind(const IndexClause& check, const IndexOptInfo& index) {
  const List* arguments = reinterpret_cast<FuncExpr*>(check.rinfo->clause)->args;
  const auto* table = elements<Const>(arguments)[1];
  if (!is_on_row(arguments) || !IsA(table, Const) || table->constisnull) return index.tuples;
  return size_of(DatumGetObjectId(table->constvalue)).rows;
}

TENURE_FUNCTION(plan_row_check) {
  auto* request = reinterpret_cast<Node*>(PG_GETARG_POINTER(0));
  if (IsA(request, SupportRequestSelectivity)) {
    auto& asked = *reinterpret_cast<SupportRequestSelectivity*>(request);
    if (!is_on_row(asked.args)) note_shared_check(asked.root);
    asked.selectivity = estimate_row_check(asked);
    return PointerGetDatum(request);
  }
  if (IsA(request, SupportRequestIndexCondition)) {
    auto& asked = *reinterpret_cast<SupportRequestIndexCondition*>(request);
    if (IsA(asked.node, FuncExpr)) return PointerGetDatum(row_condition(asked));
  }
  return PointerGetDatum(nullptr);
}

}  // namespace tenure::planner
