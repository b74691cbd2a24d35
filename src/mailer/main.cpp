#include <algorithm>
#include <cstdlib>
#include <iostream>
#include <set>

#include "core/mail_address.hpp"
#include "mailer/backoff.hpp"
#include "mailer/encoding.hpp"
#include "mailer/outbox.hpp"
#include "mailer/signals.hpp"
#include "mailer/smtp.hpp"

namespace tenure::mailer {
namespace {

using namespace std::chrono_literals;

constexpr int kUsageStatus = 2;
constexpr auto kLongestIdleWait = 60s;
constexpr auto kLongestReconnectDelay = 30s;

void log(const std::string& line) { std::cerr << "pg_tenure_mailer: " + one_line(line) + '\n'; }

// A server's reply may quote the link, and may hold bytes that the database's encoding lacks.
std::string fit_to_record(std::string reason, const std::string& token) {
  for (std::size_t at = 0; !token.empty() && (at = reason.find(token, at)) != std::string::npos;) {
    reason.replace(at, token.size(), token.size(), '*');
    at += token.size();
  }
  std::replace_if(
      reason.begin(), reason.end(), [](char c) { return c < ' ' || c > '~'; }, '?');
  return reason;
}

Verdict deliver(const Mail& mail, const Options& options, Smtp& smtp, Outbox& outbox) {
  const auto message =
      build_message(mail, options.sender, options.link_template, std::time(nullptr));
  const auto recipient = deliverable_address(mail.recipient);
  const Outcome outcome = message && recipient
                              ? smtp.send(*recipient, *message)
                              : Outcome{Verdict::kRefused, "not a plain e-mail address"};
  const std::string what = "mail " + mail.id + " to " + mail.recipient;
  const std::string reason = fit_to_record(outcome.reason, mail.token);
  if (outcome.verdict == Verdict::kSent) {
    outbox.report_sent(mail);
    log("sent " + what);
  } else if (outcome.verdict == Verdict::kRefused) {
    outbox.report_failed(mail, reason, std::nullopt);
    log("gave up " + what + ": " + reason);
  } else {
    const auto delay = backoff(options.retry_delay, mail.attempts, kLongestRetryDelay);
    outbox.report_failed(mail, reason, delay);
    log("deferred " + what + " for " + std::to_string(delay.count()) + " s: " + reason);
  }
  return outcome.verdict;
}

// Tries each due mail. Returns whether none was deferred.
bool drain(const Options& options, Outbox& outbox) {
  Smtp smtp(options);
  std::set<std::string> deferred;
  while (!stop_requested()) {
    const std::optional<Mail> mail = outbox.claim();
    // A customer's mail comes in the order it fell due, so a repeat ends the round.
    if (!mail || (options.once && deferred.contains(mail->id))) break;
    if (deliver(*mail, options, smtp, outbox) == Verdict::kTryAgain) deferred.insert(mail->id);
  }
  return deferred.empty();
}

void serve(const Options& options) {
  for (int failures = 0; !stop_requested();) {
    try {
      Outbox outbox;
      outbox.listen();
      log("listening");
      while (!stop_requested()) {
        drain(options, outbox);
        failures = 0;
        const auto pause = outbox.time_to_wait(kLongestIdleWait);
        if (!outbox.was_notified()) wait_for(pause, outbox.socket());
        outbox.was_notified();
      }
    } catch (const DatabaseError& error) {
      const auto delay = backoff(1s, failures, kLongestReconnectDelay);
      if (delay < kLongestReconnectDelay) ++failures;
      log(error.what() + ("; connecting again in " + std::to_string(delay.count()) + " s"));
      wait_for(delay);
    }
  }
}

int run(const Options& options) {
  if (options.wants_help || options.wants_version) {
    std::cout << (options.wants_help ? usage() : "pg_tenure_mailer " TENURE_VERSION "\n");
    return EXIT_SUCCESS;
  }
  // NOLINTNEXTLINE(concurrency-mt-unsafe): no thread has started.
  setenv("PGCONNECT_TIMEOUT", "10", 0);
  hold_stop_signals();
  if (options.once) {
    Outbox outbox;
    return drain(options, outbox) ? EXIT_SUCCESS : EXIT_FAILURE;
  }
  serve(options);
  return EXIT_SUCCESS;
}

}  // namespace
}  // namespace tenure::mailer

int main(int argc, char** argv) {
  namespace mailer = tenure::mailer;
  try {
    curl_global_init(CURL_GLOBAL_DEFAULT);
    return mailer::run(mailer::parse_options(argc, argv));
  } catch (const mailer::UsageError& error) {
    mailer::log(error.what() + std::string("; see --help"));
    return mailer::kUsageStatus;
  } catch (const std::exception& error) {
    mailer::log(error.what());
    return EXIT_FAILURE;
  }
}
