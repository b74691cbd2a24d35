// Users' text as it may appear in a mail. Whatever goes in, the result cannot end a header.
#pragma once

#include <string>
#include <string_view>

namespace tenure::mailer {

// Valid UTF-8 on one line: control characters and line separators become spaces, and bytes that
// are not UTF-8 become U+FFFD.
std::string one_line(std::string_view text);

// The value of an unstructured header, or a display name: as it is if that is short and safe, and
// otherwise as folded RFC 2047 words.
std::string header_text(std::string_view text);
std::string display_name(std::string_view text);

// The value of a From header, folded before the address if the line would be too long.
std::string named_address(std::string_view name, std::string_view address);

// RFC 2045, with each "\n" of the text as a line end.
std::string quoted_printable(std::string_view text);

// RFC 3986: all but the unreserved characters are escaped.
std::string percent_encoded(std::string_view text);

}  // namespace tenure::mailer
