// Looking after the cache and the change log.
#include <climits>

#include "cache/change_log.hpp"
#include "cache/view.hpp"
#include "functions/cache.hpp"
#include "pg/values.hpp"

extern "C" {
#include "utils/guc.h"
}

namespace tenure {
namespace {

int change_log_keep = 100'000;

Datum bigint(std::uint64_t count) {
  return pg::guard([count] { return Int64GetDatum(static_cast<int64>(count)); });
}

}  // namespace

void init_cache_functions() {
  DefineCustomIntVariable(
      "tenure.change_log_keep",
      "How many of the latest transactions keep their entries when the change log is pruned.",
      "A connection that has been idle for longer starts with an empty cache.", &change_log_keep,
      change_log_keep, 0, INT_MAX, PGC_SUSET, 0, nullptr, nullptr, nullptr);
}

TENURE_FUNCTION(cache_stats) {
  access_level();
  const CacheStats stats = cache_stats();
  return pg::composite(fcinfo, {bigint(stats.counts.hits), bigint(stats.counts.misses),
                                bigint(stats.counts.evictions), bigint(stats.bytes),
                                bigint(stats.entries), bigint(stats.counts.invalidations)});
}

TENURE_FUNCTION(prune_change_log) {
  pg::guard([] { PreventCommandIfReadOnly("prune_change_log()"); });
  return bigint(change_log::prune(change_log_keep));
}

}  // namespace tenure
