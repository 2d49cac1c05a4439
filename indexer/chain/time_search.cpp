#include "indexer/chain/time_search.hpp"

#include <algorithm>
#include <optional>

#include "base/numbers.hpp"
#include "indexer/chain/block_reader.hpp"

namespace epochwatch {
namespace {

using BlockTime = Timestamp::duration;

/// How many blocks fit into `time`, rounded down.
BlockNumber blocks_in(BlockTime time, BlockTime block_time) {
  return static_cast<BlockNumber>(std::max<BlockTime::rep>(time / block_time, 0));
}

}  // namespace

BlockNumber find_block_at(Chain& chain, Timestamp time, const BlockId& head) {
  const Block newest = read_block(chain, head, Detail::no_events);
  if (newest.time < time) return head.number + 1;
  const BlockTime slot = newest.runtime->slot_duration();

  // The answer lies after `early`, up to `late`. The time of `early` is unknown if its state is pruned.
  BlockNumber early = 0;
  std::optional<Timestamp> early_time;
  BlockNumber late = head.number;
  Timestamp late_time = newest.time;
  for (int probes = 0; late - early > 1; ++probes) {
    // Counting slots from one end of the range finds the block exactly, unless a halt lies in between, and
    // then counting from the other end does. In case of halts on both sides, every third later probe bisects.
    const BlockNumber from_late =
        saturating_sub(late, std::max<BlockNumber>(blocks_in(late_time - time, slot), 1));
    const BlockNumber from_early =
        early_time ? early + std::max<BlockNumber>(blocks_in(time - *early_time, slot), 1) : 0;
    const auto is_open = [&](BlockNumber block) { return early < block && block < late; };
    BlockNumber probe = early + ((late - early) / 2);
    if (probes < 6 || probes % 3 != 0) {
      if (is_open(from_early)) probe = from_early;
      if (is_open(from_late)) probe = from_late;
    }

    std::optional<Timestamp> found;
    try {
      found = read_time(chain, read_id(chain, probe));
    } catch (const MissingBlock&) {  // NOLINT(bugprone-empty-catch): the answer may yet lie above it
    }
    if (found && *found >= time) {
      late = probe;
      late_time = *found;
    } else {
      early = probe;
      early_time = found;
    }
  }
  if (early > 0 && !early_time && late_time - time >= slot) {
    throw MissingBlock(early, "every node has discarded the state from before " + format_time(late_time));
  }
  return late;
}

}  // namespace epochwatch
