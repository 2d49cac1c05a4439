#pragma once

#include <bitset>
#include <cstdint>
#include <optional>
#include <set>
#include <string_view>
#include <vector>

#include "devnet/accounts.hpp"
#include "devnet/payout.hpp"
#include "devnet/salted_commits.hpp"
#include "devnet/timelocked_commits.hpp"

namespace epochwatch::devnet {

/// The hotkeys of one subnet and their epochs (neurons.cpp), and their weights (neuron_weights.cpp).
class Neurons {
 public:
  /// A subnet starts with two unscripted hotkeys ("strangers"), so that set_inconsistent can make one a
  /// duplicate of the other. The first belongs to `owner`.
  Neurons(Ledger& ledger, Accounts& accounts, Netuid netuid, const AccountId& owner);

  [[nodiscard]] bool inconsistent() const { return inconsistent_; }
  [[nodiscard]] bool commit_reveal() const { return commit_reveal_; }
  [[nodiscard]] bool has_commits() const { return !timelocked_.empty() || !salted_.empty(); }
  [[nodiscard]] Netuid netuid() const { return netuid_; }
  [[nodiscard]] std::optional<Uid> find(const AccountId& hotkey) const;

  CallError apply(Ledger& ledger, const Schedule& schedule, const Call& call);
  void swap_hotkey(Ledger& ledger, const AccountId& hotkey, const AccountId& successor);
  /// `schedule` and `stored_round` are as of the parent block.
  void reveal_timelocked(Ledger& ledger, const Schedule& schedule, std::uint64_t stored_round);
  /// For these two functions, `schedule` is as of the ledger's block.
  void run_epoch(Ledger& ledger, const Schedule& schedule);
  void expire_salted(Ledger& ledger, const Schedule& schedule);
  void migrate_commits(Ledger& ledger) { salted_.store_all(ledger); }
  void erase(Ledger& ledger);

 private:
  /// A check of set_weights that fails.
  struct Rejection {
    std::string_view reason;  // of a timelocked commit, in the ground truth
    std::string_view error;   // of a call
  };

  [[nodiscard]] Uid count() const { return static_cast<Uid>(neurons_.size()); }
  [[nodiscard]] Requirements requirements(const Ledger& ledger) const;
  CallError apply_to_hotkey(Ledger& ledger, const Schedule& schedule, const Call& call);
  void set_owner_hotkey(Ledger& ledger, const AccountId& hotkey);
  void set_mechanisms(Ledger& ledger, const Call& call);
  CallError set_emission_split(Ledger& ledger, const Call& call);

  void seat(Ledger& ledger, Uid uid, Neuron neuron, const std::optional<AccountId>& coldkey);
  void seat_stranger(Ledger& ledger, Uid uid, bool permit, const std::optional<AccountId>& coldkey);
  void vacate(Ledger& ledger, Uid uid, std::string_view reason);
  [[nodiscard]] std::set<Uid> least_paid(Uid dropped) const;
  CallError trim(Ledger& ledger, const Call& call);
  void renumber(Ledger& ledger, const std::vector<Uid>& kept);
  void erase_uid(Ledger& ledger, Uid uid) const;

  CallError submit_weights(Ledger& ledger, const Schedule& schedule, const Call& call, Uid uid);
  [[nodiscard]] std::optional<Rejection> check(const Ledger& ledger, const WeightsPayload& weights,
                                               Uid uid) const;
  void set_weights(Ledger& ledger, Uid uid, Mechanism mechanism, const WeightsPayload& weights);
  void zero_weights_for(Ledger& ledger, Uid target);
  void note_update(Ledger& ledger, Uid uid, Mechanism mechanism);
  [[nodiscard]] std::optional<BlockNumber> oldest_commit(const AccountId& hotkey, Mechanism mechanism,
                                                         std::uint64_t epoch) const;

  void store_stake(Ledger& ledger, const Neuron& neuron);
  void store_permits(Ledger& ledger) const;
  void store_last_updates(Ledger& ledger, Mechanism mechanism) const;
  void store_weights(Ledger& ledger, Uid uid) const;
  void store_payout(Ledger& ledger, Payout payout);

  Accounts* accounts_;
  Netuid netuid_;
  AccountId owner_hotkey_{};
  bool inconsistent_ = false;
  bool commit_reveal_ = true;
  Mechanism mechanisms_ = 1;
  std::vector<std::uint16_t> split_;     // MechanismEmissionSplit, or empty
  std::bitset<kMaxMechanisms> shunned_;  // the mechanisms on which strangers set no weights
  std::uint64_t cutoff_factor_milli_ = kDefaultCutoffFactorMilli;
  std::uint64_t reveal_period_epochs_ = 1;
  std::uint64_t version_key_ = 0;
  std::vector<Neuron> neurons_;  // by uid
  std::set<AccountId> staked_;   // the hotkeys in TotalHotkeyAlpha, which keep their stake when they leave
  Payout payout_;                // as in storage, so without the uids added since the last epoch
  TimelockedCommits timelocked_;
  SaltedCommits salted_;
};

}  // namespace epochwatch::devnet
