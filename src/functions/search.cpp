// What allow_search and doctor ask of an index.
#include "pg/guard.hpp"
#include "planner/searchable.hpp"

namespace tenure {

TENURE_FUNCTION(is_vetted_index) {
  return BoolGetDatum(pg::guard([&] { return planner::is_vetted_index(PG_GETARG_OID(0)); }));
}

TENURE_FUNCTION(is_search_allowed) {
  return BoolGetDatum(pg::guard([&] { return planner::is_search_allowed(PG_GETARG_OID(0)); }));
}

TENURE_FUNCTION(set_search_allowed) {
  return BoolGetDatum(
      pg::guard([&] { return planner::set_search_allowed(PG_GETARG_OID(0), PG_GETARG_BOOL(1)); }));
}

}  // namespace tenure
