#pragma once

// The ground truth about validators.

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "devnet/call.hpp"

namespace epochwatch::devnet {

/// How a commit ended.
struct Ending {
  BlockNumber block = 0;
  std::string_view status;  // revealed, missed, superseded or void
  std::string_view reason;  // why the commit was missed or void
};

struct CommitRecord {
  AccountId hotkey{};
  Netuid netuid = 0;
  Mechanism mechanism = 0;
  BlockNumber block = 0;
  std::uint32_t event_index = 0;
  std::uint64_t epoch = 0;
  std::optional<std::uint64_t> round;  // none for a salted commit
  /// Filled in by later blocks. A commit that stayed queued after its end can yet be revealed, and so end
  /// twice.
  std::vector<Ending> endings;

  [[nodiscard]] std::string_view kind() const { return round ? "timelocked" : "salted"; }
  /// How the commit had ended as of block `number`, leaving out the later, unfinalized blocks.
  [[nodiscard]] std::optional<Ending> ending_at(BlockNumber number) const {
    std::optional<Ending> latest;
    for (const Ending& ending : endings) {
      if (ending.block <= number) latest = ending;
    }
    return latest;
  }
  [[nodiscard]] std::string_view status_at(BlockNumber number) const {
    return ending_at(number).value_or(Ending{.status = "pending"}).status;
  }
};

/// What an epoch that ran gave a scripted hotkey. The shares are of 65,535.
struct EpochResult {
  AccountId hotkey{};
  Netuid netuid = 0;
  Uid uid = 0;               // before any trim in the same block
  bool active = false;       // on any mechanism, as are has_weights and counted
  bool permit = false;       // the permit that this epoch used
  bool has_weights = false;  // before masking, and after this block's reveals
  bool counted = false;
  std::vector<Mechanism> counted_mechanisms;
  std::vector<std::vector<std::string_view>> reasons;  // by mechanism, why its weights did not count
  std::uint16_t stake_weight = 0;
  std::uint16_t vtrust = 0;
  std::uint16_t dividends = 0;
  std::uint64_t emission = 0;  // in rao, as the chain stores it
  std::uint64_t earned = 0;    // in rao, as it was paid
  Consensus consensus = Consensus::yuma;
  bool split_unequally = false;  // among the mechanisms
  bool erased = false;  // a call in the same block took the uid or the subnet, so no state shows this
};

/// Names a commit by its block, and its place among that block's commits.
struct CommitId {
  BlockNumber block = 0;
  std::size_t position = 0;

  bool operator==(const CommitId&) const = default;
};

struct Settlement {
  CommitId commit;
  Ending ending;
};

/// What one block adds to the ground truth.
struct Records {
  std::vector<CommitRecord> commits;
  std::vector<Settlement> settlements;
  std::vector<EpochResult> results;
};

}  // namespace epochwatch::devnet
