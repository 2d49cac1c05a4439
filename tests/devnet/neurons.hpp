#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "devnet/call.hpp"
#include "devnet/ledger.hpp"

namespace epochwatch::devnet {

/// The hotkeys of one subnet, and their weights.
class Neurons {
 public:
  /// A subnet starts with two strangers, so that one can be made a duplicate of the other.
  Neurons(Ledger& ledger, Netuid netuid);

  [[nodiscard]] bool inconsistent() const { return inconsistent_; }
  [[nodiscard]] bool commit_reveal() const { return commit_reveal_; }
  [[nodiscard]] bool has_commits() const { return !commits_.empty(); }

  CallError apply(Ledger& ledger, const Schedule& schedule, const Call& call);
  void emit_incentives(Ledger& ledger) const;
  void reveal_commits(Ledger& ledger, const Schedule& schedule);
  void erase(Ledger& ledger) const;

 private:
  struct Commit {
    AccountId hotkey{};
    Mechanism mechanism = 0;
    std::uint64_t epoch = 0;
    BlockNumber wait_blocks = 0;  // left to go, once its reveal epoch has come
  };

  [[nodiscard]] std::optional<Uid> find(const AccountId& hotkey) const;
  [[nodiscard]] AccountId stranger(const Ledger& ledger, Uid uid) const;
  CallError apply_to_hotkey(Ledger& ledger, const Schedule& schedule, const Call& call);
  CallError submit_weights(Ledger& ledger, const Schedule& schedule, const Call& call, Uid uid);
  void seat(Ledger& ledger, Uid uid, const AccountId& hotkey, bool permit);
  void set_mechanisms(Ledger& ledger, std::size_t count);
  void store_lists(Ledger& ledger) const;

  Netuid netuid_;
  bool inconsistent_ = false;
  bool commit_reveal_ = true;
  std::uint64_t reveal_period_epochs_ = 1;
  std::vector<AccountId> hotkeys_;                         // by uid
  std::vector<bool> permits_;                              // by uid
  std::vector<std::vector<BlockNumber>> last_updates_{1};  // by mechanism, then uid
  std::vector<Commit> commits_;
};

}  // namespace epochwatch::devnet
