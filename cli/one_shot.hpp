#pragma once

#include "cli/checks.hpp"
#include "cli/commands.hpp"
#include "indexer/chain/block_reader.hpp"
#include "indexer/chain/node_chain.hpp"
#include "indexer/replay/tracker.hpp"

namespace epochwatch {

/// The nodes, for a command that reads one block's state and ends.
class OneShot {
 public:
  /// Waits for a head.
  OneShot(const CommonFlags& flags, const std::stop_token& stop)
      : pool_(flags.nodes, std::nullopt),
        head_(pool_.wait_for_first_head(stop)),
        runtimes_(flags.rules),
        chain_(pool_, runtimes_, Lane::head, kPatience, stop) {}

  [[nodiscard]] NodePool& pool() { return pool_; }

  /// The state after the block that --at names, or else after the head.
  Tracker read(std::optional<BlockNumber> at, std::span<const Hotkey> hotkeys = {},
               Tracker::Purpose purpose = Tracker::Purpose::everything) {
    require_finalized(at.value_or(0), head_.number);
    std::optional<Tracker> tracker;
    chain_.try_each_node([&] {
      const BlockId block = at.value_or(head_.number) == head_.number ? head_ : read_id(chain_, *at);
      tracker.emplace(Tracker(chain_, block, hotkeys, {}, purpose));
    });
    return std::move(tracker).value();
  }

 private:
  /// How long to wait for failing nodes to recover.
  static constexpr std::chrono::seconds kPatience{30};

  NodePool pool_;
  BlockId head_;
  RuntimeCache runtimes_;
  NodeChain chain_;
};

}  // namespace epochwatch
