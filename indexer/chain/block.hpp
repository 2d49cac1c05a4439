#pragma once

#include <algorithm>
#include <memory>
#include <vector>

#include "indexer/chain/runtime.hpp"
#include "indexer/rpc/message.hpp"
#include "model/batch.hpp"

namespace epochwatch {

/// All that one request tells about a block.
struct Block {
  BlockId id;
  Hash parent_hash{};
  Timestamp time;
  /// The runtime that executed it, and so wrote its events and its state.
  std::shared_ptr<const Runtime> runtime;
  std::vector<Event> events;

  [[nodiscard]] BlockId parent() const { return {id.number - 1, parent_hash}; }

  [[nodiscard]] bool has(EventKind kind) const {
    return std::ranges::find(events, kind, &Event::kind) != events.end();
  }

  [[nodiscard]] bool has(EventKind kind, Netuid netuid) const {
    return std::ranges::any_of(
        events, [&](const Event& event) { return event.kind == kind && event.number("netuid") == netuid; });
  }
};

}  // namespace epochwatch
