#pragma once

#include <map>
#include <vector>

#include "devnet/scenario.hpp"

namespace epochwatch::devnet {

/// The base of the storm and quiet scenarios, with the random incidents that they share.
class Unrest : public Scenario {
 public:
  std::vector<Call> genesis() final;
  std::vector<Call> calls(const Schedule& schedule) final;

 protected:
  Unrest(const ScenarioOptions& options, Tempo shortest, Tempo longest)
      : options_(options), dice_(options.seed), shortest_(shortest), longest_(longest) {}

  /// Plans the incidents that begin in `schedule.block`. Called only if there is a subnet.
  virtual void stir(const Schedule& schedule) = 0;

  Dice& dice() { return dice_; }
  [[nodiscard]] bool idle() const { return planned_.empty(); }
  void plan(BlockNumber block, const Call& call) { planned_.emplace(block, call); }

  Tempo roll_tempo() { return static_cast<Tempo>(dice_.between(shortest_, longest_)); }
  const Subnet& pick(const Schedule& schedule);

  void change_cap(const Schedule& schedule, std::uint64_t lowest);
  void change_cutoff(const Schedule& schedule);
  void change_immunity(const Schedule& schedule);
  void trigger_burst(const Schedule& schedule);
  void break_subnet(const Schedule& schedule);
  void replace_subnet(const Schedule& schedule);

 private:
  ScenarioOptions options_;
  Dice dice_;
  Tempo shortest_;
  Tempo longest_;
  std::multimap<BlockNumber, Call> planned_;
};

}  // namespace epochwatch::devnet
