#include <optional>
#include <string_view>

#include "planner/nodes.hpp"
#include "rows/route.hpp"

extern "C" {
#include "catalog/namespace.h"
#include "rewrite/rowsecurity.h"
#include "utils/rel.h"
}

namespace tenure::rows {
namespace {

using planner::elements;
using planner::without_relabeling;

constexpr std::size_t kLongestRoute = 32;

// A call of one of the public functions. Each getter gives nothing for an argument of another form.
class Call {
 public:
  explicit Call(const Node* node) {
    if (node == nullptr || !IsA(node, FuncExpr)) return;
    const auto* call = reinterpret_cast<const FuncExpr*>(node);
    function_ = call->funcid;
    arguments_ = elements<Node>(call->args);
    name_ = pg::guard([this] {
      return get_func_namespace(function_) == get_namespace_oid(pg::kPublicSchema, false)
                 ? get_func_name(function_)
                 : "";
    });
  }

  [[nodiscard]] Oid function() const { return function_; }
  [[nodiscard]] bool is(std::string_view name, std::size_t arity) const {
    return name_ == name && arguments_.size() == arity;
  }

  [[nodiscard]] AttrNumber column(std::size_t position) const {
    const Node* node = without_relabeling(arguments_[position]);
    return IsA(node, Var) ? reinterpret_cast<const Var*>(node)->varattno : AttrNumber{0};
  }

  [[nodiscard]] std::optional<Datum> constant(std::size_t position) const {
    if (position >= arguments_.size() || !IsA(arguments_[position], Const)) return std::nullopt;
    const auto* value = reinterpret_cast<const Const*>(arguments_[position]);
    return value->constisnull ? std::nullopt : std::optional(value->constvalue);
  }

  [[nodiscard]] std::string text(std::size_t position) const {
    const std::optional<Datum> value = constant(position);
    return value ? std::string(pg::to_bytes(*value)) : std::string();
  }

 private:
  Oid function_ = InvalidOid;
  std::span<Node* const> arguments_;
  std::string_view name_;
};

// A copy, since the server may rebuild its own at any lookup in the catalogs.
Node* select_policy_of(Oid table) {
  Relation opened = open_table(table);
  Node* condition = nullptr;
  if (opened->rd_rsdesc != nullptr) {
    for (const RowSecurityPolicy* policy :
         elements<RowSecurityPolicy>(opened->rd_rsdesc->policies)) {
      if (std::string_view(policy->policy_name) != "tenure_select") continue;
      condition = pg::guard([policy] { return static_cast<Node*>(copyObjectImpl(policy->qual)); });
    }
  }
  close_table(opened);
  return condition;
}

[[noreturn]] void refuse(Oid table) {
  throw Error(sqlstate::kWrongState,
              "table " + in_quotes(pg::guard([table] { return get_rel_name(table); })) +
                  " is not protected",
              "Row-level security is off, or its policy tenure_select is gone or altered.",
              "Call tenure.protect on it.");
}

}  // namespace

Route::Route(Oid table, const char* key_column) {
  while (check == InvalidOid) {
    if (steps.size() == kLongestRoute) {
      throw Error(sqlstate::kPastLimit, "tables are protected via each other in too long a chain");
    }
    Step& step = steps.emplace_back();
    step.table = table;
    Node* condition = select_policy_of(table);
    if (condition != nullptr && is_orclause(condition)) {
      const auto arms = elements<Node>(reinterpret_cast<BoolExpr*>(condition)->args);
      const Call shared(arms.back());
      if (arms.size() != 2 || !shared.is("has_shared_permission", 3)) refuse(table);
      step.share_as = shared.text(1);
      step.share_key = shared.column(2);
      if (step.share_as.empty() || step.share_key <= 0) refuse(table);
      condition = arms.front();
    }

    const Call call(condition);
    const char* next_key_column = nullptr;
    if (call.is("has_permission", 2)) {
      check = call.function();
      step.scope_column = call.column(1);
    } else if (call.is("has_permission_on_key", 3) && !call.text(1).empty()) {
      check = call.function();
      scope_type = call.text(1);
      step.scope_column = call.column(2);
    } else if (const std::optional<Datum> parent = call.constant(1);
               parent &&
               (call.is("has_permission_on_row", 3) || call.is("has_permission_on_row", 4))) {
      step.scope_column = call.column(2);
      table = DatumGetObjectId(*parent);
      if (const std::optional<Datum> name = call.constant(3))
        next_key_column = DatumGetCString(*name);
    }
    if (step.scope_column <= 0) refuse(step.table);
    step.key = key_column == nullptr ? primary_key_of(step.table)
                                     : unique_column_named(step.table, key_column);
    key_column = next_key_column;
  }
}

}  // namespace tenure::rows
