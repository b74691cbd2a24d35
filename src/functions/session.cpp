// What every write asks of the server itself.
#include <bit>

#include "pg/reader.hpp"

extern "C" {
#include "utils/catcache.h"
#include "utils/plancache.h"
#include "utils/syscache.h"
}

namespace tenure {
namespace {

pg::Reader grants{"grants_pkey", {}};

bool is_shard() {
  const Oid table = grants.table();
  return pg::guard([table] {
    CatCList* subscriptions = SearchSysCacheList1(SUBSCRIPTIONRELMAP, ObjectIdGetDatum(table));
    const bool exist = subscriptions->n_members > 0;
    ReleaseSysCacheList(subscriptions);
    return exist;
  });
}

}  // namespace

TENURE_FUNCTION(is_shard) { return BoolGetDatum(is_shard()); }

TENURE_FUNCTION(refuse_on_shard) {
  if (is_shard()) {
    throw Error(sqlstate::kWrongState,
                "this database is a shard: its users, scopes, roles and grants are copies", "",
                "Make the change in the database that it subscribes to.");
  }
  return PointerGetDatum(nullptr);
}

TENURE_FUNCTION(replan_if_doubled) {
  const auto* row = reinterpret_cast<ItemPointer>(PG_GETARG_POINTER(0));
  if (ItemPointerGetOffsetNumberNoCheck(row) == FirstOffsetNumber &&
      std::has_single_bit(ItemPointerGetBlockNumberNoCheck(row))) {
    pg::guard([] { ResetPlanCache(); });
  }
  PG_RETURN_VOID();
}

}  // namespace tenure
