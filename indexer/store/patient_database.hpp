#pragma once

#include <functional>
#include <stop_token>

namespace epochwatch {

/// Retries `action` for as long as it throws DatabaseUnavailable, and logs the wait once. Throws Stopped.
void wait_for_database(const std::function<void()>& action, const std::stop_token& stop);

}  // namespace epochwatch
