#pragma once

#include <functional>
#include <map>
#include <optional>
#include <stdexcept>
#include <stop_token>
#include <string>
#include <string_view>

#include "indexer/rpc/node_pool.hpp"

namespace epochwatch {

/// Something is wrong with one block, as the nodes have it.
class BlockError : public std::runtime_error {
 public:
  BlockError(BlockNumber block, const std::string& reason)
      : std::runtime_error("block " + std::to_string(block) + ": " + reason), block_(block) {}

  [[nodiscard]] BlockNumber block() const { return block_; }

 private:
  BlockNumber block_;
};

/// No node has the block or its state.
class MissingBlock : public BlockError {
 public:
  using BlockError::BlockError;
};

/// What a node gave for the block cannot be read, or does not fit the chain.
class BadBlock : public BlockError {
 public:
  using BlockError::BlockError;
};

/// A node answered null for a block that it should have.
class NullResult : public MalformedReply {
 public:
  NullResult() : MalformedReply("the node lacks the block") {}
};

struct Request {
  std::string_view method;
  std::string params;  // a JSON array
  Need need;
};

/// One thread's way to the nodes. It picks a node for each request, keeps to its pace, and tries again
/// through lost connections and rate limits.
///
/// Calls throw MissingBlock, BadBlock, Stopped, and NodesUnavailable once no node has answered for
/// `patience`.
class RpcClient {
 public:
  RpcClient(NodePool& pool, Lane lane, Clock::duration patience, std::stop_token stop);

  /// May throw MalformedReply or DecodeError, upon which the request is sent again, to another node if any.
  using TakeResult = std::function<void(std::size_t index, const Json& result)>;

  /// Pipelines `count` requests. Results are taken in any order, and `take` may itself make calls.
  void call_all(std::size_t count, const std::function<Request(std::size_t)>& make, const TakeResult& take);
  void call(const Request& request, const std::function<void(const Json&)>& take);

  /// Runs `attempt` until it does not throw BadBlock, asking another node for the bad block each time.
  void try_each_node(const std::function<void()>& attempt);

  /// Runs `reads` that the caller can do without. A call among them that gets no result for `limit`, be it
  /// only for a wait that a node has named, throws MissingBlock.
  void hurry(Clock::duration limit, const std::function<void()>& reads);

 private:
  class Pipeline;

  NodePool& pool_;
  Lane lane_;
  Clock::duration patience_;
  std::stop_token stop_;
  std::optional<Clock::duration> hurry_limit_;
  std::size_t rotation_ = 0;
  std::map<BlockNumber, std::size_t> bad_copies_;  // how many each block has had, within try_each_node()
  std::size_t window_;                             // requests in flight at most
};

}  // namespace epochwatch
