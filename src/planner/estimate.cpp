#include <algorithm>
#include <array>
#include <tuple>
#include <utility>

#include "planner/estimate.hpp"
#include "planner/kept_plans.hpp"
#include "planner/workers.hpp"

extern "C" {
#include "access/htup_details.h"
#include "catalog/pg_statistic.h"
#include "catalog/pg_type.h"
#include "optimizer/cost.h"
#include "optimizer/plancat.h"
#include "utils/selfuncs.h"
}

namespace tenure::planner {
namespace {

// For a user who is not known yet: most users see little.
constexpr double kGuess = 0.001;
// Planning looks at no more scopes than this, and at no more sampled values.
constexpr std::size_t kEffort = 256;
// Unless the choice of an index rests on a column that has no statistics.
constexpr std::size_t kEffortWithoutSample = 16'384;

// As a filter for a user who sees little, the check meets mostly scopes that the cache lacks, and
// each takes index probes. In units of cpu_operator_cost.
constexpr double kCostOfColdCheck = 100;

void price_as_cold(RelOptInfo* table, const List* arguments) {
  for (RestrictInfo* condition : elements<RestrictInfo>(table->baserestrictinfo)) {
    if (IsA(condition->clause, FuncExpr) &&
        reinterpret_cast<FuncExpr*>(condition->clause)->args == arguments) {
      condition->eval_cost = {0, kCostOfColdCheck * cpu_operator_cost};
    }
  }
}

// The column that a condition sets equal to one value, if it does.
const Var* fixed_column(const RestrictInfo& condition) {
  if (!IsA(condition.clause, OpExpr) || condition.mergeopfamilies == NIL) return nullptr;
  const auto sides = elements<Node>(reinterpret_cast<OpExpr*>(condition.clause)->args);
  if (bms_is_empty(condition.left_relids) == bms_is_empty(condition.right_relids)) return nullptr;
  Node* side = without_relabeling(sides[bms_is_empty(condition.left_relids) ? 1 : 0]);
  return IsA(side, Var) ? reinterpret_cast<Var*>(side) : nullptr;
}

// Whether the query has picked its one row, or its one scope, by other means.
bool is_already_picked(RelOptInfo* table, const Node* target) {
  return std::ranges::any_of(
      elements<RestrictInfo>(table->baserestrictinfo), [&](RestrictInfo* condition) {
        const Var* column = fixed_column(*condition);
        return column != nullptr && pg::guard([&] {
                 return equal(column, target) || has_unique_index(table, column->varattno);
               });
      });
}

class Sampler {
 public:
  Sampler(View& view, const Form& form, const Query& query, std::string_view key_type,
          const VariableStatData& column)
      : store_(view.store()),
        filter_(query.filter(view)),
        is_keyed_(form.is_keyed),
        key_type_(key_type),
        column_(column) {}

  struct Shares {
    double common = 0;            // of rows with the most common values
    double common_permitted = 0;  // of those that are permitted, too
  };

  Shares common_values() {
    Shares shares;
    visit(STATISTIC_KIND_MCV, ATTSTATSSLOT_VALUES | ATTSTATSSLOT_NUMBERS, 1,
          [&](const AttStatsSlot& slot, int i) {
            shares.common += slot.numbers[i];
            if (is_permitted(slot, i)) shares.common_permitted += slot.numbers[i];
          });
    return shares;
  }

  // The histogram's bounds are an even sample of the other rows.
  std::optional<double> other_values() {
    double sampled = 0;
    double permitted = 0;
    visit(STATISTIC_KIND_HISTOGRAM, ATTSTATSSLOT_VALUES, 0, [&](const AttStatsSlot& slot, int i) {
      ++sampled;
      if (is_permitted(slot, i)) ++permitted;
    });
    return sampled > 0 ? std::optional(permitted / sampled) : std::nullopt;
  }

 private:
  template <class Visit>
  void visit(int kind, int parts, int fixed_step, Visit visit_value) {
    AttStatsSlot slot;
    if (!HeapTupleIsValid(column_.statsTuple) || !pg::guard([&] {
          return get_attstatsslot(&slot, column_.statsTuple, kind, InvalidOid, parts);
        })) {
      return;
    }
    const int most = static_cast<int>(kEffort);
    const int step = fixed_step > 0 ? fixed_step : slot.nvalues / most + 1;
    for (int i = 0; i < slot.nvalues && i / step < most; i += step) visit_value(slot, i);
    pg::guard([&] { free_attstatsslot(&slot); });
  }

  bool is_permitted(const AttStatsSlot& slot, int i) {
    const Datum value = slot.values[i];
    if (!is_keyed_) return filter_->contains(pg::to_uuid(value));
    const auto has_key = [&](std::string_view key) {
      return filter_->contains(store_.scope_by_key(key_type_, key));
    };
    switch (pg::guard([&] { return get_typlen(slot.valuetype); })) {
      case sizeof(int16):
        return has_key(key_from_number(DatumGetInt16(value)));
      case sizeof(int32):
        return has_key(key_from_number(DatumGetInt32(value)));
      case sizeof(int64):
        return has_key(key_from_number(DatumGetInt64(value)));
      default:
        return has_key(pg::to_bytes(value));
    }
  }

  Store& store_;
  std::unique_ptr<Filter> filter_;
  bool is_keyed_;
  std::string_view key_type_;
  const VariableStatData& column_;
};

}  // namespace

// Walking and sampling take longer than many a query does, so the last few results are kept.
class KeptShares {
 public:
  template <class WorkOut>
  double find_or(View& view, const Query& query, const HeapTupleData& statistics,
                 WorkOut work_out) {
    const Key key{&view,
                  view.version().generation,
                  HeapTupleHeaderGetRawXmin(statistics.t_data),
                  ItemPointerGetBlockNumberNoCheck(&statistics.t_self),
                  ItemPointerGetOffsetNumberNoCheck(&statistics.t_self),
                  query};
    for (const auto& [kept, share] : shares_) {
      if (kept == key) return share;
    }
    const double share = work_out();
    shares_.at(next_++ % shares_.size()) = {key, share};
    return share;
  }

 private:
  // The row of pg_statistic stands for both the column and its last ANALYZE.
  using Key =
      std::tuple<const View*, std::uint64_t, TransactionId, BlockNumber, OffsetNumber, Query>;

  std::array<std::pair<Key, double>, 8> shares_;
  std::size_t next_ = 0;
} kept_shares;

double share_of_rows(View& view, const Form& form, const Query& query, std::string_view key_type,
                     VariableStatData& column) {
  const bool has_statistics = HeapTupleIsValid(column.statsTuple);
  const double not_null =
      has_statistics
          ? 1 - reinterpret_cast<Form_pg_statistic>(GETSTRUCT(column.statsTuple))->stanullfrac
          : 1;
  if (query.limits == 0 && query.filter(view)->is_total()) return not_null;

  // Keys belong to scopes of one type, and the column knows better how many of those there are.
  bool is_default = false;
  const double scopes =
      std::max(1.0, form.is_keyed && has_statistics
                        ? pg::guard([&] { return get_variable_numdistinct(&column, &is_default); })
                        : static_cast<double>(view.tables().scope_count()));
  const std::size_t effort =
      has_statistics || column.rel->indexlist == NIL ? kEffort : kEffortWithoutSample;
  const std::optional<std::vector<Uuid>> ids = query.list(view, effort);
  double share = static_cast<double>(ids ? ids->size() : effort) / scopes;

  Sampler sampler(view, form, query, key_type, column);
  if (!ids) share = std::max(share, sampler.other_values().value_or(0));
  const Sampler::Shares common = sampler.common_values();
  return common.common_permitted + std::max(0.0, not_null - common.common) * std::min(share, 1.0);
}

double estimate(const SupportRequestSelectivity& request, int target, const ShareOfRows& work_out) {
  if (request.is_join) return kGuess;
  VariableStatData column;
  pg::guard([&] {
    examine_variable(request.root, elements<Node>(request.args)[target], request.varRelid, &column);
  });

  const auto with_arguments = [&](View& view) {
    // Somebody who names a row is most likely allowed to see it.
    if (column.rel == nullptr || is_already_picked(column.rel, column.var)) return 1.0;
    Arguments values{};
    for (int i = 0; i < list_length(request.args); ++i) {
      if (i == target) continue;
      Node* value = pg::guard(
          [&] { return estimate_expression_value(request.root, elements<Node>(request.args)[i]); });
      if (!IsA(value, Const)) return kGuess;
      values.at(i) = {reinterpret_cast<Const*>(value)->constvalue,
                      reinterpret_cast<Const*>(value)->constisnull};
    }
    return std::min(work_out(view, values, column), 1.0);
  };
  double share = kGuess;
  try {
    share = with(statement_view(), with_arguments);
  } catch (const Error&) {
    // The check raises it if it ever runs.
    share = kGuess;
  }
  if (column.rel != nullptr && share < kept_plans::kWideShare) {
    price_as_cold(column.rel, request.args);
    spare_workers(column.rel, column.var, share);
  }
  pg::guard([&] { ReleaseVariableStats(column); });
  return share;
}

double estimate(const Form& form, const SupportRequestSelectivity& request) {
  return estimate(
      request, form.target, [&](View& view, const Arguments& values, VariableStatData& column) {
        const std::optional<Query> query = Query::read(view, form, values.data(), true);
        if (!query) return 0.0;
        const auto work_out = [&] {
          return share_of_rows(view, form, *query,
                               form.is_keyed ? pg::to_bytes(values.at(form.type).value) : "",
                               column);
        };
        // What is visible also rests on invitations, of which the cache knows nothing.
        const double share = query->permission != nullptr && HeapTupleIsValid(column.statsTuple)
                                 ? kept_shares.find_or(view, *query, *column.statsTuple, work_out)
                                 : work_out();
        if (form.user < 0) kept_plans::note(request.root, view, share, column.rel->tuples);
        return share;
      });
}

}  // namespace tenure::planner
