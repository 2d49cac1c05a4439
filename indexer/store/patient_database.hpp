#pragma once

#include <functional>
#include <stop_token>

namespace epochwatch {

/// Runs `action` again until it does not throw DatabaseUnavailable, saying once that it waits. Throws
/// Stopped.
void wait_for_database(const std::function<void()>& action, const std::stop_token& stop);

}  // namespace epochwatch
