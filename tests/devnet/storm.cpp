#include <algorithm>
#include <map>

#include "devnet/scenario.hpp"

namespace epochwatch::devnet {
namespace {

using enum CallKind;

/// Short tempos and frequent calls, so that a few hundred blocks meet every rule.
class Storm : public Scenario {
 public:
  explicit Storm(const ScenarioOptions& options) : options_(options), dice_(options.seed) {}

  std::vector<Call> genesis() override {
    std::vector<Tempo> tempos(options_.subnets);
    std::ranges::generate(tempos, [&] { return roll_tempo(); });
    std::vector<Call> calls = found_subnets(options_, tempos);
    for (Netuid netuid = 1; netuid <= options_.subnets; ++netuid) {
      calls.push_back({.kind = set_commit_reveal, .netuid = netuid, .on = false});
    }
    return calls;
  }

  std::vector<Call> calls(const Schedule& schedule) override {
    const auto [first, last] = planned_.equal_range(schedule.block);
    std::vector<Call> calls;
    for (auto entry = first; entry != last; ++entry) calls.push_back(entry->second);
    planned_.erase(first, last);
    if (schedule.subnets.empty()) return calls;

    change_settings(schedule, calls);
    if (dice_.one_in(30)) trigger_burst(schedule, calls);
    if (dice_.one_in(70)) break_subnet(schedule, calls);
    if (dice_.one_in(50)) replace_subnet(schedule, calls);
    return calls;
  }

 private:
  Tempo roll_tempo() { return static_cast<Tempo>(dice_.between(8, 70)); }

  Netuid pick(const Schedule& schedule) {
    return schedule.subnets[dice_.between(0, schedule.subnets.size() - 1)].netuid;
  }

  void change_settings(const Schedule& schedule, std::vector<Call>& calls) {
    if (dice_.one_in(10)) {
      calls.push_back({set_tempo, pick(schedule), dice_.one_in(15) ? Tempo{0} : roll_tempo()});
    }
    if (dice_.one_in(40)) {
      calls.push_back({.kind = set_consensus,
                       .netuid = pick(schedule),
                       .consensus = dice_.one_in(2) ? Consensus::null : Consensus::yuma});
    }
    if (dice_.one_in(90)) {
      calls.push_back({.kind = set_max_epochs, .amount = dice_.between(1, 4) + (options_.subnets / 32U)});
    }
    if (dice_.one_in(90)) calls.push_back({.kind = set_freeze_window, .amount = dice_.between(0, 12)});
    if (dice_.one_in(100)) calls.push_back({set_cutoff_factor, pick(schedule), dice_.between(1'000, 50'000)});
    if (dice_.one_in(100)) calls.push_back({set_immunity_period, pick(schedule), dice_.between(0, 7'200)});
  }

  void trigger_burst(const Schedule& schedule, std::vector<Call>& calls) {
    for (std::uint64_t left = dice_.between(1, 12); left > 0; --left) {
      calls.push_back({.kind = trigger, .netuid = pick(schedule), .checked = true});
    }
  }

  void break_subnet(const Schedule& schedule, std::vector<Call>& calls) {
    const Netuid netuid = pick(schedule);
    calls.push_back({.kind = set_inconsistent, .netuid = netuid});
    planned_.emplace(schedule.block + dice_.between(20, 80),
                     Call{.kind = set_inconsistent, .netuid = netuid, .on = false});
  }

  void replace_subnet(const Schedule& schedule, std::vector<Call>& calls) {
    Netuid netuid = pick(schedule);
    calls.push_back({.kind = dissolve_subnet, .netuid = netuid});
    // Above 255, the order of storage is no longer that of the numbers.
    const auto high = static_cast<Netuid>((256 * dice_.between(1, 3)) + (netuid % 4U));
    if (dice_.one_in(2) && schedule.find(high) == nullptr) netuid = high;

    const BlockNumber delay = dice_.one_in(2) ? 0 : dice_.between(1, 20);
    for (const Call& call : {Call{register_subnet, netuid, roll_tempo()},
                             Call{.kind = set_commit_reveal, .netuid = netuid, .on = false}}) {
      if (delay == 0) {
        calls.push_back(call);
      } else {
        planned_.emplace(schedule.block + delay, call);
      }
    }
  }

  ScenarioOptions options_;
  Dice dice_;
  std::multimap<BlockNumber, Call> planned_;
};

}  // namespace

std::unique_ptr<Scenario> make_storm(const ScenarioOptions& options) {
  return std::make_unique<Storm>(options);
}

}  // namespace epochwatch::devnet
