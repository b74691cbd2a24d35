#include "mailer/smtp.hpp"

#include <sys/socket.h>

#include <array>
#include <stdexcept>

namespace tenure::mailer {
namespace {

// libcurl's result tells neither what the server said nor about what, so this follows the talk.
struct Attempt {
  std::string_view unsent;
  bool about_this_mail = false;
  std::array<char, 512> complaint{};
  std::array<char, CURL_ERROR_SIZE> error{};
};

std::size_t read_message(char* buffer, std::size_t size, std::size_t count, void* context) {
  std::string_view& unsent = static_cast<Attempt*>(context)->unsent;
  const std::size_t copied = unsent.copy(buffer, size * count);
  unsent.remove_prefix(copied);
  return copied;
}

int follow(CURL* /*curl*/, curl_infotype kind, char* data, std::size_t size, void* context) {
  auto* attempt = static_cast<Attempt*>(context);
  if (attempt == nullptr) return 0;
  const std::string_view line(data, size);
  if (kind == CURLINFO_HEADER_OUT && !line.starts_with("QUIT")) {
    // A complaint that was followed by another command, as when HELO replaces EHLO, is past.
    attempt->complaint = {};
    attempt->about_this_mail = line.starts_with("RCPT") || line.starts_with("DATA");
  } else if (kind == CURLINFO_HEADER_IN && attempt->complaint[0] == '\0' &&
             (line.starts_with('4') || line.starts_with('5'))) {
    line.substr(0, line.find_first_of("\r\n"))
        .copy(attempt->complaint.data(), attempt->complaint.size() - 1);
  }
  return 0;
}

// A refusal of the connection, the login or the sender is the operator's to mend, and would
// otherwise cost every mail in the queue. 530 asks for a login or for TLS.
bool is_permanent(const Attempt& attempt) {
  const std::string_view reply = attempt.complaint.data();
  return attempt.about_this_mail && reply.starts_with('5') && !reply.starts_with("530");
}

}  // namespace

template <class Value>
void Smtp::set(CURLoption option, Value value) {
  const CURLcode result = curl_easy_setopt(curl_.get(), option, value);
  if (result != CURLE_OK) throw std::runtime_error(curl_easy_strerror(result));
}

Smtp::Smtp(const Options& options) : curl_(curl_easy_init(), curl_easy_cleanup) {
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
  set(CURLOPT_TIMEOUT, static_cast<long>(options.timeout.count()));
  set(CURLOPT_SERVER_RESPONSE_TIMEOUT, static_cast<long>(options.timeout.count()));
  set(CURLOPT_NOSIGNAL, 1L);
  set(CURLOPT_UPLOAD, 1L);
  set(CURLOPT_READFUNCTION, read_message);
  set(CURLOPT_DEBUGFUNCTION, follow);
  set(CURLOPT_VERBOSE, 1L);
}

// libcurl would wait two minutes for the answer to its QUIT, whatever the timeout.
void Smtp::stop_listening() {
  curl_socket_t socket = CURL_SOCKET_BAD;
  curl_easy_getinfo(curl_.get(), CURLINFO_ACTIVESOCKET, &socket);
  if (socket != CURL_SOCKET_BAD) shutdown(socket, SHUT_RD);
}

Outcome Smtp::send(const std::string& recipient, std::string_view message) {
  const std::unique_ptr<curl_slist, decltype(&curl_slist_free_all)> recipients(
      curl_slist_append(nullptr, ('<' + recipient + '>').c_str()), curl_slist_free_all);
  if (!recipients) throw std::bad_alloc();
  Attempt attempt{.unsent = message};
  set(CURLOPT_MAIL_RCPT, recipients.get());
  set(CURLOPT_READDATA, &attempt);
  set(CURLOPT_DEBUGDATA, &attempt);
  set(CURLOPT_ERRORBUFFER, attempt.error.data());
  const CURLcode result = curl_easy_perform(curl_.get());
  // Closing the connection, later, would still write to these.
  set(CURLOPT_DEBUGDATA, nullptr);
  set(CURLOPT_ERRORBUFFER, nullptr);

  // libcurl keeps a connection whose last answer is overdue, and would take it for the next mail's.
  set(CURLOPT_FRESH_CONNECT, result == CURLE_OK ? 0L : 1L);
  if (result == CURLE_OK) return {Verdict::kSent, {}};
  stop_listening();
  const char* reason = attempt.complaint.data();
  if (*reason == '\0') reason = attempt.error.data();
  if (*reason == '\0') reason = curl_easy_strerror(result);
  return {is_permanent(attempt) ? Verdict::kRefused : Verdict::kTryAgain, reason};
}

}  // namespace tenure::mailer
