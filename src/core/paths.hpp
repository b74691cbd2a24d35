// The paths of has_permission_via, such as "project.customer".
#pragma once

#include <string_view>
#include <vector>

#include "core/store.hpp"

namespace tenure {

// The types to go up to, in turn. "*", the scope itself, is the empty path.
using Path = std::vector<ScopeType>;

Path parse_path(Catalog& catalog, std::string_view text);

// Where the path leads from a scope; nil if it does not apply there.
Uuid follow(Store& store, const Path& path, Uuid scope);

}  // namespace tenure
