#include "core/mail_address.hpp"

#include <unicode/uidna.h>
#include <unicode/utf8.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <memory>
#include <stdexcept>

#include "core/pure.hpp"

namespace tenure {
namespace {

constexpr std::size_t kLongestAddress = 254;

bool is_one_line(std::string_view text) {
  const auto* bytes = reinterpret_cast<const std::uint8_t*>(text.data());
  for (std::size_t position = 0; position < text.size();) {
    UChar32 code = 0;
    U8_NEXT(bytes, position, text.size(), code);
    if (code < 0x20 || (code >= 0x7f && code <= 0x9f) || code == 0x2028 || code == 0x2029) {
      return false;
    }
  }
  return true;
}

bool is_dot_atom(std::string_view text) {
  return !text.empty() && text.front() != '.' && text.back() != '.' &&
         text.find("..") == std::string_view::npos &&
         text.find_first_of(" \"(),:;<>@[\\]") == std::string_view::npos;
}

// Empty if the domain has no such form.
std::string ascii_domain(std::string_view domain) {
  if (is_ascii(domain)) return std::string(domain);
  constexpr std::uint32_t kRules = UIDNA_NONTRANSITIONAL_TO_ASCII | UIDNA_USE_STD3_RULES |
                                   UIDNA_CHECK_BIDI | UIDNA_CHECK_CONTEXTJ;
  UErrorCode status = U_ZERO_ERROR;
  const std::unique_ptr<UIDNA, decltype(&uidna_close)> idna(uidna_openUTS46(kRules, &status),
                                                            uidna_close);
  if (status > U_ZERO_ERROR) throw std::runtime_error(u_errorName(status));
  std::array<char, kLongestAddress> ascii{};
  UIDNAInfo info = UIDNA_INFO_INITIALIZER;
  const std::int32_t length =
      uidna_nameToASCII_UTF8(idna.get(), domain.data(), static_cast<std::int32_t>(domain.size()),
                             ascii.data(), ascii.size(), &info, &status);
  if (status > U_ZERO_ERROR || info.errors != 0) return {};
  return {ascii.data(), static_cast<std::size_t>(length)};
}

}  // namespace

std::optional<std::string> deliverable_address(std::string_view text) {
  const std::size_t at = text.find('@');
  // Some readers decode an encoded word even inside an address, and would show another one.
  if (at == std::string_view::npos || text.size() > kLongestAddress || !is_one_line(text) ||
      text.find("=?") != std::string_view::npos || !is_dot_atom(text.substr(0, at))) {
    return std::nullopt;
  }
  const std::string domain = ascii_domain(text.substr(at + 1));
  if (!is_dot_atom(domain) || at + 1 + domain.size() > kLongestAddress) return std::nullopt;
  return std::string(text.substr(0, at + 1)) + domain;
}

bool is_ascii(std::string_view text) {
  return std::all_of(text.begin(), text.end(), [](unsigned char c) { return c < 0x80; });
}

}  // namespace tenure
