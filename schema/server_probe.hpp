#pragma once

// What libpqxx cannot find out about a server, asked on a connection of its own.

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>

namespace epochwatch {

/// Whether an error with this SQLSTATE may be temporary. An error without a code is a lost connection.
bool is_passing(std::string_view sqlstate);

/// Whether a running server rejects this login for good, as for a wrong password. False for a server that is
/// down, starting or full, and for a pooler that cannot reach its server.
bool server_refuses_login(const std::string& connection_string);

/// Whether a pooler hands its server connections from client to client between transactions. `backend_pid`
/// runs pg_backend_pid() on the caller's connection to the pooler, outside any transaction.
bool pooler_shares_sessions(const std::string& connection_string,
                            const std::function<std::string()>& backend_pid);

/// What the server process behind a connection is doing. A process that is gone counts as idle.
enum class BackendState : std::uint8_t { running, blocked, idle, unknown };

BackendState probe_backend(const std::string& connection_string, int backend_pid);

}  // namespace epochwatch
