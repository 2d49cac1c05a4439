#pragma once

// exporters/http/ serves the JSON API, /metrics, the health checks and the status page. Start with
// HttpApi::answer(), which routes a request and answers from the latest Snapshot, or from the database for
// history. bounded_server.hpp handles the sockets.

#include <atomic>
#include <functional>
#include <mutex>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>

#include "exporters/http/bounded_server.hpp"
#include "exporters/webhook/webhook_sender.hpp"
#include "model/snapshot.hpp"
#include "schema/database.hpp"

namespace epochwatch {

/// The names and contents of exporters/page/.
std::span<const std::pair<std::string_view, std::string_view>> page_files();

/// The routes of docs/api.md. Thread-safe.
class HttpApi {
 public:
  struct Sources {
    std::string version;
    std::string connection_string;
    std::function<Snapshot()> snapshot;
    std::function<std::optional<WebhookStatus>()> webhook;
  };

  explicit HttpApi(Sources sources);

  HttpResponse answer(const HttpRequest& request);

 private:
  HttpResponse answer_api(std::string_view route, const HttpRequest& request);
  HttpResponse answer_validator_epochs(const Snapshot& snapshot, const HttpRequest& request);
  std::string read_database(const Snapshot& snapshot, const std::function<std::string()>& read);

  Sources sources_;
  std::atomic<int> readers_ = 0;
  std::mutex mutex_;
  Database database_;
};

}  // namespace epochwatch
