#pragma once

#include <string>

namespace tenure {

// The "sub" of a JSON object of claims. Empty if the text is malformed, or has not exactly one that
// is a string.
std::string subject_of(const std::string& claims);

}  // namespace tenure
