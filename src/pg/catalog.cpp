#include "pg/catalog.hpp"

#include "pg/reader.hpp"
#include "pg/version.hpp"

extern "C" {
#include "catalog/namespace.h"
#include "catalog/pg_proc.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/syscache.h"
}

namespace tenure::pg {

Oid private_function(const char* name, std::span<const Oid> argument_types) {
  const Oid function = guard([&] {
    oidvector* types =
        buildoidvector(argument_types.data(), static_cast<int>(argument_types.size()));
    return GetSysCacheOid3(PROCNAMEARGSNSP, Anum_pg_proc_oid, CStringGetDatum(name),
                           PointerGetDatum(types),
                           ObjectIdGetDatum(get_namespace_oid(kPrivateSchema, false)));
  });
  if (function == InvalidOid) throw missing_or_altered(name);
  return function;
}

bool may_execute(Oid role, Oid function) {
  return guard([&] {
#if PG_VERSION_NUM >= 160000
    return object_aclcheck(ProcedureRelationId, function, role, ACL_EXECUTE) == ACLCHECK_OK;
#else
    return pg_proc_aclcheck(function, role, ACL_EXECUTE) == ACLCHECK_OK;
#endif
  });
}

}  // namespace tenure::pg
