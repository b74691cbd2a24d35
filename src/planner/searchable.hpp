// Which indexes and operators may take part in a search under a policy.
//
// Nothing here has a destructor, and all of it may raise an error of the server.
#pragma once

#include "planner/nodes.hpp"

namespace tenure::planner {

// Whether scanning the index runs only code that is known to raise nothing about an entry.
bool is_vetted_index(Oid index);
bool is_vetted_operator(Oid comparison);
// Of a vetted operator. A pattern or a path can be wrong in a way that only a match reveals.
bool never_fails(Oid comparison);

// Of `a op b` or `a op ANY (b)`; otherwise InvalidOid and NIL.
Oid operator_of(const Expr* condition);
List* sides_of(const Expr* condition);

// Whether allow_search was called on the index, or on one that it is a partition of.
bool is_search_allowed(Oid index);

// The mark is in the index's comment, and so lasts through dumps, renaming and rebuilding, and
// goes when the index does. Returns whether that changed anything.
bool set_search_allowed(Oid index, bool is_allowed);

}  // namespace tenure::planner
