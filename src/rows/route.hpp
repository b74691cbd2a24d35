// How the rows of a protected table come by their scopes. It is read from the policies that protect
// wrote, which the server keeps right through renames, dumps and restores.
#pragma once

#include <string>
#include <vector>

#include "rows/lookup.hpp"

namespace tenure::rows {

struct Step {
  Oid table = InvalidOid;
  AttrNumber key = 0;           // by which a row is asked for
  AttrNumber scope_column = 0;  // holds the next step's key or, in the last, a scope's id or key
  std::string share_as;         // empty if rows cannot be shared
  AttrNumber share_key = 0;
};

struct Route {
  // With no column name, rows are asked for by their primary key. Throws 55000 if a table on the
  // way is not protected.
  Route(Oid table, const char* key_column);

  std::vector<Step> steps;
  Oid check = InvalidOid;  // the function that the last step's policy calls
  std::string scope_type;  // empty if that takes a scope's id
};

}  // namespace tenure::rows
