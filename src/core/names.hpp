// Names of users and scopes. All text is UTF-8, and no result depends on a locale.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "core/uuid.hpp"

namespace tenure {

// A form that is equal for names that differ only in case. No letter outside ASCII equals one in
// it.
std::string fold_case(std::string_view name);

// The lower-case letters and digits of a name, with a dash for each run of anything else.
std::string slugify(std::string_view name);

// Whether a step of a path is the slug but for case, and for letters of the scope's own name that
// slugify brings into ASCII.
bool spells_slug(std::string_view step, std::string_view slug, std::string_view name);

// Accepts the spellings that PostgreSQL's uuid type does.
std::optional<Uuid> parse_uuid(std::string_view text);
std::string to_string(Uuid id);

}  // namespace tenure
