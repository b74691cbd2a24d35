// The paths of has_permission_via, such as "project.customer".
#pragma once

#include <string_view>
#include <vector>

#include "core/store.hpp"

namespace tenure {

// The types to go up to, in turn. "*", the scope itself, is the empty path.
using Path = std::vector<ScopeType>;

// A step that names no type is kNone, which leads nowhere.
Path parse_path(Catalog& catalog, std::string_view text);

// Throws if there are paths and each has such a step, which can only be a mistake.
void require_any_defined(const std::vector<Path>& paths);

// Where the path leads from a scope; nil if it does not apply there.
Uuid follow(Store& store, const Path& path, Uuid scope);

}  // namespace tenure
