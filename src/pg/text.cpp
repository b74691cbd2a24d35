#include "pg/text.hpp"

#include <algorithm>

#include "core/names.hpp"
#include "pg/guard.hpp"

extern "C" {
#include "mb/pg_wchar.h"
}

namespace tenure::pg {
namespace {

std::string recode(std::string_view text, char* (*convert)(const char*, int, int)) {
  const char* result =
      guard([&] { return convert(text.data(), static_cast<int>(text.size()), PG_UTF8); });
  return result == text.data() ? std::string(text) : std::string(result);
}

std::string through_utf8(std::string_view text, std::string (*transform)(std::string_view)) {
  if (GetDatabaseEncoding() == PG_UTF8 ||
      std::ranges::none_of(text, [](char c) { return IS_HIGHBIT_SET(c) != 0; })) {
    return transform(text);
  }
  return recode(transform(recode(text, pg_server_to_any)), pg_any_to_server);
}

}  // namespace

std::string fold_case(std::string_view name) { return through_utf8(name, tenure::fold_case); }

std::string slugify(std::string_view name) { return through_utf8(name, tenure::slugify); }

bool spells_slug(std::string_view step, std::string_view slug, std::string_view name) {
  return tenure::spells_slug(recode(step, pg_server_to_any), recode(slug, pg_server_to_any),
                             recode(name, pg_server_to_any));
}

}  // namespace tenure::pg
