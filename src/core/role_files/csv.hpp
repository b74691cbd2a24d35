// One CloudStack role: rule,permission,description.
#pragma once

#include "core/role_files/role.hpp"

namespace tenure::role_files {

// Reads decoded text. What it passes over, but the user may have meant, is told in `notes`.
std::vector<Rule> read_csv(std::string_view text, std::vector<std::string>& notes, Poll poll);

std::string write_csv(const std::vector<Rule>& rules);

}  // namespace tenure::role_files
