#include "devnet/unrest.hpp"

namespace epochwatch::devnet {
namespace {

using enum CallKind;

/// Short tempos and frequent calls, so that a few hundred blocks meet every rule.
class Storm : public Unrest {
 public:
  explicit Storm(const ScenarioOptions& options) : Unrest(options, 8, 70) {}

 private:
  void stir(const Schedule& schedule) override {
    if (dice().one_in(10)) change_tempo(schedule);
    if (dice().one_in(40)) {
      plan(schedule.block, {.kind = set_consensus,
                            .netuid = pick(schedule).netuid,
                            .consensus = dice().one_in(2) ? Consensus::null : Consensus::yuma});
    }
    if (dice().one_in(90)) change_cap(schedule, 1);
    if (dice().one_in(90)) plan(schedule.block, {.kind = set_freeze_window, .amount = dice().between(0, 12)});
    if (dice().one_in(100)) change_cutoff(schedule);
    if (dice().one_in(100)) change_immunity(schedule);
    if (dice().one_in(30)) trigger_burst(schedule);
    if (dice().one_in(70)) break_subnet(schedule);
    if (dice().one_in(50)) replace_subnet(schedule);
  }

  void change_tempo(const Schedule& schedule) {
    Call call{set_tempo, pick(schedule).netuid, dice().one_in(15) ? Tempo{0} : roll_tempo()};
    // Root makes one change in five, and every change that an owner is not allowed to make.
    call.owner = schedule.block % 5 != 0 && call.amount != 0 && schedule.rules.cadence == Cadence::anchored;
    plan(schedule.block, call);
  }
};

}  // namespace

std::unique_ptr<Scenario> make_storm(const ScenarioOptions& options) {
  return std::make_unique<Storm>(options);
}

}  // namespace epochwatch::devnet
