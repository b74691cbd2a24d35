// permission and permission_pattern: validated, upper-case text.
#include "core/permission.hpp"

#include "pg/datum.hpp"

extern "C" {
#include "libpq/pqformat.h"
}

namespace tenure {
namespace {

std::string_view received(FunctionCallInfo fcinfo) {
  auto* message = reinterpret_cast<StringInfo>(PG_GETARG_POINTER(0));
  int length = 0;
  const char* text =
      pg::guard([&] { return pq_getmsgtext(message, message->len - message->cursor, &length); });
  return {text, static_cast<std::size_t>(length)};
}

}  // namespace

TENURE_FUNCTION(permission_in) { return pg::from_bytes(parse_permission(PG_GETARG_CSTRING(0))); }

TENURE_FUNCTION(permission_recv) { return pg::from_bytes(parse_permission(received(fcinfo))); }

TENURE_FUNCTION(permission_from_text) {
  return pg::from_bytes(parse_permission(pg::to_bytes(PG_GETARG_DATUM(0))));
}

TENURE_FUNCTION(permission_pattern_in) {
  return pg::from_bytes(parse_pattern(PG_GETARG_CSTRING(0)));
}

TENURE_FUNCTION(permission_pattern_recv) { return pg::from_bytes(parse_pattern(received(fcinfo))); }

TENURE_FUNCTION(permission_pattern_from_text) {
  return pg::from_bytes(parse_pattern(pg::to_bytes(PG_GETARG_DATUM(0))));
}

TENURE_FUNCTION(permission_matches) {
  return BoolGetDatum(matches(pg::to_bytes(PG_GETARG_DATUM(0)), pg::to_bytes(PG_GETARG_DATUM(1))));
}

}  // namespace tenure
