// Errors raised from SQL, by the names that PostgreSQL gives their conditions.
#include <algorithm>
#include <array>
#include <string>
#include <string_view>
#include <utility>

#include "core/error.hpp"
#include "pg/values.hpp"

namespace tenure {
namespace {

using Condition = std::pair<std::string_view, const char*>;
constexpr std::array kConditions = {
    Condition{"check_violation", sqlstate::kRuleBroken},
    Condition{"insufficient_privilege", sqlstate::kNotAllowed},
    Condition{"invalid_parameter_value", sqlstate::kInvalidArgument},
    Condition{"invalid_text_representation", sqlstate::kMalformed},
    Condition{"object_not_in_prerequisite_state", sqlstate::kWrongState},
    Condition{"program_limit_exceeded", sqlstate::kPastLimit},
    Condition{"undefined_object", sqlstate::kUnknown},
    Condition{"unique_violation", sqlstate::kDuplicate},
    Condition{"datatype_mismatch", "42804"},
    Condition{"dependent_objects_still_exist", "2BP01"},
    Condition{"feature_not_supported", "0A000"},
    Condition{"foreign_key_violation", "23503"},
    Condition{"invalid_object_definition", "42P17"},
    Condition{"not_null_violation", "23502"},
    Condition{"serialization_failure", sqlstate::kConcurrentChange},
    Condition{"undefined_column", "42703"},
    Condition{"undefined_table", "42P01"},
};

// The code must outlive the exception.
const char* code_of(std::string_view condition) {
  constexpr std::size_t kCodeLength = 5;
  if (condition.size() == kCodeLength) return DatumGetCString(pg::from_cstring(condition));
  const auto* found = std::ranges::find(kConditions, condition, &Condition::first);
  return found == kConditions.end() ? sqlstate::kInternal : found->second;
}

}  // namespace

TENURE_FUNCTION(fail) {
  const auto text = [&](int position) {
    return PG_ARGISNULL(position) ? std::string()
                                  : std::string(pg::to_bytes(PG_GETARG_DATUM(position)));
  };
  throw Error(code_of(text(0)), text(1), text(2), text(3));
}

}  // namespace tenure
