#include "core/paths.hpp"

#include <algorithm>

#include "core/chain.hpp"
#include "core/error.hpp"
#include "core/pure.hpp"

namespace tenure {

Path parse_path(Catalog& catalog, std::string_view text) {
  Path path;
  if (text == "*") return path;
  for (std::size_t start = 0; start <= text.size();) {
    const std::size_t end = std::min(text.find('.', start), text.size());
    const std::string_view type = text.substr(start, end - start);
    if (path.size() == kDeepestTree || type.empty()) {
      throw Error(sqlstate::kInvalidArgument, "invalid path " + in_quotes(text),
                  "A path is * or up to 32 scope types joined by dots, such as project.customer.");
    }
    path.push_back(catalog.is_defined_type(type) ? catalog.number_of(type) : ScopeType::kNone);
    start = end + 1;
  }
  return path;
}

void require_any_defined(const std::vector<Path>& paths) {
  const auto is_undefined = [](const Path& path) {
    return std::ranges::count(path, ScopeType::kNone) > 0;
  };
  if (!paths.empty() && std::ranges::all_of(paths, is_undefined)) {
    throw Error(sqlstate::kInvalidArgument,
                "invalid path: each names a scope type that does not exist");
  }
}

Uuid follow(Store& store, const Path& path, Uuid scope) {
  for (const ScopeType type : path) {
    const Chain chain(store, scope);
    if (const Link* found = chain.nearest(type)) {
      scope = found->id;
    } else {
      scope = type == ScopeType::kOffering ? offering_of(chain) : Uuid{};
    }
  }
  return scope;
}

}  // namespace tenure
