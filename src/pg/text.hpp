// core/names.hpp for text in the database's encoding.
#pragma once

#include <string>
#include <string_view>

namespace tenure::pg {

std::string fold_case(std::string_view name);
std::string slugify(std::string_view name);
bool spells_slug(std::string_view step, std::string_view slug, std::string_view name);

}  // namespace tenure::pg
