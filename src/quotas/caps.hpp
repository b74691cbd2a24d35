// An offering's components and its policy for resource projects.
#pragma once

#include "quotas/allocation.hpp"
#include "quotas/totals.hpp"

namespace tenure {

// Takes the gates that the change needs, and brings their totals up to date.
void post_to_caps(const Allocation& before, const Allocation& after, Posting how);

// Once the change is written: refuses it if it breaks a bound or a cap.
void check_caps(const Allocation& before, const Allocation& after);

}  // namespace tenure
