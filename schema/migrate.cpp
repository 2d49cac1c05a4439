#include "schema/migrate.hpp"

#include <fmt/core.h>
#include <spdlog/spdlog.h>

#include "base/log.hpp"
#include "base/text.hpp"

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
  const std::size_t version = database.query_one(kSelectVersion).number(0);
  require_known_version(version);
  return version;
}

void require_fit_server(Database& database) {
  const SqlRow server =
      database.query_one("select current_setting('server_version_num'), current_setting('server_encoding')");
  if (server.number(0) < 150'000) throw DatabaseError("epochwatch needs PostgreSQL 15 or later");
  if (server.text(1) != "UTF8" && server.text(1) != "SQL_ASCII") {
    throw DatabaseError("the database's encoding is " + server.text(1) + ", and subnet names need UTF8");
  }
}

/// Throws MigrationPutOff if any of the `earlier` transactions still uses our tables. Otherwise returns
/// the transactions that use the tables now.
std::set<std::string> require_ended(Database& database, const std::set<std::string>& earlier) {
  std::set<std::string> transactions;
  std::string names;
  for (const SqlRow& row : database.query(R"(
         select distinct virtualtransaction, pid, coalesce(nullif(application_name, ''), usename, 'a transaction')
         from pg_locks join pg_class on pg_class.oid = relation left join pg_stat_activity using (pid)
         where granted and relnamespace = to_regnamespace('epochwatch')
           and database = (select oid from pg_database where datname = current_database())
         order by pid)")) {
    transactions.insert(row.text(0));
    if (earlier.contains(row.text(0)))
      names +=
          fmt::format("{}{} (process {})", names.empty() ? "" : ", ", printable(row.text(2)), row.text(1));
  }
  if (names.empty()) return transactions;
  const std::string reason = "the migration waits for the tables, which are in use by " + names;
  warn_once(reason);
  throw MigrationPutOff(reason);
}

void lock_out_other_processes(Database& database) {
  if (database.query_one(fmt::format("select pg_try_advisory_xact_lock({})", kMigrationLock)).flag(0)) return;
  spdlog::info("the migration waits for another epochwatch, which is migrating or writing");
  database.run_script(
      fmt::format("set local lock_timeout = 0; select pg_advisory_xact_lock({})", kMigrationLock));
}

void apply_migration(Database& database, std::size_t version) {
  const auto& [name, sql] = migration_files()[version - 1];
  try {
    database.run_script(std::string(sql));
  } catch (const DatabaseUnavailable& error) {
    throw MigrationPutOff(fmt::format("the migration {} is put off: {}", name, error.what()));
  }
  database.query("insert into epochwatch.migrations (version, name) values ($1, $2)", version,
                 std::string(name));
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

bool needs_migration(Database& database) {
  return read_version(database) < migration_files().size();
}

void migrate(Database& database, std::set<std::string>& obstacles) {
  const auto files = migration_files();
  require_fit_server(database);
  obstacles = require_ended(database, obstacles);
  std::size_t from = 0;
  database.transaction([&] {
    lock_out_other_processes(database);
    // A little longer than the second after which autovacuum gives way.
    database.run_script("set local lock_timeout = '1200ms'");
    if (!has_schema(database)) database.run_script("create schema epochwatch");
    if (!has_ledger(database)) database.run_script(kCreateLedger);
    from = read_version(database);
    for (std::size_t version = from + 1; version <= files.size(); ++version) {
      if (from > 0)
        spdlog::info("migrating the database to schema version {} of {}: {}", version, files.size(),
                     files[version - 1].first);
      apply_migration(database, version);
    }
  });
  if (from < files.size()) spdlog::info("the database now has schema version {}", files.size());
}

}  // namespace epochwatch
