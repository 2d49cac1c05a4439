#pragma once

// This folder gets answers from nodes that may be slow, rationed, pruned or wrong. Start at RpcClient, below,
// which sends a thread's calls and retries them by the table in retry_policy.cpp. NodePool (node_pool.hpp)
// picks the node for each request. Each Node has a Pacer, and a thread (node_keeper.hpp) that keeps its
// Connection open over WebSocket or HTTP.

#include <functional>
#include <map>
#include <optional>
#include <span>
#include <stop_token>
#include <string>
#include <string_view>

#include "indexer/rpc/node_pool.hpp"
#include "model/block_error.hpp"

namespace epochwatch {

/// The nodes have long answered only with errors about a block, which does not prove that the block is bad.
class UnservedBlock : public NodesUnavailable {
 public:
  UnservedBlock(BlockNumber block, const std::string& reason)
      : NodesUnavailable("no node serves block " + std::to_string(block) + ": " + reason), block_(block) {}

  [[nodiscard]] BlockNumber block() const { return block_; }

 private:
  BlockNumber block_;
};

/// A node answered null for a block that it should have.
class NullResult : public MalformedReply {
 public:
  NullResult() : MalformedReply("the node lacks the block") {}
};

/// A node has no hash for a block, though it has one for its head: the sign of a warp sync.
class NoOldHash : public NullResult {
 public:
  explicit NoOldHash(BlockNumber block) : block_(block) {}

  [[nodiscard]] BlockNumber block() const { return block_; }

 private:
  BlockNumber block_;
};

/// Some of a call's items.
struct Slice {
  std::size_t first = 0;
  std::size_t count = 1;
  BlockNumber node_head = 0;  // of the node that is asked for them
};

/// One question to a node. A call of several items is split into as many requests as the node's limits need.
struct Call {
  std::string_view method;  // a literal
  Need need;
  std::size_t items = 1;
  std::function<std::string(Slice)> params;  // a JSON array
  /// May make calls itself. If it throws MalformedReply or DecodeError, the request is sent again.
  std::function<void(Slice, const Json& result)> take;
  bool is_page = false;  // only as many items as fit in one request are wanted
};

/// One thread's access to the nodes. It picks a node for each request, keeps to that node's pace, and retries
/// as retry_policy.cpp says.
///
/// Calls throw MissingBlock, BadBlock, Stopped, and NodesUnavailable once `patience` has run out.
class RpcClient {
 public:
  RpcClient(NodePool& pool, Lane lane, Clock::duration patience, std::stop_token stop);

  /// Pipelines the calls. Their results are taken in any order.
  void call_all(std::span<const Call> calls);
  void call(std::string_view method, const Need& need, const std::string& params,
            const std::function<void(const Json&)>& take);

  /// Runs `attempt` until it does not throw BadBlock, asking another node for the bad block each time.
  void try_each_node(const std::function<void()>& attempt);

  /// Runs `reads` that the caller can do without. A call among them throws MissingBlock instead of
  /// UnservedBlock. A call for an old block also throws MissingBlock after `limit`, even if a node has asked
  /// us to wait.
  void hurry(Clock::duration limit, const std::function<void()>& reads);

  /// Runs `reads` with the order of preference starting `places` further on.
  void rotate(std::size_t places, const std::function<void()>& reads);

 private:
  class Pipeline;

  NodePool& pool_;
  Lane lane_;
  Clock::duration patience_;
  std::stop_token stop_;
  std::optional<Clock::duration> hurry_limit_;
  std::size_t rotation_ = 0;
  std::map<BlockNumber, std::size_t> bad_copies_;  // bad copies of each block, within try_each_node()
  std::size_t window_;                             // requests in flight at most
};

}  // namespace epochwatch
