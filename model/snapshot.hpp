#pragma once

// The state that the indexer publishes. The exporters know nothing else about the indexer.

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "model/node_status.hpp"
#include "model/outlook.hpp"
#include "model/seat_status.hpp"

namespace epochwatch {

struct HistoryTotals {
  std::optional<BlockNumber> first_block;
  std::uint64_t gap_blocks = 0;
  std::uint64_t inferred_blocks = 0;
  std::uint64_t divergences = 0;
  std::optional<BlockNumber> last_divergence_block;

  bool operator==(const HistoryTotals&) const = default;
};

/// A subnet's Prometheus counters. They count only what was seen at the head, and are kept in the database.
struct SubnetCounters {
  std::map<std::pair<Verdict, Cause>, std::uint64_t> slots;
  std::uint64_t deferrals = 0;
  std::uint64_t tempo_changes = 0;
  std::uint64_t triggers = 0;
};

/// The watched hotkeys as they stand after one block.
struct Standings {
  std::shared_ptr<const Outlook> outlook;
  std::vector<WatchedHotkey> hotkeys;
};

/// The state as of the newest block that has been written to every table.
struct Stored : Standings {
  HistoryTotals totals;
  std::vector<BlockRange> unwatched;  // blocks stored without some watched hotkey, to be read again
  std::map<Netuid, SubnetCounters> counters;
};

/// Where --from has asked history to begin.
struct RequestedStart {
  std::optional<BlockNumber> block;  // none until a node has the state of `time`
  std::optional<Timestamp> time;     // none if a block was given
};

/// The input for webhook messages after a write. At least one of `present` and `stored` is set.
struct News {
  const Standings* present = nullptr;  // at the head, which after an outage is ahead of `stored`
  const Stored* stored = nullptr;
  BlockRange recent;       // the stored blocks that are recent enough to announce
  BlockNumber origin = 0;  // a new webhook is told only of blocks after this block
};

struct Snapshot {
  std::shared_ptr<const Outlook> live;   // ahead of `stored` while the database is unreachable; null at first
  std::shared_ptr<const Stored> stored;  // null at first
  /// Ahead of `stored` while the indexer catches up. Null at first.
  std::shared_ptr<const Standings> standings;
  std::vector<NodeStatus> nodes;
  std::optional<BlockNumber> finalized_block;
  bool finality_stalled = false;
  bool database_up = false;
  std::uint64_t unreadable_blocks = 0;
  std::optional<RequestedStart> unreached_start;
  std::vector<std::string> problems;  // why the monitor is not ready
};

}  // namespace epochwatch
