// The library is replaced for all databases at once, and each one's SQL is updated later.
#pragma once

#include <string_view>

#include "core/error.hpp"

namespace tenure::pg {

// Whether this database has an older version's tables and functions, or a script is changing them.
// It reads the catalog, so it is not for each row.
bool is_update_pending();

// Throws if the database has been updated past the library that this connection has loaded.
void require_current_library();

// The error for a table, column or function of ours that is not as the library expects.
Error missing_or_altered(std::string_view name);

}  // namespace tenure::pg
