#include "schema/database.hpp"

#include <atomic>
#include <string_view>
#include <unordered_map>
#include <utility>

#include <pqxx/pqxx>

#include "schema/answer_watch.hpp"
#include "schema/migrate.hpp"
#include "schema/server_probe.hpp"

// Each of the libpqxx versions in use deprecates something that the others need.
#pragma GCC diagnostic ignored "-Wdeprecated-declarations"

namespace epochwatch {
namespace {

/// How much longer than the server's statement time-out an answer is waited for.
constexpr std::chrono::seconds kAnswerMargin{5};
constexpr std::chrono::hours kLongestMigration{6};

constexpr const char* kSharedSession =
    "the database is behind a pooler in transaction or statement mode, which loses epochwatch's locks and "
    "prepared statements. Use session mode (pool_mode = session), or connect directly";

/// The errors that follow when a pooler switches sessions: a prepared statement is missing or duplicated.
bool is_of_shared_session(std::string_view sqlstate) {
  return sqlstate == "26000" || sqlstate == "42P05";
}

bool is_select(std::string_view sql) {
  return sql.substr(std::min(sql.find_first_not_of(" \n"), sql.size())).starts_with("select");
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

struct Database::Session {
  explicit Session(const std::string& connection_string)
      : connection(connection_string), quiet(connection), watch(connection.sock(), [this, connection_string] {
          return probe_backend(connection_string, backend_pid);
        }) {
#if PQXX_VERSION_MAJOR < 7
    connection.inhibit_reactivation(true);  // a silent reconnect would lose the session's locks
#endif
  }

  /// Outside any transaction, and unprepared.
  pqxx::result run_bare(const std::string& sql) {
    pqxx::result result;
    await([&] { result = pqxx::nontransaction(connection).exec(sql); });
    return result;
  }

  /// Every exchange with the server goes through here.
  void await(const std::function<void()>& round_trip) { watch.await(answer_limit, round_trip); }

  /// Prepares `sql` once, and returns the statement's name. At the head, planning takes longer than running.
  const std::string& prepare(const std::string& sql) {
    if (const auto known = prepared.find(sql); known != prepared.end()) return known->second;
    std::string name = "statement_" + std::to_string(prepared.size());
    connection.prepare(name, sql);
    return prepared[sql] = std::move(name);
  }

  pqxx::connection connection;
  pqxx::quiet_errorhandler quiet;
  std::atomic<int> backend_pid = 0;
  AnswerWatch watch;
  AnswerWatch::Clock::duration answer_limit = kAnswerMargin;
  std::optional<pqxx::work> work;
  std::unordered_map<std::string, std::string> prepared;
  bool migrated = false;
};

Database::Database(std::string connection_string, std::uint32_t statement_timeout_ms)
    : connection_string_(std::move(connection_string)), statement_timeout_ms_(statement_timeout_ms) {}

Database::~Database() = default;

void Database::open() {
  session_ = std::make_unique<Session>(connection_string_);
  try {
    require_own_session();
    // A writer that freezes in mid-transaction must not hold up the others. Whoever has waited for a lock
    // must see what was committed meanwhile.
    session_->run_bare(
        "set idle_in_transaction_session_timeout = '20s'; set jit = off; "
        "set default_transaction_isolation = 'read committed'; set statement_timeout = 0; "
        "select set_config(name, '0', false) from pg_settings where name = 'transaction_timeout'");
    const std::chrono::milliseconds statement_timeout(statement_timeout_ms_);
    session_->answer_limit = statement_timeout + kAnswerMargin;
    if (needs_migration(*this)) {
      session_->answer_limit = kLongestMigration;
      migrate(*this, migration_obstacles_);
      session_->answer_limit = statement_timeout + kAnswerMargin;
    }
    session_->migrated = true;
    session_->run_bare("set statement_timeout = " + std::to_string(statement_timeout_ms_));
  } catch (...) {
    session_.reset();
    throw;
  }
}

void Database::require_own_session() {
  const auto backend_pid = [this] {
    // A pooler takes the login by itself, and may then hold the first statement for minutes.
    try {
      return std::string(session_->run_bare("select pg_backend_pid()").at(0).at(0).c_str());
    } catch (const pqxx::failure& error) {
      const auto* answer = dynamic_cast<const pqxx::sql_error*>(&error);
      if (answer != nullptr && !answer->sqlstate().empty()) throw;
      throw pqxx::broken_connection(
          "it takes the login and then does not answer, like a pooler whose server is down or whose pool is "
          "used up");
    }
  };
  // A pooler makes up the process id that it reports at login, so a mismatch gives the pooler away.
  session_->backend_pid = std::stoi(backend_pid());
  const bool pooled = session_->backend_pid != session_->connection.backendpid();
  if (pooled && pooler_shares_sessions(connection_string_, backend_pid)) throw DatabaseError(kSharedSession);
}

void Database::guarded(const std::function<void()>& action) {
  std::string reason;
  try {
    if (!session_) open();
    action();
    return;
  } catch (const pqxx::insufficient_privilege& error) {  // libpqxx gives this one no SQLSTATE
    throw DatabaseError("PostgreSQL: " + first_line(error) + ". The role should own the database");
  } catch (const pqxx::sql_error& error) {
    reason = first_line(error);
    if (is_of_shared_session(error.sqlstate())) throw DatabaseError(kSharedSession);
    if (!is_passing(error.sqlstate())) throw DatabaseError("PostgreSQL: " + reason);
  } catch (const pqxx::failure& error) {
    reason = first_line(error);
  }
  if (const auto silence = session_ ? session_->watch.cut_after() : std::nullopt)
    reason =
        "the connection gave no answer for " + std::to_string(silence->count()) + " s, so it was dropped";
  session_.reset();
  ++session_number_;
  throw DatabaseUnavailable(reason);
}

void Database::check_access() {
  for (bool refused_before = false;;) {
    try {
      query("select");
      return;
    } catch (const DatabaseUnavailable& error) {
      // Only a second refusal counts, since the server may have come up between the failure and the probe.
      if (!server_refuses_login(connection_string_)) throw;
      if (std::exchange(refused_before, true)) throw DatabaseError(error.what());
    }
  }
}

std::vector<SqlRow> Database::run_prepared(const std::string& sql, const std::vector<std::string>& params) {
  std::vector<SqlRow> rows;
  const auto read = [&](pqxx::transaction_base& work) {
    pqxx::result result;
    session_->await([&] { result = execute(work, session_->prepare(sql), params); });
    for (const auto& row : result) {
      auto& values = rows.emplace_back().values;
      for (const auto& field : row) {
        values.push_back(field.is_null() ? std::nullopt : std::optional<std::string>{field.c_str()});
      }
    }
  };
  if ((session_ && session_->work) || !is_select(sql)) {
    in_transaction([&] { read(*session_->work); });
  } else {
    // A lone select writes nothing, so it skips the three round trips of a transaction and its version guard.
    guarded([&] {
      pqxx::nontransaction work(session_->connection);
      read(work);
    });
  }
  return rows;
}

void Database::run_script(const std::string& sql) {
  in_transaction([&] { session_->await([&] { session_->work->exec(sql); }); });
}

void Database::in_transaction(const std::function<void()>& action) {
  if (session_ && session_->work) {
    guarded(action);
  } else {
    transaction(action);
  }
}

void Database::transaction(const std::function<void()>& body) {
  guarded([&] {
    try {
      session_->await([&] {
        session_->work.emplace(session_->connection);
        if (!session_->migrated) return;
        require_known_version(session_->work->exec(version_guard_sql()).at(0).at(0).as<std::size_t>(0));
      });
      body();
      session_->await([&] { session_->work->commit(); });
    } catch (...) {
      if (session_) session_->await([&] { session_->work.reset(); });
      throw;
    }
    session_->work.reset();
  });
}

}  // namespace epochwatch
