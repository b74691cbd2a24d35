// A spreadsheet runs a cell that begins with = + - or @, unless an apostrophe comes first. One that
// splits on another separator than ours also begins a cell after each semicolon, tab or line end.
#pragma once

#include <string>
#include <string_view>

namespace tenure::role_files {

// Adds an apostrophe at each such place, also where there are some already.
std::string guard_formulas(std::string_view cell);

// Takes one away again.
std::string unguard_formulas(std::string_view cell);

}  // namespace tenure::role_files
