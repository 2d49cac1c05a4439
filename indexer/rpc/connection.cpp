#include "indexer/rpc/connection.hpp"

#include <algorithm>
#include <utility>

#include <fmt/core.h>

namespace epochwatch {

Connection::Connection(const Endpoint& endpoint, const std::string& ca_file, Clock::duration timeout,
                       Listener listener)
    : endpoint_(endpoint), timeout_(timeout), listener_(std::move(listener)) {
  const auto open = endpoint.websocket ? open_websocket : open_http;
  transport_ =
      open(endpoint, ca_file,
           {.on_text = [this](const std::string& text) { receive(text); },
            .on_request_failed = [this](RequestId id, const Failure& failure) { answer(id, failure); },
            .on_closed = [this](const Failure& failure) { close(failure); }});
}

std::future<Reply> Connection::send(std::string_view method, std::string_view params) {
  std::promise<Reply> promise;
  std::future<Reply> future = promise.get_future();
  std::unique_lock lock(mutex_);
  if (failure_) {
    promise.set_value(*failure_);
    return future;
  }
  const RequestId id = next_id_++;
  open_requests_.emplace(id, OpenRequest{Clock::now(), std::move(promise)});
  lock.unlock();
  transport_->send(
      id, fmt::format(R"({{"jsonrpc":"2.0","id":{},"method":"{}","params":{}}})", id, method, params));
  return future;
}

void Connection::receive(const std::string& text) {
  try {
    Message message = parse_message(text, endpoint_);
    if (message.id) {
      answer(*message.id, std::move(message.reply));
    } else if (auto* failure = std::get_if<Failure>(&message.reply)) {
      // Some request will never be answered, and there is no telling which.
      const bool is_refusal = failure->kind == FailureKind::rate_limited ||
                              failure->kind == FailureKind::over_budget ||
                              failure->kind == FailureKind::too_large;
      if (!is_refusal) failure->kind = FailureKind::bad_reply;
      close(*failure);
    } else {
      listener_.on_notification(std::get<Json>(message.reply));
    }
  } catch (const ExcessiveReply& error) {
    close({FailureKind::past_limit, error.what()});
  } catch (const MalformedReply& error) {
    close({FailureKind::bad_reply, error.what()});
  }
}

void Connection::answer(RequestId id, Reply reply) {
  std::unique_lock lock(mutex_);
  auto request = open_requests_.extract(id);
  if (request.empty()) return;
  const Clock::time_point now = last_answer_at_ = Clock::now();
  lock.unlock();
  if (std::holds_alternative<Json>(reply)) listener_.on_result(now - request.mapped().sent_at);
  request.mapped().promise.set_value(std::move(reply));
}

void Connection::enforce_deadlines() {
  std::unique_lock lock(mutex_);
  if (open_requests_.empty()) return;
  const Clock::time_point oldest = open_requests_.begin()->second.sent_at;
  const Clock::time_point deadline =
      std::min(std::max(oldest, last_answer_at_) + timeout_, oldest + (4 * timeout_));
  lock.unlock();
  if (const Clock::time_point now = Clock::now(); now > deadline) {
    close({FailureKind::timeout,
           fmt::format("no answer in {:.0f} s", std::chrono::duration<double>(now - oldest).count())});
  }
}

void Connection::close(const Failure& failure) {
  std::unique_lock lock(mutex_);
  if (failure_) return;
  failure_ = failure;
  auto abandoned = std::exchange(open_requests_, {});
  lock.unlock();
  listener_.on_closed();
  for (auto& [id, request] : abandoned) request.promise.set_value(failure);
}

std::optional<Failure> Connection::failure() const {
  const std::scoped_lock lock(mutex_);
  return failure_;
}

}  // namespace epochwatch
