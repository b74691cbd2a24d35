#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace tenure::mailer {

struct Mailbox {
  std::string name;
  std::string address;  // a deliverable_address
};

// Reads "local@domain" or "Name <local@domain>".
std::optional<Mailbox> parse_mailbox(std::string_view text);

}  // namespace tenure::mailer
