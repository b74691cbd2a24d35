#include <algorithm>
#include <charconv>
#include <utility>

#include "cache/query.hpp"
#include "core/visible.hpp"
#include "pg/values.hpp"

namespace tenure {
namespace {

constexpr std::size_t kLongestKeptList = 2048;

struct KeptList {
  const View* view = nullptr;
  View::Version version;
  Instant made = 0;
  std::optional<Instant> steady_until;
  Query query;
  std::vector<Uuid> ids;

  [[nodiscard]] bool holds_in(const View& current) const {
    return view == &current && version.generation == current.version().generation &&
           (version == current.version() ||
            (steady_until && made <= current.now() && current.now() <= *steady_until));
  }
} kept;

std::unique_ptr<Filter> whole_filter(View& view, const Query& query) {
  Store& store = view.store();
  const Asker asker{query.user, query.is_system, query.is_anonymous};
  switch (query.asks) {
    case Form::Asks::kPermission:
      return std::make_unique<Permitted>(store, asker, view.now(), query.type, *query.permission);
    case Form::Asks::kPermissionVia:
      return std::make_unique<PermittedVia>(store, asker, view.now(), *query.permission,
                                            query.paths);
    default:
      return std::make_unique<Visible>(store, asker, view.now(), query.type,
                                       query.asks == Form::Asks::kTeamVisibility);
  }
}

}  // namespace

std::optional<Query> Query::read(View& view, const Form& form, const NullableDatum* arguments,
                                 bool has_target) {
  bool has_null = false;
  const auto given = [&](int position) -> pg::Nullable {
    if (position < 0) return std::nullopt;
    const NullableDatum& argument =
        arguments[!has_target && position > form.target ? position - 1 : position];
    has_null = has_null || argument.isnull;
    return argument.isnull ? std::nullopt : pg::Nullable(argument.value);
  };

  Query query;
  query.asks = form.asks;
  if (form.user < 0) {
    const Asker& asker = view.identity().asker;
    query.user = asker.user;
    query.is_system = asker.is_system;
    query.is_anonymous = asker.is_anonymous;
  } else {
    if (const pg::Nullable user = given(form.user)) query.user = pg::to_uuid(*user);
    view.require_may_ask_about(query.user);
  }
  if (is_limited(view, query.user)) query.limits = limits_version();
  Catalog& catalog = view.store().catalog();
  if (const pg::Nullable name = given(form.permission)) {
    query.permission = &catalog.permission(pg::to_bytes(*name));
  }
  if (const pg::Nullable type = given(form.type)) {
    const std::string_view name = pg::to_bytes(*type);
    if (!name.empty() || form.is_keyed) query.type = catalog.defined_type(name);
  }
  if (const pg::Nullable paths = given(form.paths)) {
    for (const pg::Nullable& path : pg::elements_of(*paths)) {
      if (path) query.paths.push_back(parse_path(catalog, pg::to_bytes(*path)));
    }
    require_any_defined(query.paths);
  }
  return has_null ? std::nullopt : std::optional(std::move(query));
}

std::unique_ptr<Filter> Query::filter(View& view) const {
  std::unique_ptr<Filter> set = whole_filter(view, *this);
  if (limits == 0) return set;
  // To see a scope is to have its LIST permission, as far as a limit goes.
  const auto passes = [&store = view.store(), asked = permission](const Chain& chain) {
    const Permission* needed = asked != nullptr ? asked : permission_for(store, chain, "LIST");
    return needed != nullptr && within_limit(*needed, chain);
  };
  set->narrow(passes, top_of_limits());
  return set;
}

std::optional<std::vector<Uuid>> Query::list(View& view, std::size_t effort) const {
  if (kept.holds_in(view) && kept.query == *this) return kept.ids;
  const std::unique_ptr<Filter> set = filter(view);
  std::optional<std::vector<Uuid>> ids = set->list(effort);
  if (!ids || set->is_guess()) return ids;
  // A scope index scan needs it sorted, and the server's would sort it far more slowly.
  std::ranges::sort(*ids, {}, [](Uuid id) { return pg::rank_of(id); });
  if (ids->size() <= kLongestKeptList) {
    kept = {&view, view.version(), view.now(), set->steady_until(), *this, *ids};
  }
  return ids;
}

std::string key_from_number(std::int64_t number) { return std::to_string(number); }

std::optional<std::int64_t> number_from_key(std::string_view key) {
  std::int64_t number = 0;
  std::from_chars(key.data(), key.data() + key.size(), number);
  return key_from_number(number) == key ? std::optional(number) : std::nullopt;
}

}  // namespace tenure
