// Which e-mail addresses can be written to. The extension and the mailer share this rule.
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace tenure {

// The address as it goes into SMTP and headers, with its domain in ASCII (IDNA 2008). Nothing
// unless the text is UTF-8 and exactly one local@domain that needs no quoting.
std::optional<std::string> deliverable_address(std::string_view text);

bool is_ascii(std::string_view text);

}  // namespace tenure
