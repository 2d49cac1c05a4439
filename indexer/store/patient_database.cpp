#include "indexer/store/patient_database.hpp"

#include <spdlog/spdlog.h>

#include "schema/database.hpp"
#include "tasks/backoff.hpp"
#include "tasks/waiting.hpp"

namespace epochwatch {

void wait_for_database(const std::function<void()>& action, const std::stop_token& stop) {
  Backoff backoff(Milliseconds(50), std::chrono::seconds(2));
  for (bool waited = false;; waited = true) {
    try {
      action();
      if (waited) spdlog::info("the database is back");
      return;
    } catch (const DatabaseUnavailable& error) {
      if (!waited) spdlog::warn("waiting for the database: {}", error.what());
    }
    sleep_for(backoff.next(), stop);
  }
}

}  // namespace epochwatch
