// limit_access, and what the SQL asks about it.
#include <algorithm>
#include <string>
#include <utility>
#include <vector>

#include "cache/view.hpp"
#include "core/names.hpp"
#include "core/permission.hpp"
#include "identity/limit.hpp"
#include "pg/values.hpp"

extern "C" {
#include "mb/pg_wchar.h"
}

namespace tenure {
namespace {

constexpr std::size_t kMostPatterns = 10'000;
constexpr int kLongestAgent = 500;

// No value if they leave every permission.
std::optional<std::vector<std::string>> read_patterns(Datum array) {
  const std::vector<pg::Nullable> elements = pg::elements_of(array);
  if (elements.size() > kMostPatterns) {
    throw Error(sqlstate::kPastLimit, "a limit can have at most 10,000 patterns");
  }
  std::vector<std::string> patterns;
  for (const pg::Nullable& element : elements) {
    if (!element) throw Error(sqlstate::kInvalidArgument, "a permission pattern must not be null");
    patterns.push_back(parse_pattern(pg::to_bytes(*element)));
  }
  if (std::ranges::count(patterns, "*") > 0) return std::nullopt;
  return patterns;
}

Uuid read_scope(Uuid scope) {
  return with(statement_view(), [&](View& view) {
    if (view.store().scope(scope) && !view.hides(scope)) return scope;
    throw Error(sqlstate::kUnknown, "scope " + in_quotes(to_string(scope)) + " does not exist");
  });
}

std::string read_agent(Datum text) {
  const std::string_view name = pg::to_bytes(text);
  if (pg::guard([&] { return pg_mbstrlen_with_len(name.data(), static_cast<int>(name.size())); }) >
      kLongestAgent) {
    throw Error(sqlstate::kPastLimit, "the agent's name is longer than 500 characters");
  }
  return std::string(name);
}

}  // namespace

TENURE_FUNCTION(limit_access) {
  access_level();
  if (InSecurityRestrictedOperation()) {
    throw Error(sqlstate::kNotAllowed,
                "permission denied: cannot limit access in a security-restricted operation");
  }
  Limit limit;
  if (!PG_ARGISNULL(0)) limit.patterns = read_patterns(PG_GETARG_DATUM(0));
  if (!PG_ARGISNULL(1)) limit.within = read_scope(pg::uuid_argument(fcinfo, 1));
  const std::string name = PG_ARGISNULL(2) ? "" : read_agent(PG_GETARG_DATUM(2));
  if (limit != Limit{}) add_limit(std::move(limit));
  add_agent(name);
  ++access_changes;
  PG_RETURN_VOID();
}

TENURE_FUNCTION(acting_agent) {
  return pg::result(fcinfo, agent().empty() ? std::nullopt : pg::Nullable(pg::from_bytes(agent())));
}

TENURE_FUNCTION(is_unlimited) {
  access_level();
  if (!is_limited()) return BoolGetDatum(true);
  if (std::ranges::any_of(limits(), [](const Limit& limit) { return limit.patterns.has_value(); }))
    return BoolGetDatum(false);
  return with(statement_view(), [&](View& view) {
    return BoolGetDatum(within_limit(Chain(view.store(), pg::uuid_argument(fcinfo, 0))));
  });
}

}  // namespace tenure
