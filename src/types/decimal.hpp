// The server's numeric as a C++ value. It lives in the memory context that it was made in.
#pragma once

#include <string>

#include "pg/datum.hpp"

extern "C" {
#include "utils/fmgrprotos.h"
#include "utils/numeric.h"
}

namespace tenure {

class Decimal {
 public:
  Decimal() = default;
  explicit Decimal(Datum numeric) : value_(numeric) {}

  static Decimal of(int64 whole) {
    return Decimal(pg::guard([whole] { return NumericGetDatum(int64_to_numeric(whole)); }));
  }

  // For a value that must outlive the row that it was read from.
  static Decimal copy(Datum numeric) {
    return Decimal(pg::guard([numeric] { return NumericGetDatum(DatumGetNumericCopy(numeric)); }));
  }

  [[nodiscard]] Datum datum() const { return value_ != 0 ? value_ : of(0).value_; }

  // Without trailing zeros after the point.
  [[nodiscard]] Decimal trimmed() const { return Decimal(call(numeric_trim_scale)); }
  [[nodiscard]] int scale() const { return DatumGetInt32(call(numeric_scale)); }
  [[nodiscard]] std::string text() const { return DatumGetCString(trimmed().call(numeric_out)); }

  friend Decimal operator+(Decimal a, Decimal b) { return Decimal(a.call(numeric_add, b)); }
  friend Decimal operator-(Decimal a, Decimal b) { return Decimal(a.call(numeric_sub, b)); }
  friend bool operator<(Decimal a, Decimal b) { return DatumGetBool(a.call(numeric_lt, b)); }
  friend bool operator==(Decimal a, Decimal b) { return DatumGetBool(a.call(numeric_eq, b)); }

 private:
  [[nodiscard]] Datum call(PGFunction function) const {
    return pg::guard([function, self = datum()] { return DirectFunctionCall1(function, self); });
  }
  [[nodiscard]] Datum call(PGFunction function, Decimal other) const {
    return pg::guard(
        [function, a = datum(), b = other.datum()] { return DirectFunctionCall2(function, a, b); });
  }

  Datum value_ = 0;
};

}  // namespace tenure
