#pragma once

// One block of the scheduler, in two halves: decide() predicts, and enact() does the bookkeeping. The
// indexer enacts the chain's own decisions where they differ from the predicted ones.

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "predictor/schedule.hpp"

namespace epochwatch {

struct Decision {
  Netuid netuid = 0;
  Verdict verdict = Verdict::ran;

  bool operator==(const Decision&) const = default;
};

/// What became of a subnet's due epoch in one block: a slot if it ran or was skipped, otherwise a deferral.
struct EpochAttempt {
  Netuid netuid = 0;
  BlockNumber registered_block = 0;
  BlockNumber block = 0;
  Verdict verdict = Verdict::ran;
  Due due;
  Tempo tempo = 0;
  std::optional<std::uint64_t> epoch_index;  // after this block; none on the legacy grid

  bool operator==(const EpochAttempt&) const = default;
};

/// The verdict on each subnet that is due in the next block, in visiting order. A subnet in `inconsistent` is
/// skipped instead of run.
std::vector<Decision> decide(const Schedule& schedule, std::span<const Netuid> inconsistent);

/// Moves the schedule on by one block. Returns the due subnets' attempts by ascending netuid.
std::vector<EpochAttempt> enact(Schedule& schedule, std::span<const Decision> decisions);

/// Decides and enacts a block, assuming that a subnet whose last slot was skipped is still inconsistent.
std::vector<EpochAttempt> step(Schedule& schedule);

}  // namespace epochwatch
