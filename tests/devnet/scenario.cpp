#include "devnet/scenario.hpp"

#include <algorithm>
#include <cmath>

namespace epochwatch::devnet {
namespace {

/// More subnets than this, all due at once under the default cap, would bury the chain in deferrals.
constexpr std::size_t kCrowd = 256;

class Calm : public Scenario {
 public:
  explicit Calm(const ScenarioOptions& options) : options_(options) {}

  std::vector<Call> genesis() override {
    return found_subnets(options_, std::vector<Tempo>(options_.subnets, options_.tempo));
  }
  std::vector<Call> calls(const Schedule& /*schedule*/) override { return {}; }

 private:
  ScenarioOptions options_;
};

std::uint32_t roomy_cap(const std::vector<Tempo>& tempos) {
  double epochs_per_block = 0;
  for (const Tempo tempo : tempos) epochs_per_block += tempo == 0 ? 0 : 1.0 / tempo;
  return std::clamp(static_cast<std::uint32_t>(std::ceil(2 * epochs_per_block)), kDefaultMaxEpochs, 255U);
}

}  // namespace

std::unique_ptr<Scenario> make_scenario(const ScenarioOptions& options) {
  if (options.kind == ScenarioKind::storm) return make_storm(options);
  if (options.kind == ScenarioKind::quiet) return make_quiet(options);
  if (options.kind == ScenarioKind::demo) return make_demo(options);
  return std::make_unique<Calm>(options);
}

std::vector<Call> found_subnets(const ScenarioOptions& options, const std::vector<Tempo>& tempos) {
  const bool crowded = tempos.size() > kCrowd;
  std::vector<Call> calls{
      {.kind = CallKind::set_max_epochs,
       .amount = options.max_epochs.value_or(crowded ? roomy_cap(tempos) : kDefaultMaxEpochs)}};
  for (std::size_t i = 0; i < tempos.size(); ++i) {
    // No anchor can lie before block 0, so it takes a pending epoch to bring the first one forward.
    calls.push_back({.kind = CallKind::register_subnet,
                     .netuid = static_cast<Netuid>(i + 1),
                     .amount = tempos[i],
                     .first_epoch = options.spread || crowded ? 1 + (i * tempos[i] / tempos.size()) : 0});
  }
  return calls;
}

}  // namespace epochwatch::devnet
