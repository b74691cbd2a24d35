#include "mailer/address.hpp"

#include <algorithm>

#include "core/mail_address.hpp"

namespace tenure::mailer {
namespace {

std::string_view trimmed(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(' '), text.size()));
  return text.substr(0, text.find_last_not_of(' ') + 1);
}

}  // namespace

std::optional<Mailbox> parse_mailbox(std::string_view text) {
  std::string_view address = trimmed(text);
  std::string_view name;
  if (const std::size_t open = address.rfind('<');
      open != std::string_view::npos && address.ends_with('>')) {
    name = trimmed(address.substr(0, open));
    address = address.substr(open + 1, address.size() - open - 2);
  }
  if (name.size() > 1 && name.starts_with('"') && name.ends_with('"')) {
    name = name.substr(1, name.size() - 2);
  }
  const auto deliverable = deliverable_address(address);
  if (!deliverable) return std::nullopt;
  return Mailbox{std::string(name), *deliverable};
}

}  // namespace tenure::mailer
