#include <algorithm>
#include <array>

#include "devnet/demo_validators.hpp"
#include "devnet/scenario.hpp"
#include "predictor/subnet.hpp"

namespace epochwatch::devnet {
namespace {

using enum CallKind;
using namespace std::string_literals;

/// The incidents repeat with this period. It is prime, so that they do not make the subnets' epochs bunch up.
constexpr BlockNumber kCycleBlocks = 487;
constexpr BlockNumber kRetuneAt = 24;
constexpr BlockNumber kTriggerAt = 44;
constexpr BlockNumber kBurstAt = 70;
constexpr BlockNumber kBreakAt = 96;
constexpr BlockNumber kRepairAt = 136;

/// Every incident occurs from this many blocks before the first head. Earlier cycles have one incident at
/// most, and most have none, so that --infer can skip most of the demo's history.
constexpr BlockNumber kLivelyBeforeHeadBlocks = 2 * kCycleBlocks;
constexpr BlockNumber kCyclesPerOldIncident = 3;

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
  explicit Demo(const ScenarioOptions& options)
      : options_(options), dice_(options.seed), validators_(options.head) {
    options_.spread = true;
  }

  std::vector<Call> genesis() override {
    std::vector<Tempo> tempos;
    for (Netuid netuid = 1; netuid <= options_.subnets; ++netuid) tempos.push_back(first_tempo(netuid));
    std::vector<Call> calls = found_subnets(options_, tempos);
    for (Netuid netuid = 1; netuid <= options_.subnets; ++netuid) {
      calls.push_back({.kind = set_name, .netuid = netuid, .name = subnet_name(netuid)});
      if (takes_triggers(netuid)) {
        calls.push_back({.kind = set_commit_reveal, .netuid = netuid, .on = false});
      }
    }
    validators_.set_up(calls);
    return calls;
  }

  std::vector<Call> calls(const Schedule& schedule) override {
    std::vector<Call> calls = validators_.calls(schedule.block);
    const BlockNumber step = phase(schedule.block, options_.head, kCycleBlocks);
    if (schedule.block + kLivelyBeforeHeadBlocks < options_.head) {
      // Left broken, a subnet would be skipped in every block.
      const Subnet* broken = schedule.find(broken_);
      if (broken != nullptr && broken->past.skipping) repair(calls);
      if (step != old_incident(schedule.block, step)) return calls;
    }
    switch (step) {
      case kRetuneAt: retune(schedule, calls); break;
      case kTriggerAt: trigger_some(schedule, 1, calls); break;
      case kBurstAt: trigger_some(schedule, schedule.limits.max_epochs_per_block + 1, calls); break;
      case kBreakAt: break_next_due(schedule, calls); break;
      case kRepairAt: repair(calls); break;
      default: break;
    }
    return calls;
  }

 private:
  /// The offset of the only incident, if any, in the early cycle that has `block` at offset `step`.
  [[nodiscard]] std::optional<BlockNumber> old_incident(BlockNumber block, BlockNumber step) const {
    constexpr std::array kInTurn{kRetuneAt, kTriggerAt, kRetuneAt, kBurstAt, kBreakAt};
    const BlockNumber cycle = (options_.head + step - block) / kCycleBlocks;
    if (cycle % kCyclesPerOldIncident != 0) return std::nullopt;
    return kInTurn.at(cycle / kCyclesPerOldIncident % kInTurn.size());
  }

  /// The next subnet after `cursor` that is `eligible` and far from its epoch. Taking turns keeps the
  /// owners within their rate limits.
  static const Subnet* take_attempt(const Schedule& schedule, std::size_t& cursor, bool (*eligible)(Netuid)) {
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
    const Subnet* subnet = take_attempt(schedule, retune_cursor_, gets_retuned);
    if (subnet == nullptr) return;
    const std::uint64_t tempo = subnet->tempo == kDefaultTempo ? 240 * dice_.between(2, 6) : kDefaultTempo;
    calls.push_back({.kind = set_tempo, .netuid = subnet->netuid, .amount = tempo, .checked = true});
  }

  void trigger_some(const Schedule& schedule, std::uint32_t count, std::vector<Call>& calls) {
    for (; count > 0; --count) {
      if (const Subnet* subnet = take_attempt(schedule, trigger_cursor_, takes_triggers)) {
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

  void repair(std::vector<Call>& calls) const {
    calls.push_back({.kind = set_inconsistent, .netuid = broken_, .on = false});
  }

  ScenarioOptions options_;
  Dice dice_;
  DemoValidators validators_;
  std::size_t retune_cursor_ = 0;
  std::size_t trigger_cursor_ = 0;
  Netuid broken_ = 0;
};

}  // namespace

std::unique_ptr<Scenario> make_demo(const ScenarioOptions& options) {
  return std::make_unique<Demo>(options);
}

}  // namespace epochwatch::devnet
