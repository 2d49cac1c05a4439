#include "indexer/head/writer_health.hpp"

#include <spdlog/spdlog.h>

namespace epochwatch {

void WriterHealth::record_database_answer(const DatabaseUnavailable* problem) {
  const std::scoped_lock lock(mutex_);
  const bool was_down = !database_problem_.value_or("").empty();
  if (problem == nullptr) {
    if (was_down) spdlog::info("the database is back");
    database_problem_ = "";
  } else {
    if (!was_down) spdlog::warn("waiting for the database: {}", problem->what());
    const bool is_migrating = dynamic_cast<const MigrationPutOff*>(problem) != nullptr;
    database_problem_ = is_migrating ? "The database waits to be migrated. The log says for what."
                                     : "The database is unreachable.";
  }
  answered_at_ = Clock::now();
}

void WriterHealth::record_reading_chain() {
  record_database_answer(nullptr);
  const std::scoped_lock lock(mutex_);
  answered_at_.reset();
}

void WriterHealth::record_chain_problem(const std::string& problem) {
  const std::scoped_lock lock(mutex_);
  if (chain_problem_.empty() && !problem.empty()) spdlog::error("{}", problem);
  chain_problem_ = problem;
}

bool WriterHealth::is_database_down() const {
  constexpr std::chrono::seconds kSilenceLimit{10};
  const std::scoped_lock lock(mutex_);
  return !database_problem_.value_or("").empty() ||
         (answered_at_ && Clock::now() - *answered_at_ > kSilenceLimit);
}

std::string WriterHealth::database_problem() const {
  const bool is_down = is_database_down();
  const std::scoped_lock lock(mutex_);
  if (!database_problem_) return "The database has not answered yet.";
  if (!database_problem_->empty()) return *database_problem_;
  return is_down ? "The database has stopped answering." : "";
}

std::string WriterHealth::chain_problem() const {
  const std::scoped_lock lock(mutex_);
  return chain_problem_.empty() ? "" : "The chain may have changed: " + chain_problem_ + '.';
}

}  // namespace epochwatch
