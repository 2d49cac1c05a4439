#include "schema/server_probe.hpp"

#include <algorithm>
#include <array>
#include <memory>
#include <optional>

#include <libpq-fe.h>
#include <poll.h>

namespace epochwatch {
namespace {

using Probe = std::unique_ptr<PGconn, decltype(&PQfinish)>;

/// PgBouncer gives one code to all of its errors, and to those of its server.
constexpr std::string_view kPoolerCode = "08P01";
constexpr std::array<std::string_view, 12> kPoolerRefusals{
    "authentication failed", "no such ",     "does not exist",      "not allowed",
    "not permitted",         "pg_hba.conf",  "permission denied",   "login rejected",
    "wrong password type",   "SSL required", "unsupported startup", "no authentication method"};

/// libpq's words for a server that did not get as far as an answer.
constexpr std::array<std::string_view, 4> kNoAnswer{"timeout expired", "closed the connection unexpectedly",
                                                    "SSL SYSCALL error", "Connection reset"};

bool says_any(std::string_view message, const auto& phrases) {
  return std::ranges::any_of(
      phrases, [&](std::string_view phrase) { return message.find(phrase) != std::string_view::npos; });
}

/// In a verbose message the SQLSTATE follows the severity, as in "FATAL:  53300: sorry".
std::optional<std::string_view> find_sqlstate(std::string_view message) {
  constexpr std::string_view kBefore = ":  ";
  constexpr std::size_t kLength = 5;
  const std::size_t at = message.find(kBefore);
  if (at == std::string_view::npos) return std::nullopt;
  message.remove_prefix(at + kBefore.size());
  if (message.find(':') != kLength) return std::nullopt;
  return message.substr(0, kLength);
}

/// The one value that `sql` selects. Nothing if the answer is slow, as from a pool with no connection to
/// spare.
std::optional<std::string> ask(PGconn* probe, const std::string& sql) {
  constexpr int kPatienceMs = 1000;
  if (PQsendQuery(probe, sql.c_str()) == 0) return std::nullopt;
  for (std::optional<std::string> value;;) {
    while (PQisBusy(probe) != 0) {
      pollfd watch{.fd = PQsocket(probe), .events = POLLIN};
      if (poll(&watch, 1, kPatienceMs) <= 0 || PQconsumeInput(probe) == 0) return std::nullopt;
    }
    const std::unique_ptr<PGresult, decltype(&PQclear)> result(PQgetResult(probe), PQclear);
    if (!result) return value;
    if (PQntuples(result.get()) == 1) value = PQgetvalue(result.get(), 0, 0);
  }
}

}  // namespace

bool is_passing(std::string_view sqlstate) {
  // Connection trouble, a read-only standby, a deadlock, a lack of resources, a lock or statement time-out,
  // a shutdown, an I/O error.
  constexpr std::array<std::string_view, 8> kPrefixes{"08", "25006", "25P03", "40",
                                                      "53", "55P03", "57",    "58"};
  return sqlstate.empty() || std::ranges::any_of(kPrefixes, [&](std::string_view prefix) {
           return sqlstate.starts_with(prefix);
         });
}

bool server_refuses_login(const std::string& connection_string) {
  const Probe probe(PQconnectdb(connection_string.c_str()), PQfinish);
  if (PQstatus(probe.get()) == CONNECTION_OK) return false;
  // The SQLSTATE of a failed login, unlike its text, never varies, but only a verbose message includes it.
  PQsetErrorVerbosity(probe.get(), PQERRORS_VERBOSE);
  PQreset(probe.get());
  if (PQstatus(probe.get()) == CONNECTION_OK) return false;

  const std::string_view message = PQerrorMessage(probe.get());
  const auto sqlstate = find_sqlstate(message);
  if (sqlstate) return sqlstate == kPoolerCode ? says_any(message, kPoolerRefusals) : !is_passing(*sqlstate);
  // What is left is libpq's own objection, such as to a missing password or to a certificate.
  return !says_any(message, kNoAnswer) && PQping(connection_string.c_str()) == PQPING_OK;
}

bool pooler_shares_sessions(const std::string& connection_string,
                            const std::function<std::string()>& backend_pid) {
  // A round-robin pool gives one client two different backends. A pool that reuses the last backend gives two
  // clients the same backend. One round exposes an idle pool of either kind, and a busy pool may take more.
  constexpr int kRounds = 4;
  const Probe other(PQconnectdb(connection_string.c_str()), PQfinish);
  const std::string ours = backend_pid();
  for (int round = 0; round < kRounds; ++round) {
    if (backend_pid() != ours) return true;
    const auto theirs = ask(other.get(), "select pg_backend_pid()");
    if (!theirs) return backend_pid() != ours;
    if (theirs == ours) return true;
  }
  return false;
}

BackendState probe_backend(const std::string& connection_string, int backend_pid) {
  const Probe probe(PQconnectdb(connection_string.c_str()), PQfinish);
  const auto state = ask(probe.get(), R"(
    select max(case when wait_event_type = 'Lock' then 'blocked' when state not like 'idle%' then 'running' end)
    from pg_stat_activity where pid = )" + std::to_string(backend_pid));
  if (!state) return BackendState::unknown;
  if (state->empty()) return BackendState::idle;
  return state == "blocked" ? BackendState::blocked : BackendState::running;
}

}  // namespace epochwatch
