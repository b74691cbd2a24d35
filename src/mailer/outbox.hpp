// The database's side of the mailer.
#pragma once

#include <libpq-fe.h>

#include <chrono>
#include <initializer_list>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>

#include "mailer/message.hpp"

namespace tenure::mailer {

// A failure that a new connection may not have.
class DatabaseError : public std::runtime_error {
  using std::runtime_error::runtime_error;
};

// One connection, as the PG* variables name it.
class Outbox {
 public:
  Outbox();

  // Opens a transaction, which the report on the mail commits. If the connection is lost before
  // that, the mail is due again at once.
  std::optional<Mail> claim();
  void report_sent(const Mail& mail);
  void report_failed(const Mail& mail, const std::string& reason,
                     std::optional<std::chrono::seconds> retry_after);

  void listen();
  // Whether a notification has come since the last call.
  bool was_notified();
  [[nodiscard]] int socket() const { return PQsocket(connection_.get()); }
  // Until the next mail is due, but no longer than `longest`.
  std::chrono::seconds time_to_wait(std::chrono::seconds longest);

 private:
  using Result = std::unique_ptr<PGresult, decltype(&PQclear)>;

  Result run(const char* sql, std::initializer_list<const char*> parameters = {});
  [[noreturn]] void fail() const;

  std::unique_ptr<PGconn, decltype(&PQfinish)> connection_;
};

}  // namespace tenure::mailer
