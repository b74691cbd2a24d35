// SIGTERM and SIGINT are held back, so that the mail in hand is finished and recorded.
#pragma once

#include <chrono>

namespace tenure::mailer {

void hold_stop_signals();

bool stop_requested();

// Returns when the time is up, a stop is requested or the socket, if any, has something to read.
void wait_for(std::chrono::seconds time, int socket = -1);

}  // namespace tenure::mailer
