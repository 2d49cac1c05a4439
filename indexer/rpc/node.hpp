#pragma once

#include <atomic>
#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <stop_token>
#include <string>
#include <string_view>

#include "indexer/rpc/connection.hpp"
#include "indexer/rpc/pacer.hpp"
#include "indexer/rpc/size_limit.hpp"
#include "model/node_status.hpp"
#include "tasks/waiting.hpp"

namespace epochwatch {

/// A request under way.
struct Ticket {
  Ticket(std::shared_ptr<Connection> over, Lane in_lane, std::string_view method, std::string_view params)
      : connection(std::move(over)), lane(in_lane), reply(connection->send(method, params)) {}

  std::shared_ptr<Connection> connection;
  Lane lane;
  Clock::time_point sent_at = Clock::now();
  std::future<Reply> reply;

  /// Whether the reply is there by `deadline`. Throws Stopped.
  [[nodiscard]] bool wait_until(Clock::time_point deadline, const std::stop_token& stop) const;
};

/// What decides whether a node gets a request.
struct NodeView {
  std::shared_ptr<Connection> connection;  // null until the node is up, with its chain and head checked
  bool ever_up = false;
  BlockId head;
  Clock::time_point down_since;
  Clock::time_point head_benched_until;  // it could not serve its own head, so another's is preferred
  Clock::time_point history_benched_until;
  std::optional<BlockNumber> pruned_through;
  std::optional<BlockNumber> hashless_through;  // it was warp-synced to a later block
  Clock::time_point head_paused_until;
  Clock::time_point history_paused_until;
  bool syncing = false;
  bool untrusted = false;
  bool failed = false;  // the latest connection, or attempt to connect, has failed
};

/// One node's state across connections: its pace, its head, what it has pruned, its statistics. Thread-safe.
class Node {
 public:
  Node(Endpoint endpoint, double max_requests_per_second, ChangeSignal& changes);

  [[nodiscard]] const Endpoint& endpoint() const { return endpoint_; }
  /// Signals each announcement, and the end of a connection.
  [[nodiscard]] ChangeSignal& news() { return news_; }
  [[nodiscard]] NodeView view() const;
  [[nodiscard]] NodeStatus status() const;
  /// The node's label and its latest failure.
  [[nodiscard]] std::string describe_trouble() const;

  /// Admits a request at the node's pace and returns nothing, or else says when to ask again.
  std::optional<Clock::time_point> admit(Lane lane);
  /// Takes a ticket's reply, which must have arrived, and records it if it is a failure.
  Reply collect(Ticket& ticket);

  /// The most items to put in one request. Nodes ration old state separately, so `is_old` has its own limit.
  [[nodiscard]] std::size_t max_items(std::string_view method, bool is_old) const;
  /// Teaches max_items() that a request of this size was refused, or without `refusal` that it was answered.
  void record_size(std::string_view method, bool is_old, std::size_t items,
                   std::optional<FailureKind> refusal);

  /// Asks whether the node is syncing or has no peers. If the node will not say, its last answer stands.
  /// Throws Stopped.
  void ask_health(const std::shared_ptr<Connection>& connection, const std::stop_token& stop);

  void record_result(Clock::duration took);
  void record_failure(const Failure& failure, Lane lane, Clock::time_point sent_at);
  /// The node lacks the state up to `block`, and with `hashes_too` even the hashes.
  void record_pruned(BlockNumber block, bool hashes_too = false);
  /// Makes requests in `lane` prefer the other nodes for `time`.
  void bench(Lane lane, Clock::duration time);
  /// Ignored if `in_place_of` is given and is no longer the head, since an announcement may overtake a poll.
  void record_head(const BlockId& head, const std::optional<BlockId>& in_place_of = std::nullopt);
  void record_up(std::shared_ptr<Connection> connection);
  void record_down(const Failure& failure);

 private:
  Reply request_health(const std::shared_ptr<Connection>& connection, const std::stop_token& stop);

  void record_failure_locked(const Failure& failure, Lane lane, Clock::time_point sent_at);

  Endpoint endpoint_;
  ChangeSignal& changes_;
  mutable std::mutex mutex_;
  Pacer pacer_;
  std::map<std::pair<std::string_view, bool>, SizeLimit> size_limits_;
  std::uint32_t connections_lost_to_health_ = 0;
  std::atomic<bool> refuses_health_ = false;
  ChangeSignal news_;
  Clock::time_point pruned_at_;
  std::string trouble_ = "no answer yet";
  NodeStatus status_;
  NodeView view_;  // last, so that the connection's thread ends before the rest is destroyed
};

}  // namespace epochwatch
