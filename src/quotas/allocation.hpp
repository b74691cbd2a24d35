// An allocation is a resource or a resource project: a scope with a state and limits.
#pragma once

#include <optional>
#include <string>

#include "pg/reader.hpp"
#include "pg/trigger_row.hpp"
#include "types/lifecycle_state.hpp"
#include "types/limits.hpp"

namespace tenure {

// What caps and quotas need of a scope's row. It borrows from the current memory context.
struct Allocation {
  Uuid id;
  Uuid parent;
  Uuid offering;
  std::string_view type;
  std::string_view name;
  std::string_view kind;
  State state = State::kCreating;
  Limits limits;

  static Allocation of(const TriggerRow& row);
  // These read the latest committed rows. The last two skip terminated ones.
  static Allocation read(Uuid id);
  static void each_part_of(Uuid resource, const std::function<void(const Allocation&)>& visit);
  static void each_resource_of(Uuid offering, const std::function<void(const Allocation&)>& visit);

  [[nodiscard]] bool is_resource() const { return type == "resource"; }
  [[nodiscard]] bool is_part() const { return type == "resource_project"; }
  [[nodiscard]] bool is_live() const { return state != State::kTerminated; }
  [[nodiscard]] std::string describe() const {
    return (is_resource() ? "resource " : "resource project ") + in_quotes(name);
  }

  // What counts toward caps and quotas.
  [[nodiscard]] Limits in_use() const { return is_live() ? limits : Limits(); }
  // The same row using nothing, as before its creation or after its deletion.
  [[nodiscard]] Allocation absent() const {
    Allocation copy = *this;
    copy.state = State::kTerminated;
    return copy;
  }
};

}  // namespace tenure
