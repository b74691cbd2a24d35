// Makes an open cursor answer for the instant and the acting user of each FETCH, whatever its plan.
//
// It returns only rows that are permitted now and were at every earlier FETCH. A plan that has read
// rows ahead cannot be held to that: it ends if the query now has no rows, and otherwise fails.
#pragma once

namespace tenure::cursors {

void init();

}  // namespace tenure::cursors
