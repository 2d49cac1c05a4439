#pragma once

#include <string>
#include <string_view>

namespace epochwatch {

/// Checks a libpq connection string, URL or bare database name, and adds defaults for the time limits. Throws
/// std::invalid_argument, whose message quotes nothing that could be a password.
std::string complete_connection_string(std::string_view text);

}  // namespace epochwatch
