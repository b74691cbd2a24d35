#include "mailer/address.hpp"

#include <algorithm>

#include "mailer/encoding.hpp"

namespace tenure::mailer {
namespace {

constexpr std::size_t kLongestAddress = 254;

bool is_dot_atom(std::string_view text) {
  return !text.empty() && text.front() != '.' && text.back() != '.' &&
         text.find("..") == std::string_view::npos &&
         text.find_first_of(" \"(),:;<>@[\\]") == std::string_view::npos;
}

std::string_view trimmed(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(' '), text.size()));
  return text.substr(0, text.find_last_not_of(' ') + 1);
}

}  // namespace

bool is_address(std::string_view text) {
  const std::size_t at = text.find('@');
  // Some readers decode an encoded word even inside an address, and would show another one.
  return at != std::string_view::npos && text.size() <= kLongestAddress && one_line(text) == text &&
         text.find("=?") == std::string_view::npos && is_dot_atom(text.substr(0, at)) &&
         is_dot_atom(text.substr(at + 1));
}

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
  if (!is_address(address)) return std::nullopt;
  return Mailbox{std::string(name), std::string(address)};
}

}  // namespace tenure::mailer
