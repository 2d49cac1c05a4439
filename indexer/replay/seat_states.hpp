#pragma once

// Keeps the states of the watched seats current at the head. A state has large values, such as a subnet's
// queue of commits, so it is read again only when a block may have changed it.

#include <map>

#include "indexer/replay/seat_rows.hpp"
#include "model/batch.hpp"
#include "predictor/standing.hpp"

namespace epochwatch {

struct TrackedSeat {
  SeatState state;
  BlockNumber read_block = 0;
  /// The block of the epoch whose results `state` holds, and the consensus under which they were read.
  std::optional<std::pair<BlockNumber, Consensus>> epoch;
  /// The commits that are still queued although the known rules say that the chain is done with them.
  std::set<QueuedCommit> overdue_commits;
};

/// Moves the states through one batch.
class SeatStateUpdate {
 public:
  /// `blocks` follow the block at which `known` was current. Both must outlive this object.
  SeatStateUpdate(std::span<const TrackedSeat> known, std::span<const Block> blocks)
      : known_(known), blocks_(blocks) {}

  /// Adds the states that are out of date to a query of the last block, after which `schedule` holds.
  void want_changed(StorageQuery& query, const Schedule& schedule);

  /// The states of `seats` after the last block. Reads whatever want_changed() has not.
  std::vector<TrackedSeat> finish(Chain& chain, const Seats& seats, std::span<const SubnetForecast> forecasts,
                                  const StandingContext& context);

 private:
  struct Reading {
    TrackedSeat tracked;
    std::optional<EpochVectors> vectors;  // only read after a new epoch
    std::uint64_t owner_alpha = 0;
  };
  using SeatKey = std::tuple<Netuid, std::string, Mechanism, Uid, BlockNumber, bool>;

  static SeatKey key_of(const Seat& seat);
  [[nodiscard]] bool may_have_changed(const TrackedSeat& tracked, const Schedule& schedule) const;
  void want(StorageQuery& query, const TrackedSeat& before, const Schedule& schedule, Mechanism mechanisms);
  void read_masks(Chain& chain, std::span<TrackedSeat> seats, std::span<const SubnetForecast> forecasts,
                  const StandingContext& context) const;

  std::span<const TrackedSeat> known_;
  std::span<const Block> blocks_;
  std::map<SeatKey, Reading> readings_;
  std::map<Netuid, Uid> subnet_sizes_;  // after the last block
};

/// Checks the chain's commit queues against the rules, before any commit is called missed. A commit that
/// should be gone but is still queued stays pending, and is stored as a divergence. `drand_round` is the
/// newest round that the batch's last block could use.
void check_queues(std::span<TrackedSeat> seats, const std::map<Netuid, RevealEpochRow>& reveal_epochs,
                  std::uint64_t drand_round, Batch& batch);

}  // namespace epochwatch
