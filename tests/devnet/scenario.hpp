#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <random>
#include <vector>

#include "devnet/call.hpp"
#include "devnet/metadata_builder.hpp"

namespace epochwatch::devnet {

enum class ScenarioKind : std::uint8_t { calm, storm, quiet, demo };

struct ScenarioOptions {
  ScenarioKind kind = ScenarioKind::calm;
  std::uint64_t seed = 1;
  Netuid subnets = 16;
  Tempo tempo = kDefaultTempo;
  std::optional<std::uint32_t> max_epochs;  // the cap at genesis
  bool spread = false;
  BlockNumber head = 10;  // the first finalized block that anyone sees
};

/// Makes the calls that happen without a script.
class Scenario {
 public:
  virtual ~Scenario() = default;

  /// The calls that set up block 0.
  virtual std::vector<Call> genesis() = 0;
  /// The calls in the schedule's block, whose epochs have run.
  virtual std::vector<Call> calls(const Schedule& schedule) = 0;
};

std::unique_ptr<Scenario> make_scenario(const ScenarioOptions& options);
std::unique_ptr<Scenario> make_storm(const ScenarioOptions& options);
std::unique_ptr<Scenario> make_quiet(ScenarioOptions options);
std::unique_ptr<Scenario> make_demo(const ScenarioOptions& options);

/// Registers the netuids from 1 on, one for each tempo, and sets the cap.
std::vector<Call> found_subnets(const ScenarioOptions& options, const std::vector<Tempo>& tempos);

/// Random numbers that are the same on every platform, which the standard's distributions do not promise.
/// Roll in at most one argument of a call: compilers evaluate arguments in different orders.
class Dice {
 public:
  explicit Dice(std::uint64_t seed) : engine_(seed) {}

  /// Both ends included.
  std::uint64_t between(std::uint64_t low, std::uint64_t high) {
    return low + (engine_() % (high - low + 1));
  }
  bool one_in(std::uint64_t chances) { return between(1, chances) == 1; }

 private:
  std::mt19937_64 engine_;
};

}  // namespace epochwatch::devnet
