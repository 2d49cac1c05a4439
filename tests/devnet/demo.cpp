#include <algorithm>
#include <array>

#include "decoder/ss58.hpp"
#include "devnet/scenario.hpp"
#include "predictor/subnet.hpp"

namespace epochwatch::devnet {
namespace {

using enum CallKind;
using namespace std::string_literals;

/// The incidents repeat with this period. It is prime, so that they do not herd the epochs together.
constexpr BlockNumber kCycleBlocks = 487;
constexpr BlockNumber kRetuneAt = 24;
constexpr BlockNumber kTriggerAt = 44;
constexpr BlockNumber kBurstAt = 70;
constexpr BlockNumber kBreakAt = 96;
constexpr BlockNumber kRepairAt = 136;

/// Where the development hotkey validates.
constexpr Netuid kMissesReveals = 1;
constexpr Netuid kTwoMechanisms = 3;
constexpr Netuid kCommitReveal = 5;
constexpr Netuid kPlainWeights = 8;
constexpr Netuid kStalled = 12;
constexpr BlockNumber kWeightsEveryBlocks = 110;
/// Nearly the activity cutoff, so that the stalled validator goes inactive soon after the start.
constexpr BlockNumber kStalledForBlocks = 4'800;

bool takes_triggers(Netuid netuid) {
  return netuid % 4 == 0;
}

bool gets_retuned(Netuid netuid) {
  return netuid % 16 == 6;
}

Tempo first_tempo(Netuid netuid) {
  switch (netuid) {
    case 1: return 99;
    case 18: return 1'800;
    case 19: return 7'200;
    case 37: return 1'440;
    default: return kDefaultTempo;
  }
}

std::string subnet_name(Netuid netuid) {
  if (netuid == 66) return "<b>Bold</b> & \"Sons\"";
  if (netuid == 77) return "Null\0Byte\xff\nLabs"s;
  constexpr std::array kMakers{"Amber",  "Basalt", "Cinder", "Dune",    "Ember", "Fjord",
                               "Garnet", "Heron",  "Indigo", "Juniper", "Kelp",  "Lantern",
                               "Marten", "Nettle", "Osprey", "Pumice",  "Quill"};
  constexpr std::array kTrades{"Inference", "Storage", "Vision", "Forecasts",
                               "Compute",   "Search",  "Speech", "Proteins"};
  return kMakers.at((netuid - 1U) % kMakers.size()) + " "s + kTrades.at((netuid - 1U) % kTrades.size());
}

/// A network like mainnet, on which something worth seeing happens every minute or two.
class Demo : public Scenario {
 public:
  explicit Demo(const ScenarioOptions& options) : options_(options), dice_(options.seed) {
    options_.spread = true;
  }

  std::vector<Call> genesis() override {
    std::vector<Tempo> tempos;
    for (Netuid netuid = 1; netuid <= options_.subnets; ++netuid) tempos.push_back(first_tempo(netuid));
    std::vector<Call> calls = found_subnets(options_, tempos);
    for (Netuid netuid = 1; netuid <= options_.subnets; ++netuid) {
      calls.push_back({.kind = set_name, .netuid = netuid, .name = subnet_name(netuid)});
      if (takes_triggers(netuid) || netuid == kTwoMechanisms) {
        calls.push_back({.kind = set_commit_reveal, .netuid = netuid, .on = false});
      }
    }
    calls.push_back({set_mechanisms, kTwoMechanisms, 2});
    for (const Netuid netuid : {kMissesReveals, kTwoMechanisms, kCommitReveal, kPlainWeights, kStalled}) {
      calls.push_back({.kind = register_hotkey, .netuid = netuid, .hotkey = hotkey_});
    }
    return calls;
  }

  std::vector<Call> calls(const Schedule& schedule) override {
    std::vector<Call> calls = validate(schedule.block);
    switch (phase(schedule.block, kCycleBlocks)) {
      case kRetuneAt: retune(schedule, calls); break;
      case kTriggerAt: trigger_some(schedule, 1, calls); break;
      case kBurstAt: trigger_some(schedule, schedule.limits.max_epochs_per_block + 1, calls); break;
      case kBreakAt: break_next_due(schedule, calls); break;
      case kRepairAt: calls.push_back({.kind = set_inconsistent, .netuid = broken_, .on = false}); break;
      default: break;
    }
    return calls;
  }

 private:
  /// The place of `block` in a period that begins at the first head.
  [[nodiscard]] BlockNumber phase(BlockNumber block, BlockNumber period) const {
    return (block + period - (options_.head % period)) % period;
  }

  [[nodiscard]] std::vector<Call> validate(BlockNumber block) const {
    const auto weights = [&](CallKind kind, Netuid netuid, Mechanism mechanism = 0, bool reveal = true) {
      return Call{.kind = kind, .netuid = netuid, .on = reveal, .hotkey = hotkey_, .mechanism = mechanism};
    };
    switch (phase(block, kWeightsEveryBlocks)) {
      case 20:
        return {weights(commit_weights, kMissesReveals, 0, phase(block, 8 * kWeightsEveryBlocks) != 20)};
      case 35: return {weights(set_weights, kTwoMechanisms), weights(set_weights, kTwoMechanisms, 1)};
      case 50: return {weights(commit_weights, kCommitReveal)};
      case 65: return {weights(set_weights, kPlainWeights)};
      default: break;
    }
    if (block + kStalledForBlocks == options_.head) return {weights(set_weights, kStalled)};
    return {};
  }

  /// The next subnet after `cursor` that is `eligible` and far from its epoch. Taking turns keeps the
  /// owners within their rate limits.
  static const Subnet* take_turn(const Schedule& schedule, std::size_t& cursor, bool (*eligible)(Netuid)) {
    for (std::size_t tries = 0; tries < schedule.subnets.size(); ++tries) {
      const Subnet& subnet = schedule.subnets[++cursor % schedule.subnets.size()];
      const BlockNumber quiet_until = schedule.block + (3 * schedule.limits.freeze_window);
      if (eligible(subnet.netuid) && subnet.pending == 0 && subnet.anchor + subnet.tempo > quiet_until) {
        return &subnet;
      }
    }
    return nullptr;
  }

  void retune(const Schedule& schedule, std::vector<Call>& calls) {
    const Subnet* subnet = take_turn(schedule, retune_cursor_, gets_retuned);
    if (subnet == nullptr) return;
    const std::uint64_t tempo = subnet->tempo == kDefaultTempo ? 240 * dice_.between(2, 6) : kDefaultTempo;
    calls.push_back({.kind = set_tempo, .netuid = subnet->netuid, .amount = tempo, .checked = true});
  }

  void trigger_some(const Schedule& schedule, std::uint32_t count, std::vector<Call>& calls) {
    for (; count > 0; --count) {
      if (const Subnet* subnet = take_turn(schedule, trigger_cursor_, takes_triggers)) {
        calls.push_back({.kind = trigger, .netuid = subnet->netuid, .checked = true});
      }
    }
  }

  void break_next_due(const Schedule& schedule, std::vector<Call>& calls) {
    const auto next = std::ranges::min_element(schedule.subnets, {}, [&](const Subnet& subnet) {
      return subnet.tempo == 0 ? ~BlockNumber{0} : next_due_block(schedule, subnet, schedule.block);
    });
    if (next == schedule.subnets.end()) return;
    broken_ = next->netuid;
    calls.push_back({.kind = set_inconsistent, .netuid = broken_});
  }

  ScenarioOptions options_;
  Dice dice_;
  AccountId hotkey_ = from_ss58("5GrwvaEF5zXb26Fz9rcQpDWS57CtERHpNehXCPcNoHGKutQY");
  std::size_t retune_cursor_ = 0;
  std::size_t trigger_cursor_ = 0;
  Netuid broken_ = 0;
};

}  // namespace

std::unique_ptr<Scenario> make_demo(const ScenarioOptions& options) {
  return std::make_unique<Demo>(options);
}

}  // namespace epochwatch::devnet
