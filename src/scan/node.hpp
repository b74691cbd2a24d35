// The plan node "Scope Index Scan": the rows whose indexed column is in a list of scopes.
//
// Nothing in this folder throws or has a destructor, so it calls the server without pg::guard.
#pragma once

#include <cstdint>

#include "pg/postgres.hpp"

extern "C" {
#include "nodes/plannodes.h"
}

namespace tenure::scan {

inline constexpr const char* kName = "Scope Index Scan";

// How it gets at the table's rows. Each stands in for one of the server's scans.
enum class Access : std::uint8_t { kIndexOnly, kIndexOrder, kPageOrder };

struct Spec {
  Oid index;
  Access access;
  int columns;  // the query needs no later one of the table

  // A plan can hold only nodes.
  [[nodiscard]] List* pack() const;
  static Spec unpack(const List* packed);
};

// `condition` is `column = ANY (list)`, whose list is sorted and has no repeats or NULLs. The
// caller adds the relation, the targets and the filter.
CustomScan* make_plan(List* packed_spec, Expr* condition);

void init();

}  // namespace tenure::scan
