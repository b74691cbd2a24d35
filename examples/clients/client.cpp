// pg_tenure from libpq, with a pool. Connects through the PG* variables; see schema.sql.
//
//   g++ -std=c++20 client.cpp $(pkg-config --cflags --libs libpq) -o client
#include <libpq-fe.h>

#include <iostream>
#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

namespace {

enum Format { kText = 0, kBinary = 1 };

struct DatabaseError : std::runtime_error {
  DatabaseError(const char* message, const char* code)
      : std::runtime_error(message), sqlstate(code != nullptr ? code : "") {}
  std::string sqlstate;
};

class Connection {
 public:
  Connection() {
    if (PQstatus(conn_.get()) != CONNECTION_OK) throw DatabaseError(last_error(), nullptr);
  }

  // The first value of the result. Parameters and result share one format.
  std::string query(const char* sql, const std::vector<std::string>& parameters = {},
                    Format format = kText) {
    std::vector<const char*> values;
    std::vector<int> lengths;
    for (const std::string& parameter : parameters) {
      values.push_back(parameter.c_str());
      lengths.push_back(static_cast<int>(parameter.size()));
    }
    const std::vector<int> formats(values.size(), format);
    const std::unique_ptr<PGresult, void (*)(PGresult*)> result(
        PQexecParams(conn_.get(), sql, static_cast<int>(values.size()), nullptr, values.data(),
                     lengths.data(), formats.data(), format),
        PQclear);
    if (PQresultStatus(result.get()) == PGRES_FATAL_ERROR) {
      throw DatabaseError(last_error(), PQresultErrorField(result.get(), PG_DIAG_SQLSTATE));
    }
    if (PQntuples(result.get()) == 0) return {};
    return {PQgetvalue(result.get(), 0, 0), static_cast<size_t>(PQgetlength(result.get(), 0, 0))};
  }

 private:
  const char* last_error() { return PQerrorMessage(conn_.get()); }

  std::unique_ptr<PGconn, void (*)(PGconn*)> conn_{PQconnectdb(""), PQfinish};
};

// Hands its connections out in turn, for a program with one thread.
class Pool {
 public:
  explicit Pool(size_t size) : connections_(size) {}

  Connection& next() { return connections_[turn_++ % connections_.size()]; }

  // Runs `work` in a transaction in which `user` acts. The identity ends with it.
  template <class Work>
  void acting_as(const std::string& user, Work work) {
    Connection& conn = next();
    conn.query("BEGIN");
    try {
      conn.query("SELECT tenure.act_as($1)", {user});
      work(conn);
      conn.query("COMMIT");
    } catch (...) {
      conn.query("ROLLBACK");
      throw;
    }
  }

 private:
  std::vector<Connection> connections_;
  size_t turn_ = 0;
};

void run() {
  const char* titles =
      "SELECT coalesce(string_agg(title, ', ' ORDER BY title), 'nothing') FROM docs";
  const char* check = "SELECT tenure.has_permission($1, $2)";
  Pool pool(2);

  for (const char* user : {"alice", "bob"}) {
    pool.acting_as(user, [&](Connection& conn) {
      std::cout << user << " reads " << conn.query(titles) << '\n';
    });
  }

  pool.acting_as("bob", [&](Connection& conn) {
    // As text, a scope is a path or a uuid.
    const bool reads = conn.query(check, {"DOC.READ", "acme/web"}) == "t";
    std::cout << "text: bob may read: " << (reads ? "yes" : "no") << '\n';

    // In binary, a scope is the 16 bytes of its uuid, and a permission is its name.
    const std::string web = conn.query("SELECT id FROM tenure.projects", {}, kBinary);
    const bool writes = conn.query(check, {"DOC.WRITE", web}, kBinary).at(0) != 0;
    std::cout << "binary: bob may write: " << (writes ? "yes" : "no") << '\n';
  });

  try {
    pool.acting_as("bob", [](Connection& conn) {
      conn.query("SELECT tenure.create_project($1, $2)", {"acme", "Skunkworks"});
    });
  } catch (const DatabaseError& error) {
    std::cout << "bob creates a project: refused with " << error.sqlstate << '\n';
  }

  std::cout << "the next borrower reads " << pool.next().query(titles) << '\n';
}

}  // namespace

int main() {
  try {
    run();
    return 0;
  } catch (const std::exception& error) {
    std::cerr << error.what();
    return 1;
  }
}
