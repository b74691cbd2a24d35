#include "mailer/encoding.hpp"

#include <unicode/utf8.h>

#include <algorithm>
#include <cstdint>

namespace tenure::mailer {
namespace {

constexpr std::size_t kLongestLine = 76;
// What is left of a line after "Subject: ".
constexpr std::size_t kLongestWord = kLongestLine - 9;

bool is_alphanumeric(char c) {
  return (c >= '0' && c <= '9') || (c >= 'A' && c <= 'Z') || (c >= 'a' && c <= 'z');
}

bool is_printable(char c) { return c >= ' ' && c <= '~'; }

std::string escaped(char mark, char c) {
  constexpr std::string_view kDigits = "0123456789ABCDEF";
  const auto byte = static_cast<unsigned char>(c);
  return {mark, kDigits[byte >> 4U], kDigits[byte & 15U]};
}

// Takes the first character off `text`. Its code is negative if the bytes are not UTF-8.
std::string_view take_character(std::string_view& text, UChar32& code) {
  const auto* bytes = reinterpret_cast<const std::uint8_t*>(text.data());
  std::size_t length = 0;
  U8_NEXT(bytes, length, text.size(), code);
  const std::string_view character = text.substr(0, length);
  text.remove_prefix(length);
  return character;
}

std::string encoded_words(std::string_view text) {
  constexpr std::string_view kOpen = "=?UTF-8?Q?";
  constexpr std::string_view kClose = "?=";
  std::string words(kOpen);
  std::size_t word_start = 0;
  // A word must hold whole characters.
  for (UChar32 code = 0; !text.empty();) {
    std::string piece;
    for (const char c : take_character(text, code)) {
      piece += is_alphanumeric(c) ? std::string(1, c) : c == ' ' ? "_" : escaped('=', c);
    }
    if (words.size() - word_start + piece.size() + kClose.size() > kLongestWord) {
      words.append(kClose).append("\r\n ");
      word_start = words.size();
      words.append(kOpen);
    }
    words += piece;
  }
  return words.append(kClose);
}

}  // namespace

std::string one_line(std::string_view text) {
  std::string line;
  for (UChar32 code = 0; !text.empty();) {
    const std::string_view character = take_character(text, code);
    if (code < 0) {
      line += "\uFFFD";
    } else if (code < 0x20 || (code >= 0x7f && code <= 0x9f) || code == 0x2028 || code == 0x2029) {
      line += ' ';
    } else {
      line += character;
    }
  }
  return line;
}

std::string header_text(std::string_view text) {
  const std::string line = one_line(text);
  // A reader would decode text that merely looks like an encoded word.
  const bool plain = line.size() <= kLongestWord && line.find("=?") == std::string::npos &&
                     std::all_of(line.begin(), line.end(), is_printable);
  return plain ? line : encoded_words(line);
}

std::string display_name(std::string_view text) {
  const std::string line = one_line(text);
  const bool plain =
      line.size() <= kLongestWord &&
      std::all_of(line.begin(), line.end(), [](char c) { return is_alphanumeric(c) || c == ' '; });
  return plain ? line : encoded_words(line);
}

std::string named_address(std::string_view name, std::string_view address) {
  if (name.empty()) return std::string(address);
  const std::string words = display_name(name);
  const std::size_t fold = words.rfind('\n');
  const std::size_t column = fold == std::string::npos
                                 ? std::string_view("From: ").size() + words.size()
                                 : words.size() - fold - 1;
  const bool fits = column + address.size() + 3 <= kLongestLine;
  return words + (fits ? " <" : "\r\n <") + std::string(address) + '>';
}

std::string quoted_printable(std::string_view text) {
  std::string encoded;
  std::size_t column = 0;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const char c = text[i];
    if (c == '\n') {
      encoded += "\r\n";
      column = 0;
      continue;
    }
    const bool ends_line = i + 1 == text.size() || text[i + 1] == '\n';
    const bool plain = is_printable(c) && c != '=' && (c != ' ' || !ends_line);
    const std::string piece = plain ? std::string(1, c) : escaped('=', c);
    if (column + piece.size() >= kLongestLine) {
      encoded += "=\r\n";
      column = 0;
    }
    encoded += piece;
    column += piece.size();
  }
  return encoded;
}

std::string percent_encoded(std::string_view text) {
  std::string encoded;
  for (const char c : text) {
    const bool plain = is_alphanumeric(c) || c == '-' || c == '.' || c == '_' || c == '~';
    encoded += plain ? std::string(1, c) : escaped('%', c);
  }
  return encoded;
}

}  // namespace tenure::mailer
