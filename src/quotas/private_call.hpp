#pragma once

#include <array>
#include <initializer_list>

#include "pg/reader.hpp"

extern "C" {
#include "catalog/pg_collation.h"
#include "nodes/value.h"
#include "parser/parse_func.h"
}

namespace tenure {

inline Oid private_function(const char* name) {
  return pg::guard([&] {
    List* path =
        lappend(lappend(NIL, makeString(pstrdup(pg::kPrivateSchema))), makeString(pstrdup(name)));
    return LookupFuncName(path, -1, std::array<Oid, 1>{}.data(), false);
  });
}

// Calls a private SQL function of up to five arguments. Neither they nor the result may be NULL.
inline Datum call_private(const char* name, std::initializer_list<Datum> arguments) {
  return pg::guard([&, id = private_function(name)] {
    FmgrInfo function;
    fmgr_info(id, &function);
    LOCAL_FCINFO(call, 5);
    InitFunctionCallInfoData(*call, &function, 0, DEFAULT_COLLATION_OID, nullptr, nullptr);
    for (const Datum argument : arguments) call->args[call->nargs++] = {argument, false};
    return FunctionCallInvoke(call);
  });
}

}  // namespace tenure
