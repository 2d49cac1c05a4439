#pragma once

#include <chrono>
#include <string>

namespace epochwatch {

using Timestamp = std::chrono::sys_time<std::chrono::milliseconds>;

/// RFC 3339, in UTC.
std::string format_time(Timestamp time);

}  // namespace epochwatch
