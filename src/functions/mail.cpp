#include <string>

#include "core/mail_address.hpp"
#include "pg/datum.hpp"

extern "C" {
#include "mb/pg_wchar.h"
}

namespace tenure {

TENURE_FUNCTION(is_deliverable) {
  const std::string address(pg::to_bytes(PG_GETARG_DATUM(0)));
  // The mailer gets the bytes of such a database as they are.
  const char* utf8 = GetDatabaseEncoding() == PG_SQL_ASCII ? address.c_str() : pg::guard([&] {
    return pg_server_to_any(address.c_str(), static_cast<int>(address.size()), PG_UTF8);
  });
  return BoolGetDatum(deliverable_address(utf8).has_value());
}

}  // namespace tenure
