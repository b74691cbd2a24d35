// Whether a mail server's refusal is worth another attempt.
#pragma once

#include <string_view>

namespace tenure::mailer {

// The command that a reply answers.
enum class Stage { kSetup, kRecipient, kMessage };

// True only if the reply blames this recipient or this message. A refusal of the connection, the
// login, the sender or relaying is the operator's to mend, and would otherwise cost every mail in
// the queue. Servers may put off such a refusal until RCPT or DATA (RFC 5321, 3.3), so the stage
// alone does not tell. When in doubt this is false: the mail is tried until its invitation lapses.
bool is_permanent(Stage stage, std::string_view reply);

}  // namespace tenure::mailer
