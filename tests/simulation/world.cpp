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

constexpr std::size_t kValidators = 2;
constexpr std::size_t kKeysPerValidator = 3;

/// Scripts validators and all that can befall them. The chain refuses a call for a key that is not
/// registered, so each key can be scripted throughout.
class ValidatorScript {
 public:
  ValidatorScript(devnet::ChainOptions& options, devnet::Dice& dice, std::span<const Hotkey> hotkeys)
      : options_(options), dice_(dice), hotkeys_(hotkeys) {}

  void write() {
    for (Netuid netuid = 1; netuid <= kValidatedSubnets; ++netuid) {
      add(1, {.kind = CallKind::set_commit_reveal, .netuid = netuid});
      add(1, {CallKind::set_cutoff_factor, netuid, dice_.between(500, 3'000)});
      const std::uint64_t others = dice_.between(0, 3);
      add(dice_.between(0, 20), {CallKind::add_validators, netuid, others});
      for (const Hotkey& hotkey : hotkeys_.first(kValidators))
        add(dice_.between(0, 30),
            {.kind = CallKind::register_hotkey, .netuid = netuid, .hotkey = hotkey.account});
      const Mechanism mechanisms = add_mechanisms(netuid);
      for (const Hotkey& hotkey : hotkeys_) {
        for (Mechanism mechanism = 0; mechanism < mechanisms; ++mechanism)
          add_weights(hotkey, netuid, mechanism);
      }
      if (dice_.one_in(3)) {
        const AccountId owner = hotkeys_[dice_.between(0, kValidators - 1)].account;
        add(any_block(), {.kind = CallKind::set_owner_hotkey, .netuid = netuid, .hotkey = owner});
      }
    }
    // After the registrations: a seat that comes and goes within one block is in no state.
    for (BlockNumber block = dice_.between(31, 61); block < options_.scenario.head;
         block += dice_.between(1, 30))
      add(block, dice_.one_in(2) ? roll_seat_mishap() : roll_subnet_mishap(block));
  }

 private:
  void add(BlockNumber block, const devnet::Call& call) { options_.script.emplace(block, call); }
  BlockNumber any_block() { return dice_.between(1, options_.scenario.head); }
  Netuid any_netuid() { return static_cast<Netuid>(dice_.between(1, kValidatedSubnets)); }
  Uid any_uid() { return static_cast<Uid>(dice_.between(2, 5)); }

  [[nodiscard]] bool is_legacy(BlockNumber block) const {
    const auto later = options_.upgrades.lower_bound(block);
    return (later == options_.upgrades.begin() ? options_.runtime.spec : std::prev(later)->second) <
           devnet::kFirstStatefulSpec;
  }

  /// Returns the most that there will be. The count never returns to an earlier one, as no state would show
  /// that.
  Mechanism add_mechanisms(Netuid netuid) {
    if (dice_.one_in(2)) return 1;
    const BlockNumber added = dice_.between(1, options_.scenario.head / 2);
    const bool loses_one = dice_.one_in(2);
    const Mechanism most = loses_one ? 3 : 2;
    add(added, {CallKind::set_mechanisms, netuid, most, !dice_.one_in(4)});
    if (loses_one)
      add(dice_.between(added + 1, options_.scenario.head), {CallKind::set_mechanisms, netuid, 2});
    const auto share = static_cast<std::uint16_t>(dice_.one_in(4) ? 0 : dice_.between(1'000, 25'000));
    add(any_block(), {.kind = CallKind::set_emission_split,
                      .netuid = netuid,
                      .split = {static_cast<std::uint16_t>(UINT16_MAX - share), share}});
    return most;
  }

  void add_weights(const Hotkey& hotkey, Netuid netuid, Mechanism mechanism) {
    const bool salts = dice_.one_in(3);
    for (BlockNumber block = dice_.between(1, 20); block < options_.scenario.head;
         block += dice_.between(3, 45)) {
      devnet::Call call{.kind = dice_.one_in(6) ? CallKind::set_weights : CallKind::commit_weights,
                        .netuid = netuid,
                        .amount = dice_.one_in(8) ? dice_.between(1, 90) : 0,
                        .on = !dice_.one_in(6),
                        .hotkey = hotkey.account,
                        .mechanism = mechanism,
                        .self_weight = dice_.one_in(8)};
      if (dice_.one_in(3)) call.uids = {any_uid()};
      // Under the legacy rules, a change of tempo moves a salted commit to another epoch.
      if (salts && !dice_.one_in(4) &&
          (!is_legacy(block) || options_.scenario.kind == devnet::ScenarioKind::calm)) {
        const bool batches = mechanism == 0 && dice_.one_in(3);
        call.kind = batches ? CallKind::batch_reveal_salted : CallKind::reveal_salted;
        add(block + dice_.between(0, 40), call);
        call.kind = CallKind::commit_salted;
      }
      add(block, call);
    }
  }

  devnet::Call roll_seat_mishap() {
    const Netuid netuid = any_netuid();
    const std::size_t validator = dice_.between(0, kValidators - 1);
    std::size_t& key = latest_keys_.at(validator);
    const auto account = [&] { return hotkeys_[validator + (kValidators * key)].account; };
    const AccountId hotkey = account();
    switch (dice_.between(0, 6)) {
      case 0: return {.kind = CallKind::deregister_hotkey, .netuid = netuid, .hotkey = hotkey};
      case 1:
      case 2:
        return {.kind = CallKind::register_hotkey, .netuid = netuid, .hotkey = hotkeys_[validator].account};
      case 3:
        return {.kind = CallKind::set_stake,
                .netuid = netuid,
                .amount = dice_.one_in(2) ? 0U : 1'000'000U,
                .hotkey = hotkey};
      case 4: return {.kind = CallKind::trim, .netuid = netuid, .uids = {any_uid()}};
      default:
        key = (key + dice_.between(1, kKeysPerValidator - 1)) % kKeysPerValidator;
        return {.kind = CallKind::swap_hotkey,
                .netuid = dice_.one_in(3) ? netuid : Netuid{0},
                .hotkey = hotkey,
                .new_hotkey = account()};
    }
  }

  devnet::Call roll_subnet_mishap(BlockNumber block) {
    const Netuid netuid = any_netuid();
    switch (dice_.between(0, is_legacy(block) ? 5 : 6)) {
      case 0: return {CallKind::set_version_key, netuid, block};
      case 1: return {CallKind::set_reveal_period, netuid, dice_.between(1, 3)};
      case 2: return {.kind = CallKind::stall_drand, .amount = dice_.between(5, 60)};
      case 3:
        return {.kind = CallKind::set_consensus,
                .netuid = netuid,
                .consensus = dice_.one_in(2) ? Consensus::null : Consensus::yuma};
      case 4: return {.kind = CallKind::set_commit_reveal, .netuid = netuid, .on = dice_.one_in(2)};
      case 5: return {CallKind::add_validators, netuid, 1};
      default: return {CallKind::set_tempo, netuid, dice_.between(10, 40)};
    }
  }

  devnet::ChainOptions& options_;
  devnet::Dice& dice_;
  std::span<const Hotkey> hotkeys_;
  std::array<std::size_t, kValidators> latest_keys_{};  // that each validator has tried to swap to
};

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
  if (scenario == devnet::ScenarioKind::calm)
    options.scenario.tempo = static_cast<Tempo>(dice.between(10, 40));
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
  for (std::uint64_t i = 0; i < kValidators * kKeysPerValidator; ++i) {
    const AccountId account = devnet::derive_hash("validator", i);
    hotkeys.push_back({account, to_ss58(account)});
  }
  ValidatorScript(options, dice, hotkeys).write();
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
