#include "devnet/demo_validators.hpp"

#include "decoder/ss58.hpp"

namespace epochwatch::devnet {
namespace {

using enum CallKind;

/// The subnets on which Alice validates.
constexpr Netuid kMissesReveals = 1;
constexpr Netuid kTwoMechanisms = 3;
constexpr Netuid kNewVersions = 5;
constexpr Netuid kLowVtrust = 8;
constexpr Netuid kNullSubnet = 9;
constexpr Netuid kStalled = 12;
/// The subnet on which Bob validates, until he is swapped for Charlie.
constexpr Netuid kSwapped = 14;

constexpr BlockNumber kWeightsEveryBlocks = 110;
/// Nearly the activity cutoff, so that the stalled validator goes inactive soon after the start.
constexpr BlockNumber kStalledForBlocks = 4'800;
constexpr BlockNumber kSwapAt = 150;

/// The validators' troubles repeat with this period. The constants below are offsets into it.
constexpr BlockNumber kTroubleEveryBlocks = 16 * kWeightsEveryBlocks;
constexpr BlockNumber kCommitAt = 20;  // on kMissesReveals
constexpr BlockNumber kRejectedAt = kCommitAt;
constexpr BlockNumber kLateAt = kCommitAt + (3 * kWeightsEveryBlocks);
constexpr BlockNumber kNewVersionAt = 55;
constexpr BlockNumber kDrandStallAt = 200;

constexpr BlockNumber kLateByBlocks = 130;  // more than the tempo of kMissesReveals
constexpr BlockNumber kDrandStallBlocks = 60;

}  // namespace

DemoValidators::DemoValidators(BlockNumber head)
    : head_(head),
      alice_(from_ss58("5GrwvaEF5zXb26Fz9rcQpDWS57CtERHpNehXCPcNoHGKutQY")),
      bob_(from_ss58("5FHneW46xGXgs5mUiveU4sbTyGBzmstUspZC92UhjJM694ty")),
      charlie_(from_ss58("5FLSigC9HGRKVhB9FiEo4Y3koPsNmBmLJbpXg2mp1hXcS59Y")) {}

void DemoValidators::set_up(std::vector<Call>& calls) const {
  calls.push_back({set_mechanisms, kTwoMechanisms, 2});
  for (const Netuid netuid : {kTwoMechanisms, kLowVtrust, kStalled}) {
    calls.push_back({.kind = set_commit_reveal, .netuid = netuid, .on = false});
  }
  calls.push_back({.kind = set_consensus, .netuid = kNullSubnet, .consensus = Consensus::null});
  for (const Netuid netuid :
       {kMissesReveals, kTwoMechanisms, kNewVersions, kLowVtrust, kNullSubnet, kStalled, kSwapped}) {
    calls.push_back(
        {.kind = register_hotkey, .netuid = netuid, .hotkey = netuid == kSwapped ? bob_ : alice_});
    calls.push_back({add_validators, netuid, 5U + (netuid % 4U)});
  }
}

std::vector<Call> DemoValidators::calls(BlockNumber block) const {
  std::vector<Call> calls = weights(block);
  const BlockNumber step = phase(block, head_, kTroubleEveryBlocks);
  if (step == kNewVersionAt)
    calls.push_back({set_version_key, kNewVersions, 100 + (block / kTroubleEveryBlocks)});
  if (step == kDrandStallAt) calls.push_back({.kind = stall_drand, .amount = kDrandStallBlocks});
  if (block == head_ + kSwapAt) {
    calls.push_back({.kind = swap_hotkey, .netuid = kSwapped, .hotkey = bob_, .new_hotkey = charlie_});
  }
  return calls;
}

std::vector<Call> DemoValidators::weights(BlockNumber block) const {
  const auto by_alice = [&](CallKind kind, Netuid netuid, Mechanism mechanism = 0) {
    return Call{.kind = kind, .netuid = netuid, .hotkey = alice_, .mechanism = mechanism};
  };
  switch (phase(block, head_, kWeightsEveryBlocks)) {
    case kCommitAt: {
      const BlockNumber step = phase(block, head_, kTroubleEveryBlocks);
      Call commit = by_alice(commit_weights, kMissesReveals);
      commit.on = step != kRejectedAt;
      commit.amount = step == kLateAt ? kLateByBlocks : 0;
      return {commit};
    }
    case 35: return {by_alice(set_weights, kTwoMechanisms), by_alice(set_weights, kTwoMechanisms, 1)};
    case 50: return {by_alice(commit_weights, kNewVersions)};
    case 65:
      return {by_alice(set_weights, kLowVtrust),
              {.kind = set_vtrust,
               .netuid = kLowVtrust,
               .amount = 17'000 + (block * 37 % 5'000),
               .hotkey = alice_}};
    case 80: return {by_alice(commit_weights, kNullSubnet)};
    case 95:
      return {
          {.kind = commit_weights, .netuid = kSwapped, .hotkey = block < head_ + kSwapAt ? bob_ : charlie_}};
    default: break;
  }
  if (block + kStalledForBlocks <= head_ &&
      phase(block + kStalledForBlocks, head_, kWeightsEveryBlocks) == 0) {
    return {by_alice(set_weights, kStalled)};
  }
  return {};
}

}  // namespace epochwatch::devnet
