// Waldur's permissions.yaml, and the ordered `rules` key that is ours.
#pragma once

#include "core/role_files/role.hpp"

namespace tenure::role_files {

// Reads decoded text.
std::vector<Role> read_yaml(std::string_view text, Poll poll);

// A list of this one role. Such lists, one after another, make a list of them all.
std::string write_yaml(const Role& role);

}  // namespace tenure::role_files
