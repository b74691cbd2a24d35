// Users by the application's keys and by a token's subject. All compare byte for byte.
#pragma once

#include <string>
#include <string_view>

#include "pg/reader.hpp"

namespace tenure {

// Nil if there is none.
Uuid user_with_key(std::string_view key, Snapshot snapshot);

// Empty if there is none.
std::string key_of_user(Uuid user, Snapshot snapshot);

// The user with that id, else with that key, else with that username and no key. Failing those, the
// subject itself if it is a uuid, and otherwise nil.
Uuid user_of_subject(std::string_view subject, Snapshot snapshot);

}  // namespace tenure
