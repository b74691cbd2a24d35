// A dump names each function that it grants by its whole signature, and a later version may have
// added optional arguments. Only the command can give way: a second function would make every short
// call ambiguous.
#include <string_view>

#include "pg/reader.hpp"

extern "C" {
#include "access/htup_details.h"
#include "catalog/namespace.h"
#include "catalog/pg_proc.h"
#include "commands/event_trigger.h"
#include "nodes/makefuncs.h"
#include "nodes/parsenodes.h"
#include "parser/parse_func.h"
#include "parser/parse_type.h"
#include "utils/catcache.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/syscache.h"
}

namespace tenure {
namespace {

// Whether a call with arguments of exactly these types could mean the function.
bool continues(const FormData_pg_proc& function, const List* types) {
  const int given = list_length(types);
  if (given > function.pronargs || given < function.pronargs - function.pronargdefaults)
    return false;
  for (int i = 0; i < given; ++i) {
    const auto* type = static_cast<const TypeName*>(list_nth(types, i));
    if (LookupTypeNameOid(nullptr, type, true) != function.proargtypes.values[i]) return false;
  }
  return true;
}

// Lists all the arguments, if exactly one public function continues the signature.
void complete(ObjectWithArgs& named) {
  if (named.args_unspecified || list_length(named.objname) > 2) return;
  const Oid schema = get_namespace_oid(pg::kPublicSchema, false);
  if (list_length(named.objname) == 2
          ? std::string_view(strVal(linitial(named.objname))) != pg::kPublicSchema
          : LookupFuncWithArgs(OBJECT_ROUTINE, &named, true) != InvalidOid) {
    return;
  }
  CatCList* namesakes =
      SearchSysCacheList1(PROCNAMEARGSNSP, CStringGetDatum(strVal(llast(named.objname))));
  const FormData_pg_proc* meant = nullptr;
  int matches = 0;
  for (int i = 0; i < namesakes->n_members; ++i) {
    const auto* function = reinterpret_cast<Form_pg_proc>(GETSTRUCT(&namesakes->members[i]->tuple));
    if (function->pronamespace != schema || !continues(*function, named.objargs)) continue;
    meant = function;
    ++matches;
  }
  if (matches == 1) {
    // An event trigger's own memory is freed before the command runs.
    MemoryContext own = MemoryContextSwitchTo(GetMemoryChunkContext(&named));
    for (int i = list_length(named.objargs); i < meant->pronargs; ++i) {
      named.objargs = lappend(named.objargs, makeTypeNameFromOid(meant->proargtypes.values[i], -1));
      named.objfuncargs = NIL;
    }
    MemoryContextSwitchTo(own);
  }
  ReleaseSysCacheList(namesakes);
}

}  // namespace

TENURE_FUNCTION(complete_signatures) {
  if (!CALLED_AS_EVENT_TRIGGER(fcinfo)) {
    throw Error("39P03", "complete_signatures must be fired as an event trigger");
  }
  Node* command = reinterpret_cast<EventTriggerData*>(fcinfo->context)->parsetree;
  if (!IsA(command, GrantStmt)) PG_RETURN_VOID();
  const List* objects = reinterpret_cast<GrantStmt*>(command)->objects;
  for (int i = 0; i < list_length(objects); ++i) {
    void* object = list_nth(objects, i);
    if (!IsA(object, ObjectWithArgs)) continue;
    pg::guard([object] { complete(*static_cast<ObjectWithArgs*>(object)); });
  }
  PG_RETURN_VOID();
}

}  // namespace tenure
