// A long INSERT INTO user_roles sets its rows aside, to be checked and stored a set at a time.
#pragma once

namespace tenure::grant_queue {

// Stores what is waiting. Every change begins with this, so that it finds those grants.
void flush();

void init();

}  // namespace tenure::grant_queue
