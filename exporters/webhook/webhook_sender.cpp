#include "exporters/webhook/webhook_sender.hpp"

#include <algorithm>
#include <condition_variable>
#include <mutex>

#include <spdlog/spdlog.h>

namespace epochwatch {
namespace {

using namespace std::chrono_literals;
using std::chrono::milliseconds;

constexpr milliseconds kIdlePause = 250ms;
constexpr milliseconds kLease = kWebhookTimeout + 5s;
constexpr milliseconds kLongestRetry = 5min;

}  // namespace

WebhookSender::WebhookSender(Webhook webhook, std::string connection_string)
    : webhook_(std::move(webhook)), database_(std::move(connection_string)) {}

void WebhookSender::run(const std::stop_token& stop) {
  std::mutex mutex;
  std::condition_variable_any sleeper;
  while (!stop.stop_requested()) {
    milliseconds pause = 1s;
    try {
      expire_old_messages();
      pause = send_next(stop);
    } catch (const DatabaseUnavailable&) {  // NOLINT(bugprone-empty-catch): the indexer reports it
    }
    std::unique_lock lock(mutex);
    sleeper.wait_for(lock, stop, pause, [] { return false; });
  }
}

milliseconds WebhookSender::send_next(const std::stop_token& stop) {
  pending_ = count_undelivered(database_, webhook_.destination);
  const auto message = pending_ > 0 ? lease_message(database_, webhook_.destination, kLease) : std::nullopt;
  if (!message) return kIdlePause;

  const auto failure = post(webhook_, *message, stop);
  if (!failure) {
    record_delivery(database_, *message);
    ++delivered_;
    return 0ms;
  }
  const milliseconds backoff =
      std::min<milliseconds>(500ms * (1 << std::min(message->attempts, 10U)), kLongestRetry);
  const milliseconds retry_after = std::max<milliseconds>(backoff, failure->retry_after);
  record_failure(database_, *message, failure->reason, retry_after);
  ++failed_;
  spdlog::warn("the webhook at {} did not take {}: {}. Trying again in {} s", webhook_.host, message->id,
               failure->reason, retry_after / 1s);
  // A receiver that names a wait means it for every message.
  return std::max<milliseconds>(kIdlePause, failure->retry_after);
}

void WebhookSender::expire_old_messages() {
  if (std::chrono::steady_clock::now() < expire_at_) return;
  if (const std::uint64_t lost = expire_messages(database_); lost > 0) {
    spdlog::error("giving up on {} webhook messages that could not be delivered in 7 days", lost);
  }
  expire_at_ = std::chrono::steady_clock::now() + 1h;
}

}  // namespace epochwatch
