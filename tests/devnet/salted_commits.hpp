#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <utility>
#include <vector>

#include "devnet/commits.hpp"

namespace epochwatch::devnet {

/// One subnet's part of WeightCommits: the commits that their hotkeys reveal themselves. `epoch` is always
/// the chain's current one, and `period` is RevealPeriodEpochs.
class SaltedCommits {
 public:
  /// The checks of set_weights, and its effect.
  struct WeightSetter {
    std::function<CallError(const WeightsPayload&)> check;
    std::function<void(const WeightsPayload&)> set;
  };

  explicit SaltedCommits(Netuid netuid) : netuid_(netuid) {}

  [[nodiscard]] bool empty() const { return queues_.empty(); }
  /// The block of the hotkey's oldest commit that has not expired.
  [[nodiscard]] std::optional<BlockNumber> oldest_waiting(const AccountId& hotkey, Mechanism mechanism,
                                                          std::uint64_t epoch, std::uint64_t period) const;

  void add(Ledger& ledger, const Call& call, WeightsPayload weights, std::uint64_t epoch,
           std::uint64_t period);
  /// A single reveal or a batch. If it is refused, nothing has changed.
  CallError reveal(Ledger& ledger, const Call& call, std::uint64_t epoch, std::uint64_t period,
                   const WeightSetter& setter);
  /// Only the ground truth changes: an expired commit stays queued until its hotkey commits or reveals again.
  void note_expiries(Ledger& ledger, std::uint64_t epoch, std::uint64_t period);

  void hand_over(Ledger& ledger, const AccountId& hotkey, const AccountId& successor);
  /// The hotkey has lost its uid. Its commits stay queued.
  void abandon(Ledger& ledger, const AccountId& hotkey, std::string_view reason);
  void delete_from(Ledger& ledger, Mechanism first, std::string_view reason);
  /// Rewrites every queue, since an upgrade may have changed the storage layout.
  void store_all(Ledger& ledger);

 private:
  using QueueKey = std::pair<Mechanism, AccountId>;

  /// Also forgets the queue if it is empty.
  void store(Ledger& ledger, QueueKey key);

  Netuid netuid_;
  std::map<QueueKey, std::vector<Commit>> queues_;  // oldest first
};

}  // namespace epochwatch::devnet
