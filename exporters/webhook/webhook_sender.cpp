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

void log_delivery_failure(const std::string& host, const OutboxMessage& message,
                          const DeliveryDecision& decision) {
  const auto seconds = [](milliseconds wait) {
    return std::chrono::ceil<std::chrono::seconds>(wait).count();
  };
  switch (decision.outcome) {
    case DeliveryOutcome::delivered: break;
    case DeliveryOutcome::failed:
      spdlog::warn("the webhook at {} did not take {}: {}. Trying again in {} s", host, message.id,
                   decision.reason, seconds(decision.retry_after));
      break;
    case DeliveryOutcome::set_aside:
      spdlog::warn("the webhook at {} rejects {}: {}. Later messages go ahead, and it is tried again in {} s",
                   host, message.id, decision.reason, seconds(decision.retry_after));
      break;
    case DeliveryOutcome::refused:
      spdlog::error(
          "the webhook at {} refuses messages: {}. Check its URL and its permissions. All messages wait "
          "for {} s",
          host, decision.reason, seconds(decision.hold));
      break;
    case DeliveryOutcome::deleted:
      spdlog::error(
          "the webhook at {} was deleted, or its URL is wrong: {}. Nothing more is posted to it. Start "
          "again with a new --webhook",
          host, decision.reason);
      break;
  }
}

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
  // A long hold is slept in pieces, to keep the count above current.
  if (const auto now = std::chrono::steady_clock::now(); now < hold_until_)
    return std::min(std::chrono::ceil<milliseconds>(hold_until_ - now), kIdlePause);
  const auto message = pending_ > 0 ? lease_message(database_, webhook_.destination, kLease) : std::nullopt;
  if (!message) return kIdlePause;

  const DeliveryDecision decision = decide_delivery(webhook_, post(webhook_, *message, stop),
                                                    {.attempts = message->attempts, .refusals = refusals_});
  // The hold comes first, as it has to apply even if the database is unreachable.
  hold_until_ = decision.outcome == DeliveryOutcome::deleted
                    ? std::chrono::steady_clock::time_point::max()
                    : std::chrono::steady_clock::now() + decision.hold;
  record(*message, decision);
  return 0ms;
}

void WebhookSender::record(const OutboxMessage& message, const DeliveryDecision& decision) {
  if (decision.outcome == DeliveryOutcome::delivered) {
    refusals_ = 0;
    record_delivery(database_, message);
    ++delivered_;
    return;
  }
  if (decision.outcome == DeliveryOutcome::refused) ++refusals_;
  const auto store = decision.outcome == DeliveryOutcome::set_aside ? set_message_aside : record_failure;
  try {
    store(database_, message, decision.reason, decision.retry_after);
  } catch (const DatabaseUnavailable&) {  // NOLINT(bugprone-empty-catch): the lease brings the message back
  }
  ++failed_;
  log_delivery_failure(webhook_.host, message, decision);
}

void WebhookSender::expire_old_messages() {
  if (std::chrono::steady_clock::now() < expire_at_) return;
  if (const std::uint64_t lost = expire_messages(database_); lost > 0) {
    spdlog::error("giving up on {} webhook messages that could not be delivered in 7 days", lost);
  }
  expire_at_ = std::chrono::steady_clock::now() + 1h;
}

}  // namespace epochwatch
