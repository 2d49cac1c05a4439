#pragma once

#include <deque>
#include <map>
#include <optional>

#include "indexer/chain/owner_reader.hpp"
#include "indexer/replay/replay.hpp"
#include "indexer/replay/seat_states.hpp"
#include "model/outlook.hpp"

namespace epochwatch {

/// Holds the state after one block, with all that a forecast from there needs, and advances it by replay.
/// Every command that forecasts uses a Tracker.
class Tracker {
 public:
  /// `standings` saves the requests that the seats' standings do not need: safe mode, how long a subnet is
  /// overdue, the emission that is held back, and the skips of subnets without a seat.
  enum class Purpose : std::uint8_t { everything, standings };

  /// `tempo_changes` has the block of a subnet's last tempo change, where the caller knows it.
  Tracker(Chain& chain, const BlockId& start, std::span<const Hotkey> hotkeys = {},
          const std::map<Netuid, BlockNumber>& tempo_changes = {}, Purpose purpose = Purpose::everything);

  [[nodiscard]] const Block& block() const { return checkpoint_.block; }
  [[nodiscard]] const std::vector<Hotkey>& hotkeys() const { return checkpoint_.watch.hotkeys; }

  /// Moves on to block `last`. Giving its hash can save a request. An exception does not move the tracker.
  Batch advance(BlockNumber last, const std::optional<Hash>& last_hash);

  [[nodiscard]] Outlook outlook(std::size_t epochs) const;
  /// What the subnet's owner can call in the next block, and on which terms.
  [[nodiscard]] OwnerCalls read_owner_calls(const Subnet& subnet) const;
  /// A subnet's activity cutoff, in thousandths of its tempo, or 0 if the runtime has no such setting.
  [[nodiscard]] std::uint32_t read_cutoff_factor(Netuid netuid) const;

 private:
  using BlockTime = Timestamp::duration;

  [[nodiscard]] std::shared_ptr<const Runtime> read_next_runtime(const Block& block) const;
  void measure_block_time();
  void explain_missing_seats();
  void record_payments(const Batch& batch, std::span<const Block> blocks);
  [[nodiscard]] std::vector<TrackedSeat> finish_update(SeatStateUpdate& update,
                                                       const Checkpoint& checkpoint) const;
  [[nodiscard]] BlockTime block_time() const;

  Chain& chain_;
  Checkpoint checkpoint_;
  std::shared_ptr<const Runtime> next_runtime_;
  std::map<Netuid, std::string> names_;
  BlockNumber safe_mode_until_block_ = 0;
  std::map<Netuid, Rao> held_back_rao_;
  decltype(Outlook::paid_rao) paid_rao_;
  std::map<std::string, std::string> hotkey_hints_;
  std::deque<BlockTime> block_intervals_;
  std::vector<TrackedSeat> seats_;
};

}  // namespace epochwatch
