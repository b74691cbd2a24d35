#include <algorithm>
#include <array>
#include <new>
#include <type_traits>

#include "scan/node.hpp"
#include "scan/page_order.hpp"

extern "C" {
#include "access/tableam.h"
#include "commands/explain.h"
#if PG_VERSION_NUM >= 180000
#include "commands/explain_format.h"
#include "commands/explain_state.h"
#endif
#include "executor/executor.h"
#include "nodes/extensible.h"
#include "tcop/pquery.h"
#include "utils/array.h"
#include "utils/lsyscache.h"
#include "utils/ruleutils.h"
}

namespace tenure::scan {
namespace {

struct State {
  CustomScanState node;
  Spec spec;
  ExprState* list;
  ExprContext* list_context;  // the node's own is reset for each row
  Relation index;
  TupleTableSlot* table_row;
  Entries* entries;
  PageOrder* page_order;
  bool has_list;
  bool needs_versions;
};

State& state_of(void* node) { return *static_cast<State*>(node); }

ScalarArrayOpExpr* condition_of(const CustomScanState* node) {
  return linitial_node(ScalarArrayOpExpr, castNode(CustomScan, node->ss.ps.plan)->custom_exprs);
}

template <class Object, class... Arguments>
Object* create(Arguments... arguments) {
  static_assert(std::is_trivially_destructible_v<Object>);
  return new (palloc(sizeof(Object))) Object(arguments...);
}

void begin(CustomScanState* node, EState* query, int flags) {
  State& state = state_of(node);
  // Also for EXPLAIN, which shows the subplans among its arguments.
  state.list = ExecInitExpr(static_cast<Expr*>(lsecond(condition_of(node)->args)), &node->ss.ps);
  if ((flags & EXEC_FLAG_EXPLAIN_ONLY) != 0) return;
  if (!IsMVCCSnapshot(query->es_snapshot)) elog(ERROR, "%s needs an MVCC snapshot", kName);

  Relation table = node->ss.ss_currentRelation;
  state.list_context = CreateExprContext(query);
  state.index = index_open(state.spec.index, AccessShareLock);
  state.table_row = table_slot_create(table, &query->es_tupleTable);
  state.entries = create<Entries>(table, state.index, query->es_snapshot,
                                  state.spec.access == Access::kIndexOnly);
  if (state.spec.access == Access::kPageOrder) {
    state.page_order = create<PageOrder>(table, query->es_snapshot);
  }

  TupleTableSlot* slot = node->ss.ss_ScanTupleSlot;
  std::fill_n(slot->tts_isnull, slot->tts_tupleDescriptor->natts, true);
}

// WHERE CURRENT OF takes the place of the row's visible version, and an index has that of its
// first.
bool is_named_cursor(const EState* query) {
  return ActivePortal != nullptr && ActivePortal->name[0] != '\0' &&
         ActivePortal->queryDesc != nullptr && ActivePortal->queryDesc->estate == query;
}

void start(State& state) {
  ResetExprContext(state.list_context);
  bool is_null = false;
  const Datum value = ExecEvalExprSwitchContext(state.list, state.list_context, &is_null);
  std::span<const Uuid> scopes;
  if (!is_null) {
    ArrayType* list = DatumGetArrayTypeP(value);
    scopes = {reinterpret_cast<const Uuid*>(ARR_DATA_PTR(list)),
              static_cast<std::size_t>(ArrayGetNItems(ARR_NDIM(list), ARR_DIMS(list)))};
  }
  state.entries->start(scopes);
  if (state.page_order != nullptr) state.page_order->start();
  state.has_list = true;
  state.needs_versions = is_named_cursor(state.node.ss.ps.state);
}

bool next_from_index(State& state, TupleTableSlot* slot) {
  Entries& entries = *state.entries;
  while (entries.next()) {
    slot->tts_tid = entries.row();
    if (state.needs_versions || !entries.is_all_visible()) {
      InstrCountTuples2(&state.node, 1);
      if (!entries.fetch(state.table_row)) continue;
      slot->tts_tid = state.table_row->tts_tid;
    }
    const int column = state.index->rd_index->indkey.values[0] - 1;
    slot->tts_values[column] = pg::borrow(entries.scope());
    slot->tts_isnull[column] = false;
    return true;
  }
  return false;
}

bool fetch_next(State& state) {
  if (state.page_order != nullptr) return state.page_order->next(*state.entries, state.table_row);
  while (state.entries->next()) {
    if (state.entries->fetch(state.table_row)) return true;
  }
  return false;
}

// The executor gives a custom scan a virtual slot, and has compiled its expressions for that.
bool next_from_table(State& state, TupleTableSlot* slot) {
  if (!fetch_next(state)) return false;
  slot_getsomeattrs(state.table_row, state.spec.columns);
  std::copy_n(state.table_row->tts_values, state.spec.columns, slot->tts_values);
  std::copy_n(state.table_row->tts_isnull, state.spec.columns, slot->tts_isnull);
  slot->tts_tid = state.table_row->tts_tid;
  return true;
}

TupleTableSlot* next_row(ScanState* node) {
  State& state = state_of(node);
  TupleTableSlot* slot = ExecClearTuple(node->ss_ScanTupleSlot);
  if (!state.has_list) start(state);
  const bool found = state.spec.access == Access::kIndexOnly ? next_from_index(state, slot)
                                                             : next_from_table(state, slot);
  // For each row: whoever stores the last one in a table has written that table's id here.
  slot->tts_tableOid = RelationGetRelid(node->ss_currentRelation);
  return found ? ExecStoreVirtualTuple(slot) : slot;
}

bool recheck(ScanState* /*node*/, TupleTableSlot* /*slot*/) {
  elog(ERROR, "%s was planned for rows that are locked or changed", kName);
}

TupleTableSlot* execute(CustomScanState* node) { return ExecScan(&node->ss, next_row, recheck); }

void rescan(CustomScanState* node) {
  state_of(node).has_list = false;
  ExecScanReScan(&node->ss);
}

void end(CustomScanState* node) {
  const State& state = state_of(node);
  if (state.entries == nullptr) return;
  ExecClearTuple(state.table_row);
  if (state.page_order != nullptr) state.page_order->close();
  state.entries->close();
  index_close(state.index, NoLock);
}

void explain(CustomScanState* node, List* ancestors, ExplainState* output) {
  constexpr std::array kAccessNames = {"Index Only", "Index Order", "Page Order"};
  const Spec& spec = state_of(node).spec;
  List* context = set_deparse_context_plan(output->deparse_cxt, node->ss.ps.plan, ancestors);
  ExplainPropertyText("Index Name", get_rel_name(spec.index), output);
  ExplainPropertyText("Index Cond",
                      deparse_expression(reinterpret_cast<Node*>(condition_of(node)), context,
                                         output->verbose, false),
                      output);
  ExplainPropertyText("Access", kAccessNames[static_cast<std::size_t>(spec.access)], output);
  if (output->analyze && spec.access == Access::kIndexOnly) {
    ExplainPropertyFloat("Heap Fetches", nullptr, node->ss.ps.instrument->ntuples2, 0, output);
  }
}

constexpr CustomExecMethods kExecutorMethods = [] {
  CustomExecMethods methods{};
  methods.CustomName = kName;
  methods.BeginCustomScan = begin;
  methods.ExecCustomScan = execute;
  methods.EndCustomScan = end;
  methods.ReScanCustomScan = rescan;
  methods.ExplainCustomScan = explain;
  return methods;
}();

Node* create_state(CustomScan* plan) {
  auto* state = static_cast<State*>(palloc0(sizeof(State)));
  NodeSetTag(state, T_CustomScanState);
  state->node.methods = &kExecutorMethods;
  state->spec = Spec::unpack(plan->custom_private);
  return reinterpret_cast<Node*>(state);
}

constexpr CustomScanMethods kPlanMethods{kName, create_state};

}  // namespace

List* Spec::pack() const {
  List* packed = NIL;
  for (const int field : {static_cast<int>(index), static_cast<int>(access), columns}) {
    packed = lappend_int(packed, field);
  }
  return packed;
}

Spec Spec::unpack(const List* packed) {
  return {static_cast<Oid>(linitial_int(packed)), static_cast<Access>(lsecond_int(packed)),
          lthird_int(packed)};
}

CustomScan* make_plan(List* packed_spec, Expr* condition) {
  auto* plan = makeNode(CustomScan);
  plan->custom_private = packed_spec;
  plan->custom_exprs = lappend(NIL, condition);
  plan->methods = &kPlanMethods;
  return plan;
}

void init() { RegisterCustomScanMethods(&kPlanMethods); }

}  // namespace tenure::scan
