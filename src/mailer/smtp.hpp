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

  Outcome send(const std::string& recipient, std::string_view message);

 private:
  template <class Value>
  void set(CURLoption option, Value value);
  void stop_listening();

  std::unique_ptr<CURL, decltype(&curl_easy_cleanup)> curl_;
};

}  // namespace tenure::mailer
