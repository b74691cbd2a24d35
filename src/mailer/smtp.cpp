#include "mailer/smtp.hpp"

#include <strings.h>
#include <sys/socket.h>

#include <algorithm>
#include <array>
#include <stdexcept>

#include "core/mail_address.hpp"
#include "mailer/refusal.hpp"

namespace tenure::mailer {

// libcurl's result tells neither what the server said nor about what, so this follows the talk.
// Its callbacks must not throw, hence the fixed buffers.
struct Smtp::Attempt {
  using Clock = std::chrono::steady_clock;

  Smtp& smtp;
  std::string_view unsent;
  Clock::time_point deadline = Clock::now() + smtp.options_.timeout;
  Stage stage = Stage::kSetup;
  bool tried_login = false;
  std::array<char, 1000> complaint{};
  std::array<char, CURL_ERROR_SIZE> error{};

  void note_command(std::string_view line) {
    if (line.starts_with("QUIT")) return;
    // A complaint that was followed by another command, as when HELO replaces EHLO, is past.
    complaint = {};
    stage = line.starts_with("RCPT")   ? Stage::kRecipient
            : line.starts_with("DATA") ? Stage::kMessage
                                       : Stage::kSetup;
    tried_login = tried_login || line.starts_with("AUTH");
    if (line.starts_with("EHLO")) smtp.server_takes_utf8_ = false;
  }

  void note_reply(std::string_view line) {
    line = line.substr(0, line.find_first_of("\r\n"));
    if (line.size() == 12 && line.starts_with("250") && strncasecmp(&line[4], "SMTPUTF8", 8) == 0) {
      smtp.server_takes_utf8_ = true;
    }
    if (!line.starts_with('4') && !line.starts_with('5')) return;
    std::size_t used = std::string_view(complaint.data()).size();
    if (used > 0) {
      // Only the further lines of the same reply count.
      if (complaint[3] != '-' || used + 1 == complaint.size()) return;
      complaint.at(used++) = ' ';
      line.remove_prefix(std::min<std::size_t>(4, line.size()));
    }
    line.copy(&complaint.at(used), complaint.size() - 1 - used);
  }

  static int follow(CURL* /*curl*/, curl_infotype kind, char* data, std::size_t size, void* self) {
    if (self == nullptr) return 0;
    if (kind == CURLINFO_HEADER_OUT) static_cast<Attempt*>(self)->note_command({data, size});
    if (kind == CURLINFO_HEADER_IN) static_cast<Attempt*>(self)->note_reply({data, size});
    return 0;
  }

  static std::size_t read(char* buffer, std::size_t size, std::size_t count, void* self) {
    auto& attempt = *static_cast<Attempt*>(self);
    const std::size_t copied = attempt.unsent.copy(buffer, size * count);
    attempt.unsent.remove_prefix(copied);
    // From here the server may deliver the mail, and giving up early would send it twice.
    if (attempt.unsent.empty()) {
      attempt.deadline = Clock::now() + attempt.smtp.options_.confirm_timeout;
    }
    return copied;
  }

  static int is_overdue(void* self, curl_off_t /*unused*/, curl_off_t /*unused*/,
                        curl_off_t /*unused*/, curl_off_t /*unused*/) {
    return self != nullptr && Clock::now() > static_cast<Attempt*>(self)->deadline ? 1 : 0;
  }

  [[nodiscard]] std::string reason(CURLcode result) const {
    if (complaint[0] != '\0') return complaint.data();
    if (Clock::now() > deadline) return "the mail server did not answer in time";
    return error[0] != '\0' ? error.data() : curl_easy_strerror(result);
  }
};

namespace {

// libcurl tries only the strongest mechanism on offer. That may be GSSAPI, which needs a Kerberos
// ticket, or NTLM, which many servers offer and few accounts can use.
constexpr const char* kUsualLogins = "AUTH=CRAM-MD5;AUTH=PLAIN;AUTH=LOGIN";
constexpr const char* kOtherLogins = "AUTH=DIGEST-MD5;AUTH=NTLM";

}  // namespace

template <class Value>
void Smtp::set(CURLoption option, Value value) {
  const CURLcode result = curl_easy_setopt(curl_.get(), option, value);
  if (result != CURLE_OK) throw std::runtime_error(curl_easy_strerror(result));
}

Smtp::Smtp(const Options& options)
    : options_(options), curl_(curl_easy_init(), curl_easy_cleanup), logins_(kUsualLogins) {
  if (!curl_) throw std::runtime_error("cannot start libcurl");
  set(CURLOPT_URL, options.smtp_url.c_str());
  // The proxy variables are meant for the web.
  set(CURLOPT_PROXY, "");
  set(CURLOPT_USE_SSL, static_cast<long>(options.use_tls ? CURLUSESSL_ALL : CURLUSESSL_NONE));
  if (!options.ca_file.empty()) {
    set(CURLOPT_CAINFO, options.ca_file.c_str());
    curl_easy_setopt(curl_.get(), CURLOPT_CAPATH, nullptr);  // not every TLS library has it
  }
  if (!options.smtp_user.empty()) {
    set(CURLOPT_USERNAME, options.smtp_user.c_str());
    set(CURLOPT_PASSWORD, options.smtp_password.c_str());
  }
  set(CURLOPT_MAIL_FROM, ('<' + options.sender.address + '>').c_str());
  // An attempt keeps its own deadline, which moves; libcurl's must not come first.
  const auto longest = static_cast<long>((options.timeout + options.confirm_timeout).count());
  set(CURLOPT_TIMEOUT, longest);
  set(CURLOPT_SERVER_RESPONSE_TIMEOUT, longest);
  set(CURLOPT_XFERINFOFUNCTION, Attempt::is_overdue);
  set(CURLOPT_NOPROGRESS, 0L);
  set(CURLOPT_NOSIGNAL, 1L);
  set(CURLOPT_READFUNCTION, Attempt::read);
  set(CURLOPT_DEBUGFUNCTION, Attempt::follow);
  set(CURLOPT_VERBOSE, 1L);
}

// libcurl would wait two minutes for the answer to its QUIT, whatever the timeout.
void Smtp::stop_listening() {
  curl_socket_t socket = CURL_SOCKET_BAD;
  curl_easy_getinfo(curl_.get(), CURLINFO_ACTIVESOCKET, &socket);
  if (socket != CURL_SOCKET_BAD) shutdown(socket, SHUT_RD);
}

void Smtp::report_to(Attempt* attempt) {
  set(CURLOPT_READDATA, attempt);
  set(CURLOPT_DEBUGDATA, attempt);
  set(CURLOPT_XFERINFODATA, attempt);
  set(CURLOPT_ERRORBUFFER, attempt != nullptr ? attempt->error.data() : nullptr);
}

Outcome Smtp::talk(const curl_slist* recipients, std::string_view message) {
  const bool has_mail = recipients != nullptr;
  set(CURLOPT_MAIL_RCPT, recipients);
  set(CURLOPT_CUSTOMREQUEST, has_mail ? nullptr : "NOOP");
  set(CURLOPT_NOBODY, has_mail ? 0L : 1L);
  set(CURLOPT_UPLOAD, has_mail ? 1L : 0L);
  if (!options_.smtp_user.empty()) set(CURLOPT_LOGIN_OPTIONS, logins_);
  Attempt attempt{*this, message};
  report_to(&attempt);
  const CURLcode result = curl_easy_perform(curl_.get());
  // Closing the connection, later, would still write to it.
  report_to(nullptr);

  // libcurl keeps a connection whose last answer is overdue, and would take it for the next mail's.
  set(CURLOPT_FRESH_CONNECT, result == CURLE_OK ? 0L : 1L);
  if (result == CURLE_OK) return {Verdict::kSent, {}};
  stop_listening();
  if (result == CURLE_LOGIN_DENIED && !attempt.tried_login && logins_ == kUsualLogins) {
    logins_ = kOtherLogins;
    Outcome outcome = talk(recipients, message);
    if (outcome.verdict == Verdict::kTryAgain) logins_ = kUsualLogins;
    return outcome;
  }
  const bool is_final = is_permanent(attempt.stage, attempt.complaint.data());
  return {is_final ? Verdict::kRefused : Verdict::kTryAgain, attempt.reason(result)};
}

Outcome Smtp::send(const std::string& recipient, std::string_view message) {
  const bool sender_is_ascii = is_ascii(options_.sender.address);
  if (!sender_is_ascii || !is_ascii(recipient)) {
    // libcurl would send such an address whether or not the server takes it (RFC 6531).
    if (Outcome greeted = talk(nullptr, {}); greeted.verdict != Verdict::kSent) return greeted;
    if (!server_takes_utf8_) {
      return {sender_is_ascii ? Verdict::kRefused : Verdict::kTryAgain,
              std::string("the mail server lacks SMTPUTF8, which the ") +
                  (sender_is_ascii ? "recipient's" : "sender's") + " address needs"};
    }
  }
  const std::unique_ptr<curl_slist, decltype(&curl_slist_free_all)> recipients(
      curl_slist_append(nullptr, ('<' + recipient + '>').c_str()), curl_slist_free_all);
  if (!recipients) throw std::bad_alloc();
  return talk(recipients.get(), message);
}

}  // namespace tenure::mailer
