// For `check OR check`, the server reads both lists into one bitmap and then filters each row by
// the same condition, because it cannot know that the lists are exact. This takes that filter out.
#pragma once

#include "planner/nodes.hpp"

namespace tenure::planner {

// The plan that loads the library was begun without the hook, so it must not be kept.
void note_shared_check(PlannerInfo* root);

void init_bitmap_filters();

}  // namespace tenure::planner
