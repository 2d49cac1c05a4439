#pragma once

#include <deque>
#include <mutex>
#include <optional>
#include <stdexcept>
#include <string>
#include <thread>
#include <vector>

#include "indexer/rpc/node.hpp"
#include "indexer/rpc/node_options.hpp"

namespace epochwatch {

class NodesUnavailable : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// What a node must have in order to answer a request.
struct Need {
  BlockNumber block = 0;                   // the node's head is at least this, so no fork can answer
  bool state = false;                      // and it still has that block's state
  std::optional<BlockNumber> oldest_hash;  // and the hash of this block, which a warp-synced node may lack

  [[nodiscard]] BlockNumber oldest_block() const { return oldest_hash.value_or(block); }
};

/// How a request's failures so far bear on the choice of a node.
struct Attempt {
  std::size_t rotation = 0;  // the order of preference starts this many places further on
  bool insists = false;      // in the history lane, wait for the first node in that order if it may return
  bool follows_failure = false;
};

/// Where a request should go now.
struct Route {
  Node* node = nullptr;  // null if none can take it
  std::shared_ptr<Connection> connection;
  BlockNumber head = 0;       // of that node
  bool pruned = false;        // waiting will not help: every node that answers has discarded the state
  bool told_to_wait = false;  // a node is down only because it has asked us to stay away for now
};

struct PoolStatus {
  std::vector<NodeStatus> nodes;
  std::optional<BlockId> head;  // of the most preferred node that keeps up
  bool syncing = false;         // the node that gives the head is syncing, and there is no better node
  std::optional<BlockNumber> highest_block;
  Clock::time_point highest_moved_at;
};

/// All configured nodes, each kept connected by a thread of its own. Thread-safe.
class NodePool {
 public:
  /// Without `genesis`, the most preferred node that answers sets the chain. `stored_block` becomes the
  /// *landmark*: a node that has another hash at that height is not used.
  NodePool(NodeOptions options, std::optional<Hash> genesis,
           std::optional<BlockId> stored_block = std::nullopt);

  [[nodiscard]] std::optional<BlockId> landmark() const;
  /// Does nothing if there is a landmark already.
  void set_landmark(const std::optional<BlockId>& stored_block);

  /// Waits for a head. Throws NodesUnavailable, with each node's reason, if none can be trusted or the
  /// connect time-out passes, and Stopped.
  BlockId wait_for_first_head(const std::stop_token& stop);

  /// Waits for a head other than `known`, or for any head once `is_wanted_again` holds. Throws Stopped.
  BlockId wait_for_head(const std::optional<BlockId>& known, const std::stop_token& stop,
                        const std::function<bool()>& is_wanted_again = {});

  Route route(const Need& need, Lane lane, const Attempt& attempt);

  /// Asks the node that gives the head now, since status() may be a minute out of date. Throws Stopped.
  bool ask_whether_syncing(const std::stop_token& stop);

  PoolStatus status();
  [[nodiscard]] std::size_t size() const { return nodes_.size(); }
  /// Known once there has been a head.
  [[nodiscard]] std::string genesis_hash() const;
  [[nodiscard]] std::string describe_trouble() const;
  [[nodiscard]] ChangeSignal& changes() { return changes_; }

 private:
  struct Survey {
    std::vector<bool> behind;
    std::optional<std::size_t> leader;
    std::optional<BlockId> head;
    bool syncing = false;
  };

  Survey survey();
  [[nodiscard]] bool is_starting(const NodeView& view) const;
  std::optional<Failure> check_genesis(std::size_t index, const Hash& genesis, const std::stop_token& stop);
  std::optional<Failure> check_landmark(std::size_t index, const Hash& hash);

  NodeOptions options_;
  Clock::time_point started_at_ = Clock::now();
  mutable std::mutex mutex_;
  std::optional<Hash> genesis_;
  std::optional<BlockId> landmark_;
  std::vector<bool> was_reset_;
  std::vector<std::optional<Clock::time_point>> behind_since_;
  std::optional<std::size_t> leader_;
  std::optional<BlockNumber> highest_block_;
  Clock::time_point highest_moved_at_;
  ChangeSignal changes_;
  std::deque<Node> nodes_;  // the archives last
  std::vector<std::jthread> keepers_;
};

}  // namespace epochwatch
