// The command line and the environment.
#pragma once

#include <chrono>
#include <stdexcept>
#include <string>

#include "mailer/address.hpp"

namespace tenure::mailer {

inline constexpr std::chrono::seconds kLongestRetryDelay{3600};

struct Options {
  std::string smtp_url;
  std::string smtp_user;
  std::string smtp_password;
  std::string ca_file;
  bool use_tls = true;
  Mailbox sender;
  std::string link_template;
  std::chrono::seconds retry_delay{};
  std::chrono::seconds timeout{};
  std::chrono::seconds confirm_timeout{};
  bool once = false;
  bool wants_help = false;
  bool wants_version = false;
};

class UsageError : public std::runtime_error {
  using std::runtime_error::runtime_error;
};

Options parse_options(int argc, char** argv);

std::string usage();

}  // namespace tenure::mailer
