#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "devnet/ledger.hpp"

namespace epochwatch::devnet {

struct QueuedCommit {
  CommitId id;
  AccountId hotkey{};
  Mechanism mechanism = 0;
  std::uint64_t epoch = 0;
  std::uint64_t round = 0;
  std::uint64_t version_key = 0;
  bool valid = true;
  bool self_weight = false;

  void settle(Ledger& ledger, std::string_view status, std::string_view reason = {}) const;
};

/// One subnet's timelocked commits. It takes its epochs from the scheduler's state, and shares no code with
/// the predictor's account of commits, which it is there to check.
class Commits {
 public:
  explicit Commits(Netuid netuid) : netuid_(netuid) {}

  [[nodiscard]] bool empty() const { return queue_.empty(); }
  void set_reveal_period(std::uint64_t epochs) { reveal_period_epochs_ = epochs; }

  /// The schedule is that of the ledger's block.
  void add(Ledger& ledger, const Schedule& schedule, const Call& call, std::uint64_t version_key);
  /// Drops the commits that have expired, and hands out those to try, in order. The schedule is the parent's.
  std::vector<QueuedCommit> take_unlocked(Ledger& ledger, const Schedule& schedule,
                                          std::uint64_t stored_round);

  template <typename Predicate>
  void drop_if(Ledger& ledger, std::string_view status, std::string_view reason, Predicate drops) {
    for (const QueuedCommit& commit : queue_) {
      if (drops(commit)) commit.settle(ledger, status, reason);
    }
    std::erase_if(queue_, drops);
  }

 private:
  Netuid netuid_;
  std::uint64_t reveal_period_epochs_ = 1;
  std::vector<QueuedCommit> queue_;
};

}  // namespace epochwatch::devnet
