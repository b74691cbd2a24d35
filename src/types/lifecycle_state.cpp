#include "types/lifecycle_state.hpp"

#include "pg/datum.hpp"

extern "C" {
#include "libpq/pqformat.h"
}

namespace tenure {
namespace {

Datum read_state(std::string_view text) {
  return CharGetDatum(static_cast<char>(parse_state(text)));
}

}  // namespace

TENURE_FUNCTION(lifecycle_state_in) { return read_state(PG_GETARG_CSTRING(0)); }

TENURE_FUNCTION(lifecycle_state_out) {
  return pg::from_cstring(name_of(to_state(PG_GETARG_DATUM(0))));
}

// As with an enum, the binary form is the label.
TENURE_FUNCTION(lifecycle_state_recv) {
  auto* message = reinterpret_cast<StringInfo>(PG_GETARG_POINTER(0));
  int length = 0;
  return read_state(
      pg::guard([&] { return pq_getmsgtext(message, message->len - message->cursor, &length); }));
}

TENURE_FUNCTION(lifecycle_state_send) {
  return pg::from_bytes(name_of(to_state(PG_GETARG_DATUM(0))));
}

}  // namespace tenure
