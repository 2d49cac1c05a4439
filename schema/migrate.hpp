#pragma once

#include <span>
#include <string>
#include <string_view>
#include <utility>

#include "schema/database.hpp"

namespace epochwatch {

/// The names and contents of schema/migrations/*.sql, in order. A migration's version is its place, from 1.
std::span<const std::pair<std::string_view, std::string_view>> migration_files();

/// Applies the migrations that the database lacks, all or none. Throws DatabaseError if it has newer ones.
void migrate(Database& database);

/// Statements that hold off migrations until their transaction ends, and then select the database's version.
const std::string& version_guard_sql();

/// Throws DatabaseError if `version` is of a newer epochwatch.
void require_known_version(std::size_t version);

}  // namespace epochwatch
