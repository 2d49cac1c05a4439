#include "schema/database.hpp"

#include <algorithm>
#include <array>
#include <string_view>
#include <unordered_map>
#include <utility>

#include <pqxx/pqxx>

#include "schema/connection_string.hpp"
#include "schema/migrate.hpp"

// Each of the libpqxx versions in use deprecates something that the others need.
#pragma GCC diagnostic ignored "-Wdeprecated-declarations"

namespace epochwatch {
namespace {

/// Connection trouble, a read-only standby, a deadlock, a lack of resources, a lock or statement time-out,
/// a shutdown, an I/O error.
bool is_passing(std::string_view sqlstate) {
  constexpr std::array<std::string_view, 8> kPrefixes{"08", "25006", "25P03", "40",
                                                      "53", "55P03", "57",    "58"};
  return sqlstate.empty() || std::ranges::any_of(kPrefixes, [&](std::string_view prefix) {
           return sqlstate.starts_with(prefix);
         });
}

std::string first_line(const std::exception& error) {
  const std::string_view text = error.what();
  // libpqxx 6.4 trips over a lost connection before it can report one.
  if (text.starts_with("Could not obtain client encoding")) return "the connection was lost";
  return std::string(text.substr(0, text.find('\n')));
}

pqxx::result execute(pqxx::transaction_base& work, const std::string& statement,
                     const std::vector<std::string>& params) {
#if PQXX_VERSION_MAJOR >= 7
  pqxx::params list;
  list.append_multi(params);
  return work.exec_prepared(statement, list);
#else
  return work.exec_prepared(statement, pqxx::prepare::make_dynamic_params(params));
#endif
}

}  // namespace

std::optional<std::uint64_t> SqlRow::optional_number(std::size_t column) const {
  const auto& value = values.at(column);
  return value ? std::optional<std::uint64_t>{std::stoull(*value)} : std::nullopt;
}

struct Database::Session {
  explicit Session(const std::string& connection_string) : connection(connection_string), quiet(connection) {
#if PQXX_VERSION_MAJOR < 7
    connection.inhibit_reactivation(true);  // a silent reconnect would lose the session's locks
#endif
  }

  pqxx::result run(const std::function<pqxx::result(pqxx::transaction_base&)>& statement) {
    if (work) return statement(*work);
    pqxx::nontransaction autocommit(connection);
    return statement(autocommit);
  }

  /// The name of `sql` as a prepared statement. At the head, planning would take longer than running.
  const std::string& prepare(const std::string& sql) {
    if (const auto known = prepared.find(sql); known != prepared.end()) return known->second;
    std::string name = "statement_" + std::to_string(prepared.size());
    connection.prepare(name, sql);
    return prepared[sql] = std::move(name);
  }

  pqxx::connection connection;
  pqxx::quiet_errorhandler quiet;
  std::optional<pqxx::work> work;
  std::unordered_map<std::string, std::string> prepared;
};

Database::Database(std::string connection_string, std::uint32_t statement_timeout_ms)
    : connection_string_(std::move(connection_string)), statement_timeout_ms_(statement_timeout_ms) {}

Database::~Database() = default;

void Database::open() {
  session_ = std::make_unique<Session>(connection_string_);
  try {
    // A writer that freezes in mid-transaction must not hold up the others.
    run_script("set idle_in_transaction_session_timeout = '20s'; set jit = off");
    migrate(*this);
    run_script("set statement_timeout = " + std::to_string(statement_timeout_ms_));
  } catch (...) {
    session_.reset();
    throw;
  }
}

void Database::guarded(const std::function<void()>& action) {
  std::string reason;
  try {
    if (!session_) open();
    action();
    return;
  } catch (const pqxx::sql_error& error) {
    reason = first_line(error);
    if (!is_passing(error.sqlstate())) throw DatabaseError("PostgreSQL: " + reason);
  } catch (const pqxx::failure& error) {
    reason = first_line(error);
  }
  session_.reset();
  ++session_number_;
  throw DatabaseUnavailable(reason);
}

void Database::check_access() {
  for (bool server_was_up = false;;) {
    try {
      query("select");
      return;
    } catch (const DatabaseUnavailable& error) {
      // libpq has no code for a refusal. It is one if the server was up both before and after.
      const bool crowded = std::string_view(error.what()).find("too many") != std::string_view::npos;
      if (crowded || !server_accepts_connections(connection_string_)) throw;
      if (std::exchange(server_was_up, true)) throw DatabaseError(error.what());
    }
  }
}

std::vector<SqlRow> Database::query(const std::string& sql, const std::vector<std::string>& params) {
  std::vector<SqlRow> rows;
  guarded([&] {
    const std::string& statement = session_->prepare(sql);
    for (const auto& row : session_->run([&](auto& work) { return execute(work, statement, params); })) {
      auto& values = rows.emplace_back().values;
      for (const auto& field : row) {
        values.push_back(field.is_null() ? std::nullopt : std::optional<std::string>{field.c_str()});
      }
    }
  });
  return rows;
}

void Database::run_script(const std::string& sql) {
  guarded([&] { session_->run([&](auto& work) { return work.exec(sql); }); });
}

void Database::transaction(const std::function<void()>& body) {
  guarded([&] {
    session_->work.emplace(session_->connection);
    try {
      body();
      session_->work->commit();
    } catch (...) {
      if (session_) session_->work.reset();
      throw;
    }
    session_->work.reset();
  });
}

}  // namespace epochwatch
