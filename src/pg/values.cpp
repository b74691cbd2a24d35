#include <array>

#include "pg/values.hpp"
#include "pg/version.hpp"

extern "C" {
#include "access/htup_details.h"
#include "catalog/pg_type.h"
#include "funcapi.h"
#include "utils/array.h"
#include "utils/lsyscache.h"
#include "utils/tuplestore.h"
}

namespace tenure::pg {
namespace {

struct Columns {
  static constexpr std::size_t kMost = 16;

  Columns(TupleDesc shape, std::initializer_list<Nullable> columns) {
    // An older version's function does without the columns that were added at the end.
    const int extra = static_cast<int>(columns.size()) - shape->natts;
    if (columns.size() > kMost || extra < 0 || (extra > 0 && !is_update_pending())) {
      throw Error(sqlstate::kInternal, "pg_tenure's library does not match its SQL definitions");
    }
    for (std::size_t i = 0; const Nullable& column : columns) {
      values[i] = column.value_or(0);
      nulls[i++] = !column;
    }
  }

  std::array<Datum, kMost> values{};
  std::array<bool, kMost> nulls{};
};

struct Layout {
  explicit Layout(Oid type) {
    guard([&] { get_typlenbyvalalign(type, &length, &by_value, &alignment); });
  }

  int16 length = 0;
  bool by_value = false;
  char alignment = 0;
};

}  // namespace

std::vector<Nullable> elements_of(Datum array) {
  ArrayType* flat = guard([&] { return DatumGetArrayTypeP(array); });
  const Layout layout(ARR_ELEMTYPE(flat));
  Datum* values = nullptr;
  bool* nulls = nullptr;
  int count = 0;
  guard([&] {
    deconstruct_array(flat, ARR_ELEMTYPE(flat), layout.length, layout.by_value, layout.alignment,
                      &values, &nulls, &count);
  });
  std::vector<Nullable> elements(count);
  for (int i = 0; i < count; ++i) {
    if (!nulls[i]) elements[i] = values[i];
  }
  return elements;
}

bool is_constant_argument(FunctionCallInfo fcinfo, int position) {
  const Node* call = fcinfo->flinfo->fn_expr;
  if (call == nullptr || !IsA(call, FuncExpr)) return false;
  const List* arguments = reinterpret_cast<const FuncExpr*>(call)->args;
  if (position >= list_length(arguments)) return false;
  const auto* argument = static_cast<const Const*>(list_nth(arguments, position));
  return IsA(argument, Const) && argument->constvalue == PG_GETARG_DATUM(position);
}

Datum array_of(std::span<const Datum> elements, Oid type) {
  const Layout layout(type);
  return PointerGetDatum(guard([&] {
    return construct_array(const_cast<Datum*>(elements.data()), static_cast<int>(elements.size()),
                           type, layout.length, layout.by_value, layout.alignment);
  }));
}

Datum array_of(std::span<const Uuid> ids) {
  std::vector<Datum> elements;
  elements.reserve(ids.size());
  for (const Uuid& id : ids) elements.push_back(borrow(id));
  return array_of(elements, UUIDOID);
}

Datum composite(FunctionCallInfo fcinfo, std::initializer_list<Nullable> columns) {
  TupleDesc shape = guard([&] {
    TupleDesc found = nullptr;
    if (get_call_result_type(fcinfo, nullptr, &found) != TYPEFUNC_COMPOSITE) {
      elog(ERROR, "the function must return a row");
    }
    return BlessTupleDesc(found);
  });
  Columns row(shape, columns);
  return guard([&] {
    return HeapTupleGetDatum(heap_form_tuple(shape, row.values.data(), row.nulls.data()));
  });
}

ResultSet::ResultSet(FunctionCallInfo fcinfo) : fcinfo_(fcinfo) {
  guard([&] { InitMaterializedSRF(fcinfo, MAT_SRF_USE_EXPECTED_DESC); });
}

void ResultSet::add(std::initializer_list<Nullable> columns) {
  const auto* set = reinterpret_cast<ReturnSetInfo*>(fcinfo_->resultinfo);
  Columns row(set->setDesc, columns);
  guard([&] {
    CHECK_FOR_INTERRUPTS();
    tuplestore_putvalues(set->setResult, set->setDesc, row.values.data(), row.nulls.data());
  });
}

}  // namespace tenure::pg
