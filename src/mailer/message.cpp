#include "mailer/message.hpp"

#include <algorithm>
#include <array>

#include "core/mail_address.hpp"
#include "mailer/encoding.hpp"

namespace tenure::mailer {
namespace {

// LC_TIME is never set, so the names of days and months are the English ones that mail needs.
std::string mail_date(std::time_t when) {
  std::tm parts{};
  gmtime_r(&when, &parts);
  std::array<char, 64> text{};
  return {text.data(), std::strftime(text.data(), text.size(), "%a, %d %b %Y %T +0000", &parts)};
}

std::string describe_scope(const Mail& mail) {
  std::string type = mail.scope_type == "customer" ? "organization" : mail.scope_type;
  std::replace(type.begin(), type.end(), '_', ' ');
  return one_line(type + " \"" + mail.scope_name + '"');
}

// Each line is quoted, so that the inviter's words cannot pass for ours.
std::string personal_message(std::string_view text) {
  std::string quoted;
  while (!text.empty()) {
    std::string_view line = text.substr(0, text.find('\n'));
    text.remove_prefix(std::min(line.size() + 1, text.size()));
    if (line.ends_with('\r')) line.remove_suffix(1);
    quoted += line.empty() ? ">\n" : "> " + one_line(line) + '\n';
  }
  return quoted.empty() ? quoted : quoted + '\n';
}

std::string body(const Mail& mail, std::string_view link_template) {
  const std::string opening =
      mail.invited_by.empty() ? "You are invited" : one_line(mail.invited_by) + " has invited you";
  return opening + " to join the " + describe_scope(mail) + " as " + one_line(mail.role_name) +
         ".\n\n" + personal_message(mail.message) + "To accept, open this link:\n\n" +
         one_line(fill_link(link_template, mail)) + "\n\nThe invitation is open until " +
         one_line(mail.expires) + ". If you did not expect it, you can ignore it.\n";
}

}  // namespace

std::string fill_link(std::string_view link_template, const Mail& mail) {
  std::string link;
  const auto fill = [&](std::string_view placeholder, const std::string& value) {
    if (!link_template.starts_with(placeholder)) return false;
    link += percent_encoded(value);
    link_template.remove_prefix(placeholder.size());
    return true;
  };
  while (!link_template.empty()) {
    if (fill("{id}", mail.invitation_id) || fill("{token}", mail.token)) continue;
    link += link_template.front();
    link_template.remove_prefix(1);
  }
  return link;
}

std::optional<std::string> build_message(const Mail& mail, const Mailbox& sender,
                                         std::string_view link_template, std::time_t now) {
  const auto recipient = deliverable_address(mail.recipient);
  if (!recipient) return std::nullopt;
  std::string message;
  const auto header = [&message](std::string_view name, const std::string& value) {
    message.append(name).append(": ").append(value).append("\r\n");
  };
  const std::string at_domain = sender.address.substr(sender.address.find('@'));
  header("Date", mail_date(now));
  header("From", named_address(sender.name, sender.address));
  header("To", *recipient);
  header("Subject", header_text("Invitation to the " + describe_scope(mail)));
  // The same on every attempt, so that a mailbox can drop a repeat.
  header("Message-ID", '<' + percent_encoded(mail.id) + at_domain + '>');
  header("Auto-Submitted", "auto-generated");
  header("MIME-Version", "1.0");
  header("Content-Type", "text/plain; charset=UTF-8");
  header("Content-Transfer-Encoding", "quoted-printable");
  return message + "\r\n" + quoted_printable(body(mail, link_template));
}

}  // namespace tenure::mailer
