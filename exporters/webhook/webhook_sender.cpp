#include "exporters/webhook/webhook_sender.hpp"

#include <algorithm>
#include <utility>

#include <spdlog/spdlog.h>

#include "tasks/waiting.hpp"

namespace epochwatch {
namespace {

using namespace std::chrono_literals;
using std::chrono::milliseconds;

constexpr milliseconds kIdlePause = 250ms;
constexpr milliseconds kLease = kWebhookTimeout + 5s;
constexpr std::size_t kMostMessagesInChatPost = 1000;

void log_delivery_failure(const std::string& host, const std::vector<OutboxMessage>& messages,
                          const DeliveryDecision& decision) {
  const std::string ids =
      messages.front().id + (messages.size() == 1 ? "" : fmt::format(" and {} more", messages.size() - 1));
  const auto seconds = [](milliseconds wait) {
    return std::chrono::ceil<std::chrono::seconds>(wait).count();
  };
  switch (decision.outcome) {
    case DeliveryOutcome::delivered: break;
    case DeliveryOutcome::failed:
      spdlog::warn("the webhook at {} did not take {}: {}. Trying again in {} s", host, ids, decision.reason,
                   seconds(decision.retry_after));
      break;
    case DeliveryOutcome::set_aside:
      spdlog::warn("the webhook at {} rejects {}: {}. Later messages go ahead, and it is tried again in {} s",
                   host, ids, decision.reason, seconds(decision.retry_after));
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
    case DeliveryOutcome::moved:
      spdlog::warn(
          "Telegram has given the chat a new id, and messages now go there. Put chat_id={} in the URL of "
          "--webhook before the next start",
          decision.new_chat_id);
      break;
  }
}

}  // namespace

WebhookSender::WebhookSender(Webhook webhook, std::string connection_string)
    : webhook_(std::move(webhook)), database_(std::move(connection_string)) {}

void WebhookSender::run(const std::stop_token& stop) {
  for (;;) {
    throw_if_stopped(stop);
    milliseconds pause = 1s;
    try {
      tend_outbox();
      pause = send_next(stop);
    } catch (const DatabaseUnavailable&) {  // NOLINT(bugprone-empty-catch): the indexer logs outages
    } catch (const DatabaseError& error) {
      if (std::exchange(logged_error_, error.what()) != error.what())
        spdlog::error("cannot work through the webhook's outbox: {}. Trying again every second",
                      error.what());
    }
    sleep_for(pause, stop);
  }
}

void WebhookSender::tend_outbox() {
  if (marked_session_ != database_.session_number()) {
    mark_destination_in_use(database_, webhook_.destination);
    marked_session_ = database_.session_number();
  }
  // Nothing more is posted until the last delivery is recorded. Otherwise the delivered messages would be
  // posted again each time that their lease ran out.
  if (!unrecorded_.empty()) record_last_delivery();
  if (const auto now = Clock::now(); now >= expire_at_) {
    expire_at_ = now + 1h;  // set first, so that an error in expiring does not hold up delivery
    if (const std::uint64_t lost = expire_messages(database_); lost > 0)
      spdlog::error("giving up on {} webhook messages that could not be delivered in 7 days", lost);
  }
  pending_ = count_undelivered(database_, webhook_.destination);
}

milliseconds WebhookSender::send_next(const std::stop_token& stop) {
  // A long hold is slept in pieces, so that the count of pending messages stays current.
  if (const auto now = Clock::now(); now < hold_until_)
    return std::min(std::chrono::ceil<milliseconds>(hold_until_ - now), kIdlePause);
  if (pending_ == 0) return kIdlePause;

  std::vector<OutboxMessage> messages;
  PostBody body;
  database_.transaction([&] {
    messages = find_due_messages(database_, webhook_.destination,
                                 webhook_.format == WebhookFormat::json ? 1 : kMostMessagesInChatPost);
    if (messages.empty()) return;
    body = format_post(webhook_, messages);
    messages.resize(body.message_count);
    lease_messages(database_, messages, kLease);
  });
  if (messages.empty()) return kIdlePause;

  const DeliveryDecision decision =
      decide_delivery(webhook_, post(webhook_, body, stop),
                      {.attempts = messages.front().attempts + 1, .refusals = refusals_});
  // The hold is set before anything is stored, as it has to apply even if the database is unreachable.
  hold_until_ =
      decision.outcome == DeliveryOutcome::deleted ? Clock::time_point::max() : Clock::now() + decision.hold;
  if (decision.outcome == DeliveryOutcome::delivered) {
    refusals_ = 0;
    ++delivered_;
    unrecorded_ = std::move(messages);
    record_last_delivery();
  } else {
    handle_failure(messages, decision);
  }
  return 0ms;
}

void WebhookSender::record_last_delivery() {
  record_delivery(database_, unrecorded_);
  unrecorded_.clear();
  logged_error_.clear();
}

void WebhookSender::handle_failure(const std::vector<OutboxMessage>& messages,
                                   const DeliveryDecision& decision) {
  ++failed_;
  if (decision.outcome == DeliveryOutcome::refused) ++refusals_;
  if (decision.outcome == DeliveryOutcome::moved) change_telegram_chat(webhook_, decision.new_chat_id);
  log_delivery_failure(webhook_.host, messages, decision);
  // If this throws, the messages are due again when their lease ends.
  record_failure(database_, messages, decision.reason, decision.retry_after,
                 decision.outcome == DeliveryOutcome::set_aside);
}

}  // namespace epochwatch
