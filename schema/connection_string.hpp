#pragma once

#include <string>
#include <string_view>

namespace epochwatch {

/// Checks a libpq connection string, URL or bare database name, and adds the time limits that it leaves open.
/// Throws std::invalid_argument, whose message quotes nothing that could be a password.
std::string complete_connection_string(std::string_view text);

}  // namespace epochwatch
