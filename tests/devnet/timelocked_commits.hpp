#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

#include "devnet/commits.hpp"

namespace epochwatch::devnet {

struct TimelockedCommit : Commit {
  std::uint64_t round = 0;
  BlockNumber delay_blocks = 0;           // how late the chain tries the commit, against the known rules
  std::optional<BlockNumber> held_until;  // set once that delay has begun
};

/// One subnet's part of TimelockedWeightCommits. `period` is always RevealPeriodEpochs.
class TimelockedCommits {
 public:
  explicit TimelockedCommits(Netuid netuid) : netuid_(netuid) {}

  [[nodiscard]] bool empty() const { return queue_.empty(); }
  /// The block of the hotkey's oldest commit that has not expired in `epoch`.
  [[nodiscard]] std::optional<BlockNumber> oldest_waiting(const AccountId& hotkey, Mechanism mechanism,
                                                          std::uint64_t epoch, std::uint64_t period) const;

  /// `schedule` is as of the ledger's block.
  void add(Ledger& ledger, const Schedule& schedule, const Call& call, WeightsPayload weights,
           std::uint64_t period);
  CallError delay_oldest(const Call& call);
  /// Drops the commits that have expired in `epoch`, and hands out those to try, in order.
  std::vector<TimelockedCommit> take_unlocked(Ledger& ledger, std::uint64_t epoch, std::uint64_t period,
                                              std::uint64_t stored_round);

  /// The hotkey has lost its uid. Its commits stay queued, and fail unless it is back when they are tried.
  void abandon(Ledger& ledger, const AccountId& hotkey, std::string_view reason);
  void delete_from(Ledger& ledger, Mechanism first, std::string_view reason);

 private:
  using Filter = std::function<bool(const TimelockedCommit&)>;

  std::vector<TimelockedCommit> take(Ledger& ledger, const Filter& taken);
  void drop(Ledger& ledger, std::string_view status, std::string_view reason, const Filter& dropped);
  void store(Ledger& ledger, Mechanism mechanism, std::uint64_t epoch) const;

  Netuid netuid_;
  std::vector<TimelockedCommit> queue_;  // oldest first
};

}  // namespace epochwatch::devnet
