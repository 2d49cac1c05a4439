#pragma once

#include "exporters/webhook/announcements.hpp"
#include "indexer/replay/tracker.hpp"
#include "model/seat_changes.hpp"
#include "simulation/memory_chain.hpp"

namespace epochwatch::simulation {

struct QueuedMessage {
  BlockNumber queued_block = 0;
  Announcement item;
  std::string json;
};

/// What outlives a process. No gap in it is ever filled, and it has no commits, whose fates take SQL.
struct MemoryDatabase {
  std::vector<BlockRange> indexed;
  std::vector<EpochAttempt> attempts;
  RecentRows unannounced;
  std::vector<KnownSeat> known;
  HotkeyRows changes;
  Told told;
  BlockNumber cursor = 0;
  std::vector<QueuedMessage> outbox;
};

/// What the follower and the writer of `run` do, with the same calls in the same order.
class MemoryMonitor {
 public:
  /// `only` is --notify-netuid.
  MemoryMonitor(MemoryChain& chain, MemoryDatabase& database, std::vector<std::string> given,
                bool database_is_up, std::vector<Netuid> only = {});

  /// Moves to the head, either through every block or by reading its state alone.
  void reach(BlockNumber head, bool reads_blocks);

  /// Returns false if a swap has come to light, and the head has to be read again.
  bool write();

 private:
  void store(const Batch& batch);
  void store(const HotkeyRows& rows);
  void announce(const Standings& standings);
  [[nodiscard]] std::vector<std::string> followed() const;

  MemoryChain& chain_;
  MemoryDatabase& database_;
  std::vector<std::string> given_;
  std::vector<Netuid> only_;
  std::vector<std::string> hotkeys_;
  std::optional<Tracker> tracker_;
  std::vector<Batch> backlog_;
};

}  // namespace epochwatch::simulation
