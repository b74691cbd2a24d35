// The text of an invitation mail.
#pragma once

#include <ctime>
#include <optional>
#include <string>
#include <string_view>

#include "mailer/address.hpp"

namespace tenure::mailer {

// A row of tenure.claim_mail(), with NULL as the empty string.
struct Mail {
  std::string id;
  std::string invitation_id;
  std::string recipient;
  std::string token;
  int attempts = 0;
  std::string scope_type;
  std::string scope_name;
  std::string role_name;
  std::string invited_by;
  std::string expires;
  std::string message;
};

// Puts the invitation's id and token in the place of {id} and {token}.
std::string fill_link(std::string_view link_template, const Mail& mail);

// The whole message, with CRLF line ends; nothing if the recipient is not one plain address.
std::optional<std::string> build_message(const Mail& mail, const Mailbox& sender,
                                         std::string_view link_template, std::time_t now);

}  // namespace tenure::mailer
