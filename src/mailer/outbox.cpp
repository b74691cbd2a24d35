#include "mailer/outbox.hpp"

#include <array>
#include <cstring>

namespace tenure::mailer {
namespace {

PGconn* connect() {
  constexpr std::array<const char*, 3> kNames{"fallback_application_name", "client_encoding"};
  constexpr std::array<const char*, 3> kValues{"pg_tenure_mailer", "UTF8"};
  return PQconnectdbParams(kNames.data(), kValues.data(), 0);
}

// Missing rights or a missing extension, which waiting will not mend.
bool is_setup_error(std::string_view sqlstate) {
  return sqlstate.starts_with("42") || sqlstate.starts_with("3F");
}

}  // namespace

Outbox::Outbox() : connection_(connect(), PQfinish) {
  if (PQstatus(connection_.get()) != CONNECTION_OK) fail();
  // Such a database would refuse to hand over a name that is not UTF-8, and stop the whole queue.
  const char* encoding = PQparameterStatus(connection_.get(), "server_encoding");
  if (encoding != nullptr && std::strcmp(encoding, "SQL_ASCII") == 0) {
    run("SET client_encoding = 'SQL_ASCII'");
  }
  run("SET search_path = pg_catalog");
  // Losing a claim while its mail is on the way would send that mail again and again.
  run("SELECT set_config(name, '0', false) FROM pg_settings WHERE name IN "
      "('idle_in_transaction_session_timeout', 'idle_session_timeout', 'transaction_timeout')");
}

std::optional<Mail> Outbox::claim() {
  run("BEGIN ISOLATION LEVEL READ COMMITTED");
  const Result result = run(
      "SELECT id, invitation_id, recipient, token, attempts, scope_type, scope_name, role_name, "
      "invited_by, to_char(expires_at AT TIME ZONE 'UTC', 'YYYY-MM-DD HH24:MI \"UTC\"'), "
      // A database that has not been updated yet has no such column.
      "to_jsonb(mail) ->> 'message' FROM tenure.claim_mail() mail");
  if (PQntuples(result.get()) == 0) {
    run("COMMIT");
    return std::nullopt;
  }
  const auto field = [&result](int column) { return PQgetvalue(result.get(), 0, column); };
  return Mail{field(0), field(1), field(2), field(3), std::stoi(field(4)), field(5), field(6),
              field(7), field(8), field(9), field(10)};
}

void Outbox::report_sent(const Mail& mail) {
  run("SELECT tenure.mail_sent($1)", {mail.id.c_str()});
  run("COMMIT");
}

void Outbox::report_failed(const Mail& mail, const std::string& reason,
                           std::optional<std::chrono::seconds> retry_after) {
  const std::string delay = retry_after ? std::to_string(retry_after->count()) + " seconds" : "";
  run("SELECT tenure.mail_failed($1, $2, $3)",
      {mail.id.c_str(), reason.c_str(), retry_after ? delay.c_str() : nullptr});
  run("COMMIT");
}

void Outbox::listen() { run("LISTEN tenure_outbox"); }

bool Outbox::was_notified() {
  if (PQconsumeInput(connection_.get()) == 0) fail();
  bool notified = false;
  while (PGnotify* notification = PQnotifies(connection_.get())) {
    PQfreemem(notification);
    notified = true;
  }
  return notified;
}

std::chrono::seconds Outbox::time_to_wait(std::chrono::seconds longest) {
  // Mail that is due already is another mailer's. Nobody would notify us if that one died.
  const Result result =
      run("SELECT greatest(1, least($1, ceil(extract(epoch FROM min(next_attempt) - now())))) "
          "FROM tenure.outbox WHERE state = 'queued'",
          {std::to_string(longest.count()).c_str()});
  return std::chrono::seconds{std::stoi(PQgetvalue(result.get(), 0, 0))};
}

Outbox::Result Outbox::run(const char* sql, std::initializer_list<const char*> parameters) {
  Result result(PQexecParams(connection_.get(), sql, static_cast<int>(parameters.size()), nullptr,
                             std::data(parameters), nullptr, nullptr, 0),
                PQclear);
  const ExecStatusType status = PQresultStatus(result.get());
  if (status == PGRES_COMMAND_OK || status == PGRES_TUPLES_OK) return result;
  const char* sqlstate = PQresultErrorField(result.get(), PG_DIAG_SQLSTATE);
  if (sqlstate != nullptr && is_setup_error(sqlstate)) {
    throw std::runtime_error(
        std::string(PQresultErrorField(result.get(), PG_DIAG_MESSAGE_PRIMARY)) +
        " (the database needs pg_tenure, and the role needs its admin level)");
  }
  fail();
}

void Outbox::fail() const {
  const std::string_view message = PQerrorMessage(connection_.get());
  throw DatabaseError(std::string(message.substr(0, message.find('\n'))));
}

}  // namespace tenure::mailer
