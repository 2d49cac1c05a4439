#include <algorithm>
#include <set>
#include <utility>

#include "devnet/unrest.hpp"
#include "predictor/subnet.hpp"

namespace epochwatch::devnet {
namespace {

using enum CallKind;

constexpr std::uint64_t kBlocksBetweenIncidents = 250;

/// The storm's incidents, one at a time and far apart, plus incidents that barely show in the state.
class Quiet : public Unrest {
 public:
  explicit Quiet(const ScenarioOptions& options) : Unrest(options, 20, 120) {}

 private:
  void stir(const Schedule& schedule) override {
    for (const Subnet& subnet : schedule.subnets) {
      // Remember each tempo in the block after it was set, whether this scenario or a script set it.
      if (subnet.anchor + 1 >= schedule.block || subnet.registered_block + 1 == schedule.block ||
          schedule.rules.cadence == Cadence::grid) {
        tempos_had_.emplace(subnet.netuid, subnet.tempo);
      }
    }
    if (!idle() || !dice().one_in(kBlocksBetweenIncidents)) return;
    const Subnet& subnet = pick(schedule);
    const std::uint64_t roll = dice().between(0, 15);
    // Owners can do nothing on the legacy grid.
    if (subnet.tempo == 0 || (roll < 6 && schedule.rules.cadence == Cadence::grid)) {
      retune_as_root(schedule, subnet);
      return;
    }
    switch (roll) {
      case 0: retune_as_owner(schedule.block, subnet, roll_tempo()); break;
      case 1:
      case 2:
      case 3: retune_and_back(schedule, subnet); break;
      case 4: trigger_for_regular_epoch(schedule, subnet); break;
      case 5: trigger_burst(schedule); break;
      case 6:
      case 7: retune_as_root(schedule, subnet); break;
      case 8:
      case 9:
      case 10: skip_one_slot(schedule, subnet); break;
      case 11: break_subnet(schedule); break;
      case 12: replace_subnet(schedule); break;
      case 13: go_null_and_back(schedule, subnet); break;
      default: change_setting(schedule); break;
    }
  }

  void retune_as_owner(BlockNumber block, const Subnet& subnet, std::uint64_t tempo) {
    plan(block, {.kind = set_tempo, .netuid = subnet.netuid, .amount = tempo, .owner = true});
  }

  /// Root's calls are not recorded in a rate limit, so inference can detect them only by a tempo that is new.
  void retune_as_root(const Schedule& schedule, const Subnet& subnet) {
    BlockNumber block = schedule.block;
    if (dice().one_in(6) && !tempos_had_.contains({subnet.netuid, 0})) {
      plan(block, {set_tempo, subnet.netuid, 0});
      block += dice().between(20, 200);
    }
    Tempo tempo = roll_tempo();
    while (tempos_had_.contains({subnet.netuid, tempo})) ++tempo;
    plan(block, {set_tempo, subnet.netuid, tempo});
  }

  /// Cuts the tempo to bring one epoch forward, and restores it in or next to the block where that epoch
  /// would have been. A cut of 1 then cancels out exactly, and so does a deeper cut before spec 438.
  void retune_and_back(const Schedule& schedule, const Subnet& subnet) {
    const BlockNumber epoch = next_due_block(schedule, subnet, schedule.block);
    const std::uint64_t cut = dice().one_in(3) ? dice().between(2, 6) : 1;
    if (cut >= subnet.tempo) return;
    const BlockNumber back = epoch + subnet.tempo;
    retune_as_owner(epoch, subnet, subnet.tempo - cut);
    retune_as_owner(dice().one_in(2) ? back : dice().between(back - 1, back + 1), subnet, subnet.tempo);
  }

  void trigger_for_regular_epoch(const Schedule& schedule, const Subnet& subnet) {
    BlockNumber epoch = next_due_block(schedule, subnet, schedule.block);
    if (epoch < schedule.block + schedule.limits.freeze_window) epoch += subnet.tempo;
    plan(epoch - std::min(epoch, schedule.limits.freeze_window),
         {.kind = trigger, .netuid = subnet.netuid, .checked = true});
  }

  void skip_one_slot(const Schedule& schedule, const Subnet& subnet) {
    const BlockNumber epoch = next_due_block(schedule, subnet, schedule.block);
    plan(epoch - 1, {.kind = set_inconsistent, .netuid = subnet.netuid});
    plan(epoch, {.kind = set_inconsistent, .netuid = subnet.netuid, .on = false});
  }

  /// A Null subnet that stayed would go on deferring its neighbours.
  void go_null_and_back(const Schedule& schedule, const Subnet& subnet) {
    plan(schedule.block, {.kind = set_consensus, .netuid = subnet.netuid, .consensus = Consensus::null});
    plan(schedule.block + dice().between(1, 300), {.kind = set_consensus, .netuid = subnet.netuid});
  }

  void change_setting(const Schedule& schedule) {
    switch (dice().between(0, 3)) {
      case 0: change_cap(schedule, 3); break;
      case 1: plan(schedule.block, {.kind = set_freeze_window, .amount = dice().between(1, 12)}); break;
      case 2: change_cutoff(schedule); break;
      default: change_immunity(schedule); break;
    }
  }

  std::set<std::pair<Netuid, Tempo>> tempos_had_;
};

}  // namespace

std::unique_ptr<Scenario> make_quiet(ScenarioOptions options) {
  // Under the usual cap, tempos this short would defer more often than all the incidents together.
  if (!options.max_epochs) options.max_epochs = 3 + (options.subnets / 32U);
  return std::make_unique<Quiet>(options);
}

}  // namespace epochwatch::devnet
