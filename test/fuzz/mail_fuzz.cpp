// The input is a sender, a recipient, a link and the other fields of a mail, with | between.
#include <algorithm>

#include "check.hpp"
#include "mailer/message.hpp"

namespace tenure::fuzz {
namespace {

std::string_view take_line(std::string_view& message) {
  std::string_view line = take_until(message, '\n');
  check(line.ends_with('\r') && line.find('\r') == line.size() - 1, "lines end with CRLF");
  check(line.size() < 1000, "a line fits SMTP");
  line.remove_suffix(1);
  check(std::none_of(line.begin(), line.end(), [](unsigned char c) { return c < ' '; }),
        "a line has no control character");
  return line;
}

}  // namespace

void test_one(std::string_view input) {
  const auto sender = mailer::parse_mailbox(take_until(input, '|'));
  mailer::Mail mail;
  mail.recipient = take_until(input, '|');
  const std::string_view link = take_until(input, '|');
  for (std::string* field : {&mail.scope_name, &mail.invited_by, &mail.role_name, &mail.scope_type,
                             &mail.token, &mail.invitation_id, &mail.expires, &mail.message}) {
    *field = take_until(input, '|');
  }
  const auto message = sender ? build_message(mail, *sender, link, 0) : std::nullopt;
  if (!message) return;

  check(std::count(mail.recipient.begin(), mail.recipient.end(), '@') == 1, "one recipient");
  std::string_view rest = *message;
  std::string names;
  for (std::string_view line; !(line = take_line(rest)).empty();) {
    check(line.size() <= 76 || line.find("=?UTF-8?Q?") == std::string_view::npos,
          "a line with an encoded word is short");
    if (!line.starts_with(' ')) names.append(take_until(line, ':')).append(" ");
  }
  check(names ==
            "Date From To Subject Message-ID Auto-Submitted MIME-Version Content-Type "
            "Content-Transfer-Encoding ",
        "the headers are ours");
  while (!rest.empty()) check(take_line(rest).size() <= 76, "the body's lines are short");
}

}  // namespace tenure::fuzz
