#pragma once

#include <set>
#include <span>
#include <string>
#include <string_view>
#include <utility>

#include "schema/database.hpp"

namespace epochwatch {

/// The names and contents of schema/migrations/*.sql, in order. A migration's version is its place, from 1.
std::span<const std::pair<std::string_view, std::string_view>> migration_files();

/// Throws DatabaseError if the database has newer migrations than ours.
bool needs_migration(Database& database);

/// Applies the migrations that the database lacks, all or none. Readers queue up behind a migration that
/// waits for a table, so a waiting migration soon gives up and throws MigrationPutOff. `obstacles` keeps
/// the transactions that were using the tables, and no new attempt is made until they have all ended.
void migrate(Database& database, std::set<std::string>& obstacles);

/// Statements that hold off migrations until their transaction ends, and then select the database's version.
const std::string& version_guard_sql();

/// Throws DatabaseError if `version` is of a newer epochwatch.
void require_known_version(std::size_t version);

}  // namespace epochwatch
