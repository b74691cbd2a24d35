// The planner support function of every check.
#include <algorithm>

#include "planner/estimate.hpp"
#include "planner/index_path.hpp"

namespace tenure::planner {
namespace {

const Form* form_of(Oid function, const List* arguments) {
  const std::string_view name = pg::guard([function] { return get_func_name(function); });
  const auto* found = std::ranges::find_if(form::kAll, [&](const Form* form) {
    return form->name == name && form->arity == list_length(arguments);
  });
  return found == form::kAll.end() ? nullptr : *found;
}

}  // namespace

TENURE_FUNCTION(plan_check) {
  auto* request = reinterpret_cast<Node*>(PG_GETARG_POINTER(0));
  if (IsA(request, SupportRequestSelectivity)) {
    auto& asked = *reinterpret_cast<SupportRequestSelectivity*>(request);
    if (const Form* form = form_of(asked.funcid, asked.args)) {
      asked.selectivity = estimate(*form, asked);
      return PointerGetDatum(request);
    }
  } else if (IsA(request, SupportRequestIndexCondition)) {
    auto& asked = *reinterpret_cast<SupportRequestIndexCondition*>(request);
    if (!IsA(asked.node, FuncExpr)) return PointerGetDatum(nullptr);
    if (const Form* form = form_of(asked.funcid, reinterpret_cast<FuncExpr*>(asked.node)->args)) {
      return PointerGetDatum(index_condition(*form, asked));
    }
  }
  return PointerGetDatum(nullptr);
}

}  // namespace tenure::planner
