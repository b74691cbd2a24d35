// The rows that a row-level trigger was fired for.
#pragma once

#include <optional>

#include "pg/datum.hpp"

extern "C" {
#include "commands/trigger.h"
#include "executor/spi.h"
#include "utils/rel.h"
}

namespace tenure {

inline constexpr const char* kTriggerMisused = "39P01";

class TriggerRow {
 public:
  TriggerRow(Relation table, HeapTuple tuple) : table_(table), tuple_(tuple) {}

  [[nodiscard]] std::optional<Datum> value(const char* column) const {
    bool is_null = false;
    const Datum datum = pg::guard([&, number = number_of(column)] {
      return SPI_getbinval(tuple_, table_->rd_att, number, &is_null);
    });
    return is_null ? std::nullopt : std::optional(datum);
  }

  // As the column's type prints it.
  [[nodiscard]] std::optional<std::string_view> text(const char* column) const {
    const char* printed = pg::guard(
        [&, number = number_of(column)] { return SPI_getvalue(tuple_, table_->rd_att, number); });
    return printed == nullptr ? std::nullopt : std::optional<std::string_view>(printed);
  }

  [[nodiscard]] Datum datum() const { return PointerGetDatum(tuple_); }
  [[nodiscard]] const char* table_name() const { return RelationGetRelationName(table_); }

 private:
  [[nodiscard]] int number_of(const char* column) const {
    const int number = SPI_fnumber(table_->rd_att, column);
    if (number <= 0) {
      throw Error("42703", "column " + in_quotes(column) + " of relation " +
                               in_quotes(table_name()) + " does not exist");
    }
    return number;
  }

  Relation table_;
  HeapTuple tuple_;
};

struct RowChange {
  std::optional<TriggerRow> before;  // none for an INSERT
  TriggerRow after;
  const Trigger* trigger;

  static RowChange of(FunctionCallInfo fcinfo) {
    const auto* data = reinterpret_cast<const TriggerData*>(fcinfo->context);
    if (!CALLED_AS_TRIGGER(fcinfo) || !TRIGGER_FIRED_FOR_ROW(data->tg_event) ||
        TRIGGER_FIRED_BY_DELETE(data->tg_event) || TRIGGER_FIRED_INSTEAD(data->tg_event)) {
      throw Error(kTriggerMisused,
                  "this function must be fired BEFORE or AFTER INSERT or UPDATE, FOR EACH ROW");
    }
    const TriggerRow first(data->tg_relation, data->tg_trigtuple);
    if (TRIGGER_FIRED_BY_INSERT(data->tg_event)) return {std::nullopt, first, data->tg_trigger};
    return {first, TriggerRow(data->tg_relation, data->tg_newtuple), data->tg_trigger};
  }
};

}  // namespace tenure
