#pragma once

// Reads what epochs gave some hotkeys, without the blocks between the epochs.

#include <map>
#include <span>
#include <vector>

#include "indexer/replay/seat_rows.hpp"
#include "model/past_epoch.hpp"

namespace epochwatch {

/// The uids that are held after a block, as seats on mechanism 0 without their details.
struct Census {
  BlockId block;
  Seats seats;
};

struct PastResults {
  std::vector<ValidatorEpochRow> rows;
  std::map<BlockNumber, Timestamp> times;  // of the rows' blocks
};

/// Remembers the seats that it has seen, and uses them as the guess for the next request. A wrong guess costs
/// a request, and changes no result.
class PastReader {
 public:
  PastReader(Chain& chain, std::vector<Hotkey> hotkeys) : chain_(chain), hotkeys_(std::move(hotkeys)) {}

  [[nodiscard]] const std::vector<Hotkey>& hotkeys() const { return hotkeys_; }

  /// Known after the first census.
  [[nodiscard]] Timestamp::duration block_time() const { return runtime_->slot_duration(); }

  /// Looks for the hotkeys on all of `netuids`.
  Census take_census(BlockNumber block, std::span<const Netuid> netuids);

  /// Bisects for the block that ended a seat which was held before `blocks` and not after them. Returns the
  /// hotkey swaps in that block.
  std::vector<SwapRow> read_swaps_at_loss(const std::string& hotkey, Netuid netuid, BlockRange blocks);

  /// `epochs` are newest first. A block normally takes two requests, or one if no seat was held.
  PastResults read_results(std::span<const PastEpoch> epochs);

 private:
  class EpochBlock;

  [[nodiscard]] SeatSearch search_on(std::span<const Netuid> netuids) const;
  [[nodiscard]] Seats guess_on(std::span<const Netuid> netuids) const;
  void remember(const Seats& seats);
  /// A Block with only its id and its runtime. Costs a request only if `spec` is not that of `runtime_`.
  Block outline_block(const BlockId& id, std::optional<SpecVersion> spec);

  Chain& chain_;
  std::vector<Hotkey> hotkeys_;
  std::map<Netuid, Seats> seen_seats_;
  std::shared_ptr<const Runtime> runtime_;  // the one that was used last
};

}  // namespace epochwatch
