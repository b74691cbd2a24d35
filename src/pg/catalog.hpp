// Looks up the extension's functions, whatever the caller may see. All are guarded.
#pragma once

#include <span>

#include "pg/guard.hpp"

namespace tenure::pg {

// Throws if there is none.
Oid private_function(const char* name, std::span<const Oid> argument_types);

bool may_execute(Oid role, Oid function);

}  // namespace tenure::pg
