#pragma once

// Also compiled as C++17, with the WebSocket transport.

#include <chrono>

namespace epochwatch {

using Clock = std::chrono::steady_clock;
using Milliseconds = std::chrono::milliseconds;

}  // namespace epochwatch
