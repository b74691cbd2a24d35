// Role files in YAML: ours, with its ordered `rules` key, and Waldur's.
#pragma once

#include "core/role_files/role.hpp"

namespace tenure::role_files {

// Reads decoded text.
std::vector<Role> read_yaml(std::string_view text, Poll poll);

// Reads Waldur's permissions.yaml, its override file, or one after the other. Each role comes once.
std::vector<Role> read_waldur(std::string_view text, Poll poll);

// A list of this one role. Such lists, one after another, make a list of them all.
std::string write_yaml(const Role& role);

}  // namespace tenure::role_files
