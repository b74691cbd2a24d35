// The claims of a token, as PostgREST and PostGraphile leave them in settings.
#pragma once

#include <string>

namespace tenure::jwt {

// The token's "sub". Empty if the claims are malformed, or have not exactly one that is a string or
// a number.
const std::string& subject();

// Whether the settings differ from what subject() last saw. They have no hook to tell us.
bool has_changed();

// The token's "email" if its "email_verified" is true, and otherwise empty.
std::string verified_email();

}  // namespace tenure::jwt
