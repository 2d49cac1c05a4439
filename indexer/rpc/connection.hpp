#pragma once

#include <functional>
#include <future>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>

#include "indexer/rpc/message.hpp"
#include "indexer/rpc/transport.hpp"

namespace epochwatch {

/// JSON-RPC over one transport: pipelined requests, answered in any order. Thread-safe. Once the connection
/// has failed, every request on it fails.
class Connection {
 public:
  /// Called on any thread, but never once the destructor has returned.
  struct Listener {
    std::function<void(const Json& result)> on_notification;
    std::function<void(Clock::duration)> on_result;
    std::function<void()> on_closed;
  };

  Connection(const Endpoint& endpoint, const std::string& ca_file, Clock::duration timeout,
             Listener listener);

  /// `params` is a JSON array.
  std::future<Reply> send(std::string_view method, std::string_view params);

  /// Closes the connection if requests are open and none has been answered within the time-out, or if any
  /// request has been open for four time-outs. There is no timer: whoever waits for a reply calls this.
  void enforce_deadlines();

  void close(const Failure& failure);
  [[nodiscard]] std::optional<Failure> failure() const;

 private:
  struct OpenRequest {
    Clock::time_point sent_at;
    std::promise<Reply> promise;
  };

  void receive(const std::string& text);
  void answer(RequestId id, Reply reply);

  Endpoint endpoint_;
  Clock::duration timeout_;
  Listener listener_;
  mutable std::mutex mutex_;
  RequestId next_id_ = 1;
  std::map<RequestId, OpenRequest> open_requests_;
  Clock::time_point last_answer_at_;
  std::optional<Failure> failure_;
  std::unique_ptr<Transport> transport_;  // last, so that its thread ends before the rest is destroyed
};

}  // namespace epochwatch
