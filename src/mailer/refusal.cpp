#include "mailer/refusal.hpp"

#include <algorithm>
#include <initializer_list>
#include <sstream>
#include <string>

namespace tenure::mailer {
namespace {

using Texts = std::initializer_list<std::string_view>;

bool is_among(std::string_view text, Texts choices) {
  return std::find(choices.begin(), choices.end(), text) != choices.end();
}

class Reply {
 public:
  explicit Reply(std::string_view text) : code_(text.substr(0, 3)) {
    std::istringstream rest{std::string(text.substr(std::min<std::size_t>(4, text.size())))};
    for (std::string word; rest >> word;) {
      if (words_.empty() && status_.empty() && word.starts_with("5.")) {
        status_ = word;
      } else if (word.find('@') == std::string::npos) {  // an address may hold any word
        for (const char c : word) words_ += c >= 'A' && c <= 'Z' ? static_cast<char>(c + 32) : c;
        words_ += ' ';
      }
    }
  }

  [[nodiscard]] std::string_view code() const { return code_; }
  // As in RFC 3463, or empty.
  [[nodiscard]] std::string_view status() const { return status_; }

  [[nodiscard]] bool mentions(Texts phrases) const {
    return std::any_of(phrases.begin(), phrases.end(), [this](std::string_view phrase) {
      return words_.find(phrase) != std::string::npos;
    });
  }

 private:
  std::string code_;
  std::string status_;
  std::string words_;
};

bool has_status_of_bad_recipient(const Reply& reply) {
  return is_among(reply.status(), {"5.1.1", "5.1.2", "5.1.3", "5.1.4", "5.1.6", "5.1.10", "5.2.1"});
}

bool blames_the_setup(const Reply& reply) {
  if (reply.code() == "530" || reply.mentions({"sender", "sendas", "from address"})) return true;
  if (has_status_of_bad_recipient(reply)) return false;
  return reply.status().starts_with("5.7.") || is_among(reply.status(), {"5.1.7", "5.1.8"}) ||
         reply.mentions({"relay", "rcpthosts", "authenticat", "authoriz", "not verified", "helo",
                         "client host", "blocked", "blacklist", "blocklist", "spf", "dmarc",
                         "sending", "limit exceeded"});
}

bool blames_the_recipient(const Reply& reply) {
  // RFC 5321, 4.5.3.1.10, has 552 read as 452 here.
  if (reply.code() == "552") return false;
  if (has_status_of_bad_recipient(reply)) return true;
  if (!is_among(reply.status(), {"", "5.0.0", "5.1.0", "5.5.0"})) return false;
  return is_among(reply.code(), {"550", "551", "556"}) ||
         (is_among(reply.code(), {"501", "553", "554"}) &&
          reply.mentions({"mailbox", "recipient", "user"}));
}

}  // namespace

bool is_permanent(Stage stage, std::string_view reply) {
  if (stage == Stage::kSetup || !reply.starts_with('5')) return false;
  const Reply parsed(reply);
  return !blames_the_setup(parsed) && (stage == Stage::kMessage || blames_the_recipient(parsed));
}

}  // namespace tenure::mailer
