#pragma once

#include <algorithm>
#include <memory>
#include <optional>
#include <vector>

#include "decoder/header.hpp"
#include "indexer/chain/runtime.hpp"
#include "model/block_error.hpp"
#include "model/timestamp.hpp"

namespace epochwatch {

/// How much of a block is read. Each level costs one more storage key than the level before.
enum class Detail : std::uint8_t { no_events, events, events_and_drand };

/// All that one request tells about a block.
struct Block {
  BlockId id;
  Hash parent_hash{};
  Timestamp time;
  /// The runtime that executed the block, and so wrote its events and its state.
  std::shared_ptr<const Runtime> runtime;
  std::vector<Event> events;
  std::uint64_t drand_round = 0;  // the newest on chain; 0 if there is none, or it was not read

  [[nodiscard]] BlockId parent() const { return {id.number - 1, parent_hash}; }

  [[nodiscard]] bool has(EventKind kind) const {
    return std::ranges::find(events, kind, &Event::kind) != events.end();
  }

  [[nodiscard]] bool has(EventKind kind, Netuid netuid) const {
    return std::ranges::any_of(
        events, [&](const Event& event) { return event.kind == kind && event.number("netuid") == netuid; });
  }
};

/// A block does not link to the block before it.
class WrongParent : public BadBlock {
 public:
  explicit WrongParent(BlockNumber block)
      : BadBlock(block, "its parent hash is not the hash of the block before it") {}
};

}  // namespace epochwatch
