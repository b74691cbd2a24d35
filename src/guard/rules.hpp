// What no change may do. Each throws if the change has done it.
#pragma once

#include "guard/states.hpp"

namespace tenure::guard {

// Nobody gains or loses what the author does not hold, and authors do not add to their own access.
void require_no_escalation(const Change& change, States& states);

// A customer keeps an owner, and a project an admin.
void require_somebody_in_charge(const Change& change, States& states);

}  // namespace tenure::guard
