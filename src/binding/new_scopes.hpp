// Scopes that the running statement has created, which its snapshot does not show: those that a
// function has written, and those of a bound table's new rows, which are written when it ends.
#pragma once

#include <functional>
#include <string>
#include <string_view>

#include "cache/view.hpp"

namespace tenure::new_scopes {

// A row that is about to enter a bound table.
struct Announcement {
  Uuid id;  // nil unless the key is a uuid
  std::string type;
  std::string key;
  std::string parent_type;
  std::string parent_key;
  Uuid creator;
  Uuid creator_role;
};

void announce(Announcement row);

// Drops what the statement announced of one type, whether or not the rows came to be. Throws 40001
// if a check has relied on one whose key has turned out to be somebody else's.
void withdraw(std::string_view type);

// Cheap, and nearly always false.
bool may_exist();

// Repeats a check whose scope was unknown, on a view that knows the new ones too.
bool check(const std::function<Uuid(Store&)>& find_scope,
           const std::function<bool(View&, Uuid)>& allows);

}  // namespace tenure::new_scopes
