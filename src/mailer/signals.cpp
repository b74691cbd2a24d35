#include "mailer/signals.hpp"

#include <poll.h>

#include <csignal>

namespace tenure::mailer {
namespace {

volatile std::sig_atomic_t stopping = 0;

extern "C" void note_stop(int /*signal*/) { stopping = 1; }

}  // namespace

void hold_stop_signals() {
  sigset_t held;
  sigemptyset(&held);
  struct sigaction action {};
  action.sa_handler = note_stop;
  for (const int signal : {SIGTERM, SIGINT}) {
    sigaddset(&held, signal);
    sigaction(signal, &action, nullptr);
  }
  pthread_sigmask(SIG_BLOCK, &held, nullptr);
  action.sa_handler = SIG_IGN;
  sigaction(SIGPIPE, &action, nullptr);
}

bool stop_requested() {
  if (stopping == 0) wait_for(std::chrono::seconds{0});
  return stopping != 0;
}

void wait_for(std::chrono::seconds time, int socket) {
  if (stopping != 0) return;
  pollfd watched{socket, POLLIN, 0};
  const timespec limit{time.count(), 0};
  sigset_t none;
  sigemptyset(&none);
  ppoll(&watched, 1, &limit, &none);
}

}  // namespace tenure::mailer
