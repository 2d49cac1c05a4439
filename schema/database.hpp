#pragma once

// This folder holds all of the SQL. Start at Database, below, which is one thread's connection, and then read
// migrations/ for the tables. Each *_store.hpp file reads and writes the tables of one subject, in the types
// of model/. migrate.hpp brings an older database up to date.

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <set>
#include <stdexcept>
#include <string>
#include <vector>

#include "schema/sql_text.hpp"

namespace epochwatch {

/// A failure that trying again will not fix.
class DatabaseError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// The database is down, full, busy or silent. The connection is dropped, and the next use opens another.
class DatabaseUnavailable : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// A migration has to wait, as for a reader that holds its tables.
class MigrationPutOff : public DatabaseUnavailable {
 public:
  using DatabaseUnavailable::DatabaseUnavailable;
};

struct SqlRow {
  std::vector<std::optional<std::string>> values;

  [[nodiscard]] std::string text(std::size_t column) const { return values.at(column).value_or(""); }
  [[nodiscard]] bool flag(std::size_t column) const { return values.at(column) == "t"; }
  [[nodiscard]] std::optional<bool> optional_flag(std::size_t column) const {
    return values.at(column) ? std::optional{flag(column)} : std::nullopt;
  }

  template <typename Number = std::uint64_t>
  [[nodiscard]] std::optional<Number> optional_number(std::size_t column) const {
    const auto& value = values.at(column);
    return value ? std::optional{static_cast<Number>(std::stoull(*value))} : std::nullopt;
  }

  /// 0 for null.
  template <typename Number = std::uint64_t>
  [[nodiscard]] Number number(std::size_t column) const {
    return optional_number<Number>(column).value_or(0);
  }
};

/// One thread's connection. It opens on first use, and brings the schema up to date each time that it opens.
/// Once a newer epochwatch has migrated the database, every use throws DatabaseError and changes nothing.
class Database {
 public:
  /// Takes the result of complete_connection_string().
  explicit Database(std::string connection_string, std::uint32_t statement_timeout_ms = 60'000);
  Database(const Database&) = delete;
  Database& operator=(const Database&) = delete;
  ~Database();

  /// Opens the connection. Throws DatabaseError if a running server refuses it, as for a wrong password.
  void check_access();

  /// `sql` stays prepared for as long as the connection lasts, so whatever varies belongs in `values`, which
  /// add_sql_param() turns into $1 and up.
  std::vector<SqlRow> query(const std::string& sql, const auto&... values) {
    std::vector<std::string> params;
    (add_sql_param(params, values), ...);
    return run_prepared(sql, params);
  }
  /// For a statement that always gives a row.
  SqlRow query_one(const std::string& sql, const auto&... values) { return query(sql, values...).at(0); }
  /// Runs statements that take no parameters.
  void run_script(const std::string& sql);
  /// Commits the queries that `body` makes, unless it throws. Any other query is a transaction of its own.
  void transaction(const std::function<void()>& body);

  /// Changes whenever the connection is lost, and with it the session's locks.
  [[nodiscard]] std::uint64_t session_number() const { return session_number_; }

 private:
  struct Session;

  std::vector<SqlRow> run_prepared(const std::string& sql, const std::vector<std::string>& params);
  void open();
  void require_own_session();
  void guarded(const std::function<void()>& action);
  void in_transaction(const std::function<void()>& action);

  std::string connection_string_;
  std::uint32_t statement_timeout_ms_;
  std::unique_ptr<Session> session_;
  std::uint64_t session_number_ = 0;
  std::set<std::string> migration_obstacles_;
};

}  // namespace epochwatch
