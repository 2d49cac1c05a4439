#include "simulation/world.hpp"

#include <algorithm>
#include <array>

#include "decoder/ss58.hpp"

namespace epochwatch::simulation {
namespace {

using devnet::CallKind;

/// One of each era, and of the legacy era's own: without events, without skips, and with both.
constexpr std::array<SpecVersion, 8> kSpecs{300, 325, 400, 424, 440, 476, 483, 9000};

constexpr Netuid kValidatedSubnets = 3;

/// Calls for a key that is not registered are refused, so each key can be scripted throughout.
void add_weights(devnet::ChainOptions& options, devnet::Dice& dice, const Hotkey& hotkey, Netuid netuid) {
  for (BlockNumber block = dice.between(1, 20); block < options.scenario.head; block += dice.between(3, 45)) {
    options.script.insert({block,
                           {.kind = dice.one_in(6) ? CallKind::set_weights : CallKind::commit_weights,
                            .netuid = netuid,
                            .amount = dice.one_in(8) ? dice.between(1, 90) : 0,
                            .on = !dice.one_in(6),
                            .hotkey = hotkey.account}});
  }
}

devnet::Call roll_mishap(devnet::Dice& dice, std::span<const Hotkey> hotkeys, BlockNumber block) {
  const auto netuid = static_cast<Netuid>(dice.between(1, kValidatedSubnets));
  const std::size_t which = dice.between(0, 1);
  const AccountId& hotkey = hotkeys[which].account;
  switch (dice.between(0, 8)) {
    case 0: return {.kind = CallKind::deregister_hotkey, .netuid = netuid, .hotkey = hotkey};
    case 1: return {.kind = CallKind::register_hotkey, .netuid = netuid, .hotkey = hotkey};
    case 2:
      return {.kind = CallKind::swap_hotkey,
              .netuid = dice.one_in(2) ? Netuid{0} : netuid,
              .hotkey = hotkey,
              .new_hotkey = hotkeys[which + 2].account};
    case 3: return {CallKind::set_version_key, netuid, block};
    case 4: return {CallKind::set_reveal_period, netuid, dice.between(1, 3)};
    case 5: return {.kind = CallKind::stall_drand, .amount = dice.between(5, 60)};
    case 6:
      return {.kind = CallKind::set_consensus,
              .netuid = netuid,
              .consensus = dice.one_in(2) ? Consensus::null : Consensus::yuma};
    case 7:
      return {.kind = CallKind::set_stake,
              .netuid = netuid,
              .amount = dice.one_in(2) ? 0U : 1'000'000U,
              .hotkey = hotkey};
    default: return {.kind = CallKind::set_commit_reveal, .netuid = netuid, .on = !dice.one_in(4)};
  }
}

}  // namespace

devnet::ChainOptions roll_chain(devnet::Dice& dice, devnet::ScenarioKind scenario, BlockNumber blocks) {
  std::size_t era = dice.between(0, kSpecs.size() - 1);
  devnet::ChainOptions options{
      .runtime = {.spec = kSpecs.at(era),
                  .rules = dice.one_in(8) ? RulesChoice::draft : RulesChoice::automatic,
                  .min_tempo = 8,
                  .max_tempo = static_cast<Tempo>(dice.between(130, 300))},
      .scenario = {.kind = scenario,
                   .seed = dice.between(1, UINT32_MAX),
                   .subnets = static_cast<Netuid>(dice.between(kValidatedSubnets + 1, 12)),
                   .spread = scenario == devnet::ScenarioKind::quiet,
                   .head = blocks}};
  for (BlockNumber block = 0; era + 1 < kSpecs.size() && dice.one_in(2);) {
    block += dice.one_in(4) ? dice.between(1, 2) : dice.between(1, blocks / 2);
    era = dice.between(era + 1, std::min(era + 3, kSpecs.size() - 1));
    options.upgrades[block] = kSpecs.at(era);
  }
  return options;
}

std::set<BlockNumber> add_silent_changes(devnet::ChainOptions& options, devnet::Dice& dice) {
  std::set<BlockNumber> blocks;
  for (std::uint64_t left = dice.between(0, 2); left > 0; --left) {
    const BlockNumber block = *blocks.insert(dice.between(1, options.scenario.head)).first;
    options.script.insert(
        {block, {CallKind::silent_set_tempo, static_cast<Netuid>(dice.between(1, 4)), dice.between(1, 7)}});
  }
  return blocks;
}

void add_brief_subnets(devnet::ChainOptions& options, devnet::Dice& dice) {
  for (std::uint64_t left = dice.between(0, 3); left > 0; --left) {
    const auto netuid = static_cast<Netuid>(dice.between(20, 21));
    const BlockNumber block = dice.between(1, options.scenario.head);
    options.script.insert({block, {CallKind::register_subnet, netuid, dice.between(20, 120)}});
    options.script.insert({block + dice.between(1, 300),
                           {.kind = CallKind::dissolve_subnet, .netuid = netuid, .linger = dice.one_in(4)}});
  }
}

void add_halts(devnet::ChainOptions& options, devnet::Dice& dice) {
  for (std::uint64_t left = dice.between(0, 3); left > 0; --left) {
    options.halts[dice.between(1, options.scenario.head)] =
        dice.one_in(2) ? dice.between(12, 70) : dice.between(70, 20'000);
  }
}

std::vector<Hotkey> add_validators(devnet::ChainOptions& options, devnet::Dice& dice) {
  std::vector<Hotkey> hotkeys;
  for (std::uint64_t i = 0; i < 4; ++i) {
    const AccountId account = devnet::derive_hash("validator", i);
    hotkeys.push_back({account, to_ss58(account)});
  }
  for (Netuid netuid = 1; netuid <= kValidatedSubnets; ++netuid) {
    options.script.insert({1, {.kind = CallKind::set_commit_reveal, .netuid = netuid}});
    options.script.insert({1, {CallKind::set_cutoff_factor, netuid, dice.between(500, 3'000)}});
    for (std::size_t i = 0; i < hotkeys.size(); ++i) {
      if (i < 2)
        options.script.insert(
            {dice.between(0, 30),
             {.kind = CallKind::register_hotkey, .netuid = netuid, .hotkey = hotkeys[i].account}});
      add_weights(options, dice, hotkeys[i], netuid);
    }
  }
  // After the registrations: a seat that comes and goes within one block is in no state.
  for (BlockNumber block = dice.between(31, 61); block < options.scenario.head;
       block += dice.between(1, 50)) {
    options.script.insert({block, roll_mishap(dice, hotkeys, block)});
  }
  return hotkeys;
}

std::vector<BlockRange> cut_up(devnet::Dice& dice, BlockNumber last, BlockNumber longest) {
  std::vector<BlockRange> ranges;
  for (BlockNumber first = 1; first <= last; first = ranges.back().last + 1) {
    const BlockNumber size = dice.one_in(4) ? dice.between(1, 3) : dice.between(1, longest);
    ranges.push_back({first, std::min(last, first + size - 1)});
  }
  return ranges;
}

void cut_before_next_tempo_change(std::vector<BlockRange>& ranges, const devnet::Chain& chain,
                                  BlockNumber after) {
  const auto overwrites = [](const auto& entry) {
    return entry.event.name == "TempoSet" || entry.event.name == "NetworkRemoved";
  };
  for (BlockNumber block = after + 1; block <= chain.finalized(); ++block) {
    if (std::ranges::none_of(chain.block(block).schedule_events, overwrites)) continue;
    const auto range = std::ranges::find_if(ranges, [&](BlockRange one) { return one.contains(block); });
    if (range->first < block) ranges.push_back({block, std::exchange(range->last, block - 1)});
    return;
  }
}

void shuffle(devnet::Dice& dice, std::vector<BlockRange>& ranges) {
  for (std::size_t i = ranges.size(); i > 1; --i) std::swap(ranges[i - 1], ranges[dice.between(0, i - 1)]);
}

}  // namespace epochwatch::simulation
