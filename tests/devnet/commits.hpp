#pragma once

// What both kinds of commit share. The simulated node takes its epochs from the scheduler's state, and shares
// no code with the predictor's account of commits, which it is there to check.

#include <cstdint>
#include <string_view>
#include <vector>

#include "devnet/ledger.hpp"

namespace epochwatch::devnet {

inline constexpr std::string_view kNoCommitFound = "NoWeightsCommitFound";

/// The weights that a hotkey sends, in the open or sealed in a commit.
struct WeightsPayload {
  std::vector<Uid> uids;     // each gets the same weight
  bool self_weight = false;  // in place of `uids`, the hotkey's own uid at the time of the reveal
  std::uint64_t version_key = 0;
  bool valid = true;  // a timelocked commit that is not valid fails when it is tried
};

struct Commit {
  CommitId id;
  AccountId hotkey{};  // the hotkey under which the commit is queued
  Mechanism mechanism = 0;
  std::uint64_t epoch = 0;
  WeightsPayload weights;
  bool ended = false;  // a void commit stays in its queue, and so does a salted commit that has expired

  /// Notes the commit's end in the ground truth. Only a reveal overrules an earlier end.
  void settle(Ledger& ledger, std::string_view status, std::string_view reason = {});
};

/// The chain's current epoch while the ledger's block is initialised. Before that block's scheduling the
/// counter is not yet raised, so the safety net does not make the subnet due.
std::uint64_t epoch_at_initialization(const Ledger& ledger, const Schedule& schedule, Netuid netuid);
/// The chain's current epoch for a salted commit or reveal in the schedule's block.
std::uint64_t epoch_for_salted_calls(const Schedule& schedule, Netuid netuid);
/// The same for a timelocked commit.
std::uint64_t epoch_for_calls(const Schedule& schedule, Netuid netuid);

/// Notes a new commit in the ground truth. Its event has to be the next that is emitted. Without a round, the
/// commit is salted.
Commit record_commit(Ledger& ledger, const Call& call, std::uint64_t epoch, WeightsPayload weights,
                     std::optional<std::uint64_t> round);

}  // namespace epochwatch::devnet
