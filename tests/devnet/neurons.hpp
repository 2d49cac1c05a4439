#pragma once

#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "devnet/commits.hpp"
#include "devnet/payout.hpp"

namespace epochwatch::devnet {

/// The hotkeys of one subnet, their weights, and what its epochs give them.
class Neurons {
 public:
  /// A subnet starts with two strangers, so that one can be made a duplicate of the other.
  Neurons(Ledger& ledger, Netuid netuid);

  [[nodiscard]] bool inconsistent() const { return inconsistent_; }
  [[nodiscard]] bool commit_reveal() const { return commit_reveal_; }
  [[nodiscard]] std::optional<Uid> find(const AccountId& hotkey) const;

  CallError apply(Ledger& ledger, const Schedule& schedule, const Call& call);
  /// Does nothing if the hotkey has no uid here.
  void swap_hotkey(Ledger& ledger, const AccountId& hotkey, const AccountId& successor);
  /// The schedule is the parent's, and so is the round.
  void reveal_commits(Ledger& ledger, const Schedule& schedule, std::uint64_t stored_round);
  void run_epoch(Ledger& ledger, const Subnet& subnet);
  void erase(Ledger& ledger);

 private:
  CallError apply_to_hotkey(Ledger& ledger, const Schedule& schedule, const Call& call);
  CallError submit_weights(Ledger& ledger, const Schedule& schedule, const Call& call, Uid uid);
  /// Why the checks of set_weights fail a commit, if they do.
  [[nodiscard]] CallError check(const QueuedCommit& commit, const Neuron& neuron) const;
  void set_weights(Ledger& ledger, Uid uid, Mechanism mechanism, bool self_weight);

  void seat(Ledger& ledger, Uid uid, const AccountId& hotkey, bool permit, bool scripted);
  void seat_stranger(Ledger& ledger, Uid uid, bool permit);
  void vacate(Ledger& ledger, Uid uid, std::string_view reason);
  void void_commits(Ledger& ledger, const AccountId& hotkey, std::string_view reason);
  void set_mechanisms(Ledger& ledger, Mechanism count);

  void store_permits(Ledger& ledger) const;
  void store_last_updates(Ledger& ledger) const;
  void store_results(Ledger& ledger, std::vector<EpochResult> results);

  Netuid netuid_;
  bool inconsistent_ = false;
  bool commit_reveal_ = true;
  Mechanism mechanisms_ = 1;
  std::uint64_t cutoff_factor_milli_ = kDefaultCutoffFactorMilli;
  std::uint64_t version_key_ = 0;
  std::vector<Neuron> neurons_;       // by uid
  std::vector<EpochResult> results_;  // as storage has them, which is without the uids added since the epoch
  Commits commits_;
};

}  // namespace epochwatch::devnet
