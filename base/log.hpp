#pragma once

#include <string>

namespace epochwatch {

/// Logs a warning, unless this process has logged the same one before. Thread-safe.
void warn_once(const std::string& text);

}  // namespace epochwatch
