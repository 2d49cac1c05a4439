#pragma once

// What the indexer publishes, and all that the exporters know of it.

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

/// What has been seen of a subnet at the head, by any process on the database.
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

/// The newest block that every table has.
struct Stored : Standings {
  HistoryTotals totals;
  std::vector<BlockRange> unwatched;  // stored without all of the hotkeys, and to be read again
  std::map<Netuid, SubnetCounters> counters;
};

/// Where --from has asked history to begin.
struct HistoryWish {
  std::optional<BlockNumber> block;  // none until a node has the state of `time`
  std::optional<Timestamp> time;     // none if a block was given
};

/// What the writer has just learnt, from which messages are made. At least one of the first two is set.
struct News {
  const Standings* present = nullptr;  // at the head, which after an outage is ahead of `stored`
  const Stored* stored = nullptr;
  BlockRange recent;       // the stored blocks that are still news
  BlockNumber origin = 0;  // a webhook that is new hears of no occurrence up to this block
};

struct Snapshot {
  std::shared_ptr<const Outlook> live;   // ahead of `stored` while the database is unreachable; null at first
  std::shared_ptr<const Stored> stored;  // null at first
  std::shared_ptr<const Standings>
      standings;  // ahead of `stored` while a lag is caught up with; null at first
  std::vector<NodeStatus> nodes;
  std::optional<BlockNumber> finalized_block;
  bool finality_stalled = false;
  bool database_up = false;
  std::uint64_t unreadable_blocks = 0;
  std::optional<HistoryWish> unmet_wish;
  std::vector<std::string> problems;  // why the monitor is not ready
};

}  // namespace epochwatch
