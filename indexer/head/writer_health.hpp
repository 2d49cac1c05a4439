#pragma once

#include <mutex>
#include <optional>
#include <string>

#include "schema/database.hpp"
#include "tasks/clock.hpp"

namespace epochwatch {

/// What keeps the head from being stored, for the log and for /readyz. "" means no problem. Thread-safe.
class WriterHealth {
 public:
  /// Null if the database answered.
  void record_database_answer(const DatabaseUnavailable* problem);
  /// The writer is waiting for a node, so the database's silence means nothing until its next answer.
  void record_reading_chain();
  void record_chain_problem(const std::string& problem);

  /// Whether the last attempt failed, or the database has long been silent.
  [[nodiscard]] bool is_database_down() const;
  [[nodiscard]] std::string database_problem() const;
  [[nodiscard]] std::string chain_problem() const;

 private:
  mutable std::mutex mutex_;
  std::optional<std::string> database_problem_;  // as /readyz says it; none until the first attempt is over
  std::optional<Clock::time_point> answered_at_ = Clock::now();
  std::string chain_problem_;
};

}  // namespace epochwatch
