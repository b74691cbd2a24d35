#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace tenure::mailer {

struct Mailbox {
  std::string name;
  std::string address;
};

// Whether this is exactly one local@domain that needs no quoting, in a header or in SMTP.
bool is_address(std::string_view text);

// Reads "local@domain" or "Name <local@domain>".
std::optional<Mailbox> parse_mailbox(std::string_view text);

}  // namespace tenure::mailer
