#include "indexer/head/writer_health.hpp"

#include <spdlog/spdlog.h>

namespace epochwatch {

void WriterHealth::record_database_answer(const std::string& problem) {
  const std::scoped_lock lock(mutex_);
  const bool was_unreachable = database_problem_ && !database_problem_->empty();
  if (was_unreachable && problem.empty()) spdlog::info("the database is back");
  if (!was_unreachable && !problem.empty()) spdlog::warn("waiting for the database: {}", problem);
  database_problem_ = problem;
  answered_at_ = Clock::now();
}

void WriterHealth::record_reading_chain() {
  record_database_answer("");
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
  if (!database_problem_->empty()) return "The database is unreachable.";
  return is_down ? "The database has stopped answering." : "";
}

std::string WriterHealth::chain_problem() const {
  const std::scoped_lock lock(mutex_);
  return chain_problem_.empty() ? "" : "The chain may have changed: " + chain_problem_ + '.';
}

}  // namespace epochwatch
