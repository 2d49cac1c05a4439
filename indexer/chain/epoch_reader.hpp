#pragma once

#include <span>
#include <vector>

#include "indexer/chain/chain.hpp"
#include "model/hotkey_rows.hpp"

namespace epochwatch {

/// Finds out what one epoch gave the watched hotkeys, from the states on either side of its block.
///
/// read_epochs() does all the reading. A caller that has requests of its own for those two blocks can add
/// want_before() and want_after() to them instead, and then call finish_epochs().
class EpochReading {
 public:
  /// `seats` are the seats on the epoch's subnet after `parent`, sorted by hotkey and mechanism. Both blocks
  /// must outlive this object. Only their ids and runtimes are needed before finish_epochs().
  EpochReading(const Block& parent, const Block& block, std::span<const Seat> seats,
               const EpochSetting& setting);

  void want_before(StorageQuery& query);
  void want_after(StorageQuery& query);

  /// For a caller that knew only the seats' uids at first. `seats` are the same ones, in the same order.
  void take_details(std::span<const Seat> seats, const EpochSetting& setting);

  [[nodiscard]] const Block& block() const { return *block_; }
  [[nodiscard]] Netuid netuid() const { return seats_.front().seat.netuid; }
  [[nodiscard]] const std::vector<bool>& next_permits() const { return vectors_.permits; }

  /// One row for each hotkey.
  [[nodiscard]] std::vector<ValidatorEpochRow> rows() const;

 private:
  friend void read_epochs(Chain& chain, std::span<EpochReading> epochs);
  friend void finish_epochs(Chain& chain, std::span<EpochReading> epochs);

  void apply_events();
  [[nodiscard]] bool keeps_uid_in_swap(const AccountId& hotkey) const;
  void want_masks(StorageQuery& query, std::size_t targets);

  const Block* parent_;
  const Block* block_;
  EpochSetting setting_;
  std::vector<SeatAtEpoch> seats_;
  std::vector<std::vector<Uid>> targets_after_;  // by seat; used if a reveal in the block set new weights
  EpochVectors vectors_;
  std::size_t size_before_ = 0;  // the subnet's number of uids before the block
};

/// Takes two requests for each block, and more for weights that may have been masked.
void read_epochs(Chain& chain, std::span<EpochReading> epochs);
void finish_epochs(Chain& chain, std::span<EpochReading> epochs);

}  // namespace epochwatch
