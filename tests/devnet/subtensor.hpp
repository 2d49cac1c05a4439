#pragma once

#include <map>
#include <vector>

#include "devnet/accounts.hpp"
#include "devnet/neurons.hpp"
#include "predictor/step.hpp"
#include "predictor/what_if.hpp"

namespace epochwatch::devnet {

/// The pallet. A block runs adopt() if its runtime is new, run_epochs(), apply() for each call, and store().
class Subtensor {
 public:
  /// Writes the part of the genesis block that no call makes.
  explicit Subtensor(Ledger& ledger);
  Subtensor(const Subtensor&) = delete;
  Subtensor& operator=(const Subtensor&) = delete;

  [[nodiscard]] const Schedule& schedule() const { return schedule_; }
  /// Drand.LastStoredRound, which changes too often to be kept in the state.
  [[nodiscard]] std::uint64_t stored_round() const { return stored_round_; }

  void adopt(Ledger& ledger);
  /// Runs the reveals, and then the epochs. Returns the slots and the deferrals.
  std::vector<EpochAttempt> run_epochs(Ledger& ledger);
  CallError apply(Ledger& ledger, const Call& call);
  /// Writes what has changed in the schedule, and takes drand's newest round.
  void store(Ledger& ledger);

 private:
  struct Residents {
    AccountId owner{};
    OwnerState owner_state;
    CallTerms tempo_terms{.checks = Checks::freeze_then_cooldown};
    CallTerms trigger_terms{.checks = Checks::trigger};
    Neurons neurons;
  };

  CallError apply_to_subnet(Ledger& ledger, const Call& call, Residents& residents);
  CallError apply_owner_call(Ledger& ledger, const Call& call, Residents& residents);
  CallError swap_hotkey(Ledger& ledger, const Call& call);
  void set_safe_mode(Ledger& ledger, BlockNumber until);
  void leave_safe_mode(Ledger& ledger, std::string_view reason);
  void add_subnet(Ledger& ledger, const Call& call);
  void remove_subnet(Ledger& ledger, const Call& call);
  void store_last_registration(Ledger& ledger) const;
  void store_subnet(Ledger& ledger, const Subnet& subnet, const Subnet* stored) const;

  Schedule schedule_;
  std::vector<Subnet> stored_;  // as storage has them, by ascending netuid
  std::map<Netuid, Residents> residents_;
  Accounts accounts_;
  std::uint64_t stored_round_ = 0;
  BlockNumber last_registration_block_ = 0;  // of any subnet
  BlockNumber drand_resumes_block_ = 0;
  std::optional<BlockNumber> safe_until_;  // the last block of safe mode
};

}  // namespace epochwatch::devnet
