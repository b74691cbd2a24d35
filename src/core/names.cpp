#include "core/names.hpp"

#include <unicode/uchar.h>
#include <unicode/utf8.h>

#include <array>
#include <charconv>
#include <cstdint>

#include "core/pure.hpp"

namespace tenure {
namespace {

template <class Visit>
void for_each_character(std::string_view text, Visit visit) {
  const auto* bytes = reinterpret_cast<const std::uint8_t*>(text.data());
  const auto length = static_cast<std::int32_t>(text.size());
  for (std::int32_t at = 0; at < length;) {
    UChar32 character = 0;
    U8_NEXT_OR_FFFD(bytes, at, length, character);
    visit(character);
  }
}

void append(std::string& text, UChar32 character) {
  std::array<std::uint8_t, U8_MAX_LENGTH> bytes{};
  std::size_t length = 0;
  U8_APPEND_UNSAFE(bytes, length, character);
  text.append(reinterpret_cast<const char*>(bytes.data()), length);
}

}  // namespace

// Lower case rather than Unicode's folding, whose results can fall outside a single-byte encoding.
std::string fold_case(std::string_view name) {
  constexpr UChar32 kFinalSigma = 0x3c2;
  constexpr UChar32 kSigma = 0x3c3;
  constexpr UChar32 kLastAscii = 0x7f;
  std::string folded;
  for_each_character(name, [&](UChar32 character) {
    const UChar32 lower = character == kFinalSigma ? kSigma : u_tolower(character);
    // The Kelvin sign would pass for k, and the dotted capital I for i.
    append(folded, character > kLastAscii && lower <= kLastAscii ? character : lower);
  });
  return folded;
}

std::string slugify(std::string_view name) {
  std::string slug;
  bool in_word = false;
  for_each_character(name, [&](UChar32 character) {
    // Many scripts write vowels and accents as marks on the letter before.
    const bool is_mark = (U_GET_GC_MASK(character) & U_GC_M_MASK) != 0;
    const bool kept = u_isalnum(character) != 0 || (is_mark && in_word);
    if (kept && !in_word && !slug.empty()) slug += '-';
    if (kept) append(slug, u_tolower(character));
    in_word = kept;
  });
  return slug;
}

bool spells_slug(std::string_view step, std::string_view slug, std::string_view name) {
  std::string spelled;
  for_each_character(step, [&](UChar32 character) {
    std::string letter;
    append(letter, character);
    append(spelled, name.find(letter) == std::string_view::npos ? character : u_tolower(character));
  });
  return fold_case(spelled) == fold_case(slug);
}

std::optional<Uuid> parse_uuid(std::string_view text) {
  if (text.size() > 2 && text.front() == '{' && text.back() == '}') {
    text = text.substr(1, text.size() - 2);
  }
  std::array<std::uint8_t, sizeof(Uuid)> bytes{};
  for (std::size_t i = 0; i < bytes.size(); ++i) {
    if (i > 0 && i % 2 == 0 && text.starts_with('-')) text.remove_prefix(1);
    if (text.size() < 2) return std::nullopt;
    const char* end = text.data() + 2;
    if (std::from_chars(text.data(), end, bytes[i], 16).ptr != end) return std::nullopt;
    text.remove_prefix(2);
  }
  if (!text.empty()) return std::nullopt;
  return Uuid::from_bytes(bytes.data());
}

std::string to_string(Uuid id) {
  constexpr std::string_view kDigits = "0123456789abcdef";
  const auto* bytes = reinterpret_cast<const std::uint8_t*>(&id);
  std::string text;
  for (std::size_t i = 0; i < sizeof id; ++i) {
    if (i == 4 || i == 6 || i == 8 || i == 10) text += '-';
    text += kDigits[bytes[i] >> 4U];
    text += kDigits[bytes[i] & 0xfU];
  }
  return text;
}

}  // namespace tenure
