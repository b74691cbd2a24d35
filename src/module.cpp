#include "cache/view.hpp"
#include "cursors/resume.hpp"
#include "functions/cache.hpp"
#include "grants/queue.hpp"
#include "guard/change.hpp"
#include "identity/limit.hpp"
#include "planner/bitmap_filter.hpp"
#include "planner/kept_plans.hpp"
#include "planner/policy_order.hpp"
#include "planner/scope_path.hpp"
#include "planner/search.hpp"
#include "planner/workers.hpp"

extern "C" {
#include "utils/guc.h"

PG_MODULE_MAGIC;

// NOLINTNEXTLINE(bugprone-reserved-identifier): the server looks for this name.
PGDLLEXPORT void _PG_init() {
  tenure::pg::init_readers();
  tenure::init_access();
  tenure::init_limits();
  tenure::init_views();
  tenure::init_cache_functions();
  tenure::guard::init_boundary();
  tenure::grant_queue::init();
  tenure::cursors::init();
  tenure::kept_plans::init();
  tenure::planner::init_policy_order();
  tenure::planner::init_scope_paths();
  tenure::planner::init_search_paths();
  tenure::planner::init_workers();
  tenure::planner::init_bitmap_filters();
  MarkGUCPrefixReserved("tenure");
}
}
