#include <algorithm>
#include <array>
#include <cstring>
#include <string_view>

#include "planner/searchable.hpp"

extern "C" {
#include "access/genam.h"
#include "access/transam.h"
#include "catalog/dependency.h"
#include "catalog/index.h"
#include "catalog/partition.h"
#include "catalog/pg_class.h"
#include "catalog/pg_inherits.h"
#include "catalog/pg_operator.h"
#include "catalog/pg_opfamily.h"
#include "catalog/pg_type.h"
#include "commands/comment.h"
#include "commands/extension.h"
#include "storage/lmgr.h"
#include "utils/inval.h"
#include "utils/rel.h"
}

namespace tenure::planner {
namespace {

constexpr const char* kMark = "[tenure.allow_search]";

constexpr auto kExtensions =
    std::to_array<std::string_view>({"pg_trgm", "citext", "btree_gin", "btree_gist"});

// clang-format off
constexpr auto kInfallibleOperators = std::to_array<std::string_view>({
    "=", "<", "<=", ">", ">=", "^@",
    "%", "%>", "<%", "%>>", "<<%",       // trigram similarity
    "?", "?|", "?&", "@>", "<@", "&&"});  // jsonb, arrays and ranges
// Patterns, full text and JSON paths.
constexpr auto kOtherOperators = std::to_array<std::string_view>({"~~", "~~*", "~", "~*", "@@", "@?"});
// clang-format on

bool is_listed(const auto& list, const char* name) {
  return name != nullptr && std::ranges::find(list, name) != list.end();
}

bool has_known_maker(Oid catalog, Oid object) {
  return object < FirstNormalObjectId ||
         is_listed(kExtensions, get_extension_name(getExtensionOfObject(catalog, object)));
}

bool is_marked(Oid index) {
  const char* comment = GetComment(index, RelationRelationId, 0);
  return comment != nullptr && std::strstr(comment, kMark) != nullptr;
}

char* without_mark(char* comment) {
  while (char* mark = std::strstr(comment, kMark)) {
    const char* rest = mark + std::strlen(kMark);
    if (mark > comment && mark[-1] == ' ') --mark;
    std::memmove(mark, rest, std::strlen(rest) + 1);
  }
  return comment;
}

}  // namespace

bool is_vetted_index(Oid index) {
  Relation opened = index_open(index, AccessShareLock);
  bool is_vetted = true;
  for (int i = 0; i < IndexRelationGetNumberOfKeyAttributes(opened); ++i) {
    // Records of different types raise an error only once their first fields have compared equal.
    is_vetted = is_vetted && opened->rd_opcintype[i] != RECORDOID &&
                has_known_maker(OperatorFamilyRelationId, opened->rd_opfamily[i]);
  }
  index_close(opened, AccessShareLock);
  return is_vetted;
}

bool is_vetted_operator(Oid comparison) {
  return (never_fails(comparison) || is_listed(kOtherOperators, get_opname(comparison))) &&
         has_known_maker(OperatorRelationId, comparison);
}

bool never_fails(Oid comparison) { return is_listed(kInfallibleOperators, get_opname(comparison)); }

Oid operator_of(const Expr* condition) {
  if (IsA(condition, OpExpr)) return reinterpret_cast<const OpExpr*>(condition)->opno;
  if (!IsA(condition, ScalarArrayOpExpr)) return InvalidOid;
  return reinterpret_cast<const ScalarArrayOpExpr*>(condition)->opno;
}

List* sides_of(const Expr* condition) {
  if (IsA(condition, OpExpr)) return reinterpret_cast<const OpExpr*>(condition)->args;
  if (!IsA(condition, ScalarArrayOpExpr)) return NIL;
  return reinterpret_cast<const ScalarArrayOpExpr*>(condition)->args;
}

bool is_search_allowed(Oid index) {
  return is_marked(index) ||
         (get_rel_relispartition(index) && is_search_allowed(get_partition_parent(index, true)));
}

bool set_search_allowed(Oid index, bool is_allowed) {
  const Oid table = IndexGetRelation(index, false);
  const List* family = find_all_inheritors(table, AccessShareLock, nullptr);
  LockRelationOid(table, AccessShareLock);
  // As COMMENT does.
  index_close(index_open(index, ShareUpdateExclusiveLock), NoLock);
  if (is_marked(index) == is_allowed) return false;

  char* comment = GetComment(index, RelationRelationId, 0);
  CreateComments(index, RelationRelationId, 0,
                 !is_allowed          ? without_mark(comment)
                 : comment == nullptr ? kMark
                                      : psprintf("%s %s", comment, kMark));
  for (int i = 0; i < list_length(family); ++i) {
    CacheInvalidateRelcacheByRelid(list_nth_oid(family, i));
  }
  CommandCounterIncrement();
  return true;
}

}  // namespace tenure::planner
