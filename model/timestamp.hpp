#pragma once

#include <chrono>
#include <string>

namespace epochwatch {

using Timestamp = std::chrono::sys_time<std::chrono::milliseconds>;

inline Timestamp current_time() {
  return std::chrono::floor<Timestamp::duration>(std::chrono::system_clock::now());
}

/// RFC 3339, in UTC.
std::string format_time(Timestamp time);

}  // namespace epochwatch
