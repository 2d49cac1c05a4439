#include "schema/migrate.hpp"

#include <fmt/core.h>

namespace epochwatch {
namespace {

constexpr const char* kMigrationLock = "hashtext('epochwatch migration'), 0";
constexpr const char* kSelectVersion = "select max(version) from epochwatch.migrations";

constexpr const char* kCreateLedger = R"(
  create table epochwatch.migrations (
    version    integer primary key,
    name       text not null,
    applied_at timestamptz not null default now()
  );
  comment on table epochwatch.migrations is 'The migrations that have been applied.';
  comment on column epochwatch.migrations.version is 'Its number. The highest is the format of this database.';
  comment on column epochwatch.migrations.name is 'Its file.';
  comment on column epochwatch.migrations.applied_at is 'When it was applied.')";

// These read the catalog as tables, since a lookup by name can miss what another process has just created.
bool has_schema(Database& database) {
  return !database.query("select from pg_namespace where nspname = 'epochwatch'").empty();
}

bool has_ledger(Database& database) {
  return !database.query("select from pg_tables where (schemaname, tablename) = ('epochwatch', 'migrations')")
              .empty();
}

std::size_t read_version(Database& database) {
  if (!has_ledger(database)) return 0;
  const std::size_t version = database.query(kSelectVersion).at(0).number(0);
  require_known_version(version);
  return version;
}

void require_fit_server(Database& database) {
  const SqlRow server =
      database.query("select current_setting('server_version_num'), current_setting('server_encoding')")
          .at(0);
  if (server.number(0) < 150'000) throw DatabaseError("epochwatch needs PostgreSQL 15 or later");
  if (server.text(1) != "UTF8" && server.text(1) != "SQL_ASCII") {
    throw DatabaseError("the database's encoding is " + server.text(1) + ", and subnet names need UTF8");
  }
}

}  // namespace

const std::string& version_guard_sql() {
  // Two statements, so that the second sees a migration that the first has waited for.
  static const std::string sql =
      fmt::format("select pg_advisory_xact_lock_shared({}); {}", kMigrationLock, kSelectVersion);
  return sql;
}

void require_known_version(std::size_t version) {
  if (version <= migration_files().size()) return;
  throw DatabaseError(fmt::format(
      "the database was migrated by a newer epochwatch: its format is {}, and this one knows up to {}. "
      "Upgrade this one",
      version, migration_files().size()));
}

void migrate(Database& database) {
  const auto files = migration_files();
  if (read_version(database) == files.size()) return;
  require_fit_server(database);
  database.transaction([&] {
    database.query(fmt::format("select pg_advisory_xact_lock({})", kMigrationLock));
    if (!has_schema(database)) database.run_script("create schema epochwatch");
    if (!has_ledger(database)) database.run_script(kCreateLedger);
    for (std::size_t version = read_version(database); version < files.size(); ++version) {
      database.run_script(std::string(files[version].second));
      database.query("insert into epochwatch.migrations (version, name) values ($1, $2)",
                     {std::to_string(version + 1), std::string(files[version].first)});
    }
  });
}

}  // namespace epochwatch
