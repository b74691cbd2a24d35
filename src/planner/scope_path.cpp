// As in src/scan, nothing here has a destructor, so it calls the server without pg::guard.
#include <algorithm>
#include <optional>

#include "planner/index_path.hpp"
#include "planner/scope_path.hpp"
#include "scan/node.hpp"

extern "C" {
#include "access/nbtree.h"
#include "access/sysattr.h"
#include "access/table.h"
#include "access/tableam.h"
#include "catalog/pg_type.h"
#include "nodes/extensible.h"
#include "optimizer/cost.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/restrictinfo.h"
#include "utils/fmgroids.h"
#include "utils/guc.h"
}

namespace tenure::planner {
namespace {

// The scan reads btree pages itself, so it waits for tools/test-versions to pass on a new server.
constexpr int kMajorVersion = PG_VERSION_NUM / 10000;
constexpr bool kIsTestedVersion = kMajorVersion >= 15 && kMajorVersion <= 18;

bool is_enabled = true;
set_rel_pathlist_hook_type next_hook = nullptr;

// The path's one index scan, if a check is all that it asks of the index.
const IndexPath* scan_for_check(const ::Path* path) {
  if (path->param_info != nullptr) return nullptr;
  if (IsA(path, BitmapHeapPath)) path = reinterpret_cast<const BitmapHeapPath*>(path)->bitmapqual;
  if (!IsA(path, IndexPath)) return nullptr;
  const auto* scan = reinterpret_cast<const IndexPath*>(path);
  const auto clauses = elements<IndexClause>(scan->indexclauses);
  return clauses.size() == 1 && pg::entry([&] { return is_check(clauses.front()); }) ? scan
                                                                                     : nullptr;
}

// Whether scan/btree can read it.
bool is_plain(const IndexOptInfo& index) {
  return !index.hypothetical && index.indexkeys[0] > 0 && !index.reverse_sort[0] &&
         !index.nulls_first[0] && index.opcintype[0] == UUIDOID &&
         get_opfamily_proc(index.opfamily[0], UUIDOID, UUIDOID, BTORDER_PROC) == F_UUID_CMP;
}

bool is_heap(const RangeTblEntry& entry) {
  Relation table = table_open(entry.relid, NoLock);
  const bool is_heap = table->rd_tableam == GetHeapamTableAmRoutine();
  table_close(table, NoLock);
  return is_heap;
}

// Nothing if the query needs a column that the node cannot give.
std::optional<scan::Spec> spec_for(const ::Path& path, const IndexPath& scan) {
  const RelOptInfo& table = *path.parent;
  const RestrictInfo* check = elements<IndexClause>(scan.indexclauses).front()->rinfo;
  Bitmapset* needed = nullptr;
  pull_varattnos(reinterpret_cast<Node*>(table.reltarget->exprs), table.relid, &needed);
  for (const RestrictInfo* condition : elements<RestrictInfo>(table.baserestrictinfo)) {
    if (condition == check) continue;
    pull_varattnos(reinterpret_cast<Node*>(condition->clause), table.relid, &needed);
  }

  using enum scan::Access;
  scan::Spec spec{scan.indexinfo->indexoid,
                  path.pathtype == T_BitmapHeapScan ? kPageOrder
                  : path.pathtype == T_IndexScan    ? kIndexOrder
                                                    : kIndexOnly,
                  // An open cursor may have to test the scope again.
                  scan.indexinfo->indexkeys[0]};
  for (int bit = bms_next_member(needed, -1); bit >= 0; bit = bms_next_member(needed, bit)) {
    const int column = bit + FirstLowInvalidHeapAttributeNumber;
    if (spec.access == kIndexOnly && column != scan.indexinfo->indexkeys[0]) return std::nullopt;
    if (column < 0 && column != SelfItemPointerAttributeNumber &&
        column != TableOidAttributeNumber) {
      return std::nullopt;
    }
    // Column 0 is the whole row.
    spec.columns = std::max<int>(spec.columns, column == 0 ? table.max_attr : column);
  }
  return spec;
}

Plan* make_plan(PlannerInfo* /*root*/, RelOptInfo* table, CustomPath* path, List* targets,
                List* conditions, List* /*children*/) {
  const auto* check = lsecond_node(IndexClause, path->custom_private);
  CustomScan* plan = scan::make_plan(static_cast<List*>(linitial(path->custom_private)),
                                     linitial_node(RestrictInfo, check->indexquals)->clause);
  plan->flags = path->flags;
  plan->scan.scanrelid = table->relid;
  plan->scan.plan.targetlist = targets;
  plan->scan.plan.qual =
      extract_actual_clauses(list_delete_ptr(list_copy(conditions), check->rinfo), false);
  return &plan->scan.plan;
}

constexpr CustomPathMethods kMethods{scan::kName, make_plan, nullptr};

::Path* stand_in(const ::Path& path, const IndexPath& scan, scan::Spec spec) {
  IndexClause* check = elements<IndexClause>(scan.indexclauses).front();
  auto* ours = makeNode(CustomPath);
  ours->path = path;
  ours->path.type = T_CustomPath;
  ours->path.pathtype = T_CustomScan;
  // Sharing out partitions would have each worker make the list again, from an empty cache.
  if (IS_OTHER_REL(path.parent)) ours->path.parallel_safe = false;
  ours->flags = CUSTOMPATH_SUPPORT_PROJECTION;
  ours->custom_private = lappend(lappend(NIL, spec.pack()), check);
  ours->methods = &kMethods;

  const Cost saved = pg::entry([&] { return cost_of_needless_descents(scan); });
  ours->path.total_cost -= saved;
  if (spec.access == scan::Access::kPageOrder) {
    ours->path.startup_cost -= saved;
    // A bitmap scan would run the check again for each row.
    ours->path.total_cost -=
        check->rinfo->eval_cost.per_tuple * scan.indexselectivity * path.parent->tuples;
  }
  return &ours->path;
}

void add_paths(PlannerInfo* root, RelOptInfo* table, Index number, RangeTblEntry* entry) {
  if (next_hook != nullptr) next_hook(root, table, number, entry);
  if (!kIsTestedVersion || !is_enabled || may_recheck_rows(*root)) return;
  // Adding a path changes the list, and frees those that it beats.
  List* ours = NIL;
  for (const ::Path* path : elements<::Path>(table->pathlist)) {
    const IndexPath* scan = scan_for_check(path);
    if (scan == nullptr || ScanDirectionIsBackward(scan->indexscandir) ||
        !is_plain(*scan->indexinfo) || !is_heap(*entry)) {
      continue;
    }
    if (const std::optional<scan::Spec> spec = spec_for(*path, *scan)) {
      ours = lappend(ours, stand_in(*path, *scan, *spec));
    }
  }
  for (::Path* path : elements<::Path>(ours)) add_path(table, path);
}

}  // namespace

void init_scope_paths() {
  DefineCustomBoolVariable("tenure.enable_scope_scan",
                           "Enables the planner's use of scope index scans.", nullptr, &is_enabled,
                           is_enabled, PGC_USERSET, GUC_EXPLAIN, nullptr, nullptr, nullptr);
  scan::init();
  next_hook = std::exchange(set_rel_pathlist_hook, add_paths);
}

}  // namespace tenure::planner
