#pragma once

#include <curl/curl.h>

#include <memory>
#include <string>
#include <string_view>

#include "mailer/options.hpp"

namespace tenure::mailer {

enum class Verdict { kSent, kTryAgain, kRefused };

struct Outcome {
  Verdict verdict;
  std::string reason;
};

// Connects on first use, and keeps the connection while it lives and the server allows.
class Smtp {
 public:
  explicit Smtp(const Options& options);
  Smtp(const Smtp&) = delete;
  Smtp& operator=(const Smtp&) = delete;
  ~Smtp() { stop_listening(); }

  // The recipient is a deliverable_address.
  Outcome send(const std::string& recipient, std::string_view message);

 private:
  struct Attempt;

  template <class Value>
  void set(CURLoption option, Value value);
  void stop_listening();
  void report_to(Attempt* attempt);
  // With no recipients, only connects and logs in.
  Outcome talk(const curl_slist* recipients, std::string_view message);

  const Options& options_;
  std::unique_ptr<CURL, decltype(&curl_easy_cleanup)> curl_;
  const char* logins_;
  bool server_takes_utf8_ = false;
};

}  // namespace tenure::mailer
