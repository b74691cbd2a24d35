// Arguments, arrays and result sets. All are guarded.
#pragma once

#include <initializer_list>
#include <optional>
#include <span>
#include <vector>

#include "pg/datum.hpp"

namespace tenure::pg {

using Nullable = std::optional<Datum>;

// NULL reads as nil.
inline Uuid uuid_argument(FunctionCallInfo fcinfo, int position) {
  return PG_ARGISNULL(position) ? Uuid{} : to_uuid(PG_GETARG_DATUM(position));
}

// Whether the argument is a constant of the plan, and so lasts unchanged as long as the call site.
bool is_constant_argument(FunctionCallInfo fcinfo, int position);

inline Nullable uuid_or_null(Uuid id) { return id ? Nullable(from_uuid(id)) : std::nullopt; }

inline Datum result(FunctionCallInfo fcinfo, Nullable value) {
  fcinfo->isnull = !value;
  return value.value_or(0);
}

std::vector<Nullable> elements_of(Datum array);
Datum array_of(std::span<const Datum> elements, Oid type);
Datum array_of(std::span<const Uuid> ids);

// The value of a function that returns a composite type.
Datum composite(FunctionCallInfo fcinfo, std::initializer_list<Nullable> columns);

// The rows of a set-returning function.
class ResultSet {
 public:
  explicit ResultSet(FunctionCallInfo fcinfo);
  void add(std::initializer_list<Nullable> columns);

 private:
  FunctionCallInfo fcinfo_;
};

// A C++ object that lives as long as one call site in a plan.
template <class State>
[[gnu::always_inline]] inline State& call_site(FunctionCallInfo fcinfo) {
  FmgrInfo* site = fcinfo->flinfo;
  if (site->fn_extra == nullptr) [[unlikely]] {
    struct Block {
      MemoryContextCallback on_reset;
      State state;
    };
    static_assert(alignof(Block) <= MAXIMUM_ALIGNOF);
    auto* block =
        new (guard([&] { return MemoryContextAlloc(site->fn_mcxt, sizeof(Block)); })) Block{};
    block->on_reset.func = [](void* state) { static_cast<State*>(state)->~State(); };
    block->on_reset.arg = &block->state;
    MemoryContextRegisterResetCallback(site->fn_mcxt, &block->on_reset);
    site->fn_extra = &block->state;
  }
  return *static_cast<State*>(site->fn_extra);
}

}  // namespace tenure::pg
