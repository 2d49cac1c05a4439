#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "decoder/bytes.hpp"
#include "predictor/validator.hpp"

namespace epochwatch::devnet {

enum class CallKind : std::uint8_t {
  // About the chain, or all of its subnets.
  set_max_epochs,
  set_freeze_window,
  set_safe_mode,
  stall_drand,
  set_stake_threshold,
  register_on_root,
  swap_hotkey,
  // About a subnet. From here on, a call needs a netuid.
  register_subnet,
  dissolve_subnet,
  set_tempo,
  silent_set_tempo,
  trigger,
  set_consensus,
  set_name,
  break_identity,
  set_immunity_period,
  set_rho,
  announce_coldkey_swap,
  dispute_coldkey_swap,
  // About a subnet's neurons and their weights.
  set_inconsistent,
  set_cutoff_factor,
  set_commit_reveal,
  set_reveal_period,
  set_version_key,
  set_mechanisms,
  set_emission_split,
  set_owner_hotkey,
  add_validators,
  trim,
  register_hotkey,
  deregister_hotkey,
  set_permit,
  set_stake,
  set_vtrust,
  set_weights,
  commit_weights,
  delay_reveal,
  commit_salted,
  reveal_salted,
  batch_reveal_salted,
};

/// README.md says which members each kind reads.
struct Call {
  CallKind kind = CallKind::trigger;
  Netuid netuid = 0;
  std::uint64_t amount = 0;  // the call's one number; for a commit, the blocks by which it is aimed late
  bool on = true;            // the call's one switch; kCalls in call_json.cpp names it
  Consensus consensus = Consensus::yuma;
  AccountId hotkey{};
  Mechanism mechanism = 0;
  std::string name;
  bool owner = false;           // a tempo change counts toward the owner's rate limit
  bool checked = false;         // an owner's call is refused where the chain would refuse it
  BlockNumber first_epoch = 0;  // of a new subnet, if it is to come early
  bool self_weight = false;     // the weights name no other uid
  AccountId new_hotkey{};
  std::optional<AccountId> coldkey;
  bool linger = false;                     // a dissolved subnet leaves its schedule's keys behind
  std::vector<Uid> uids;                   // to give weight to, or to trim
  std::vector<std::uint16_t> split;        // of the emission, by mechanism
  std::vector<BlockNumber> commit_blocks;  // of the salted commits to reveal
};

/// The name of the error, if a call was refused.
using CallError = std::optional<std::string_view>;

inline constexpr std::string_view kAlreadyRegistered = "HotKeyAlreadyRegisteredInSubNet";

}  // namespace epochwatch::devnet
