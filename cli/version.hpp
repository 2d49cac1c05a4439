#pragma once

#include <string>

#include "schema/migrate.hpp"

namespace epochwatch {

/// Such as "epochwatch 0.2.0 (schema version 10)".
inline std::string describe_version() {
  return "epochwatch " EPOCHWATCH_VERSION " (schema version " + std::to_string(migration_files().size()) +
         ')';
}

}  // namespace epochwatch
