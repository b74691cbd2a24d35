// Index scans for conditions that are not leakproof, on indexes that allow_search has named.
//
// The index only proposes rows. The condition stays in the scan's filter, behind the policies, and
// nothing evaluates it sooner.
#pragma once

namespace tenure::planner {

void init_search_paths();

}  // namespace tenure::planner
