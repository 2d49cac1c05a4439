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
  std::string_view reason;  // of one that is missed or void
};

struct CommitRecord {
  AccountId hotkey{};
  Netuid netuid = 0;
  Mechanism mechanism = 0;
  BlockNumber block = 0;
  std::uint32_t event_index = 0;
  std::uint64_t epoch = 0;
  std::uint64_t round = 0;
  std::optional<Ending> ending;  // filled in by the later block that settles it

  /// The chain runs ahead of its finalized head, so a reader has to say how far it has come.
  [[nodiscard]] bool settled_by(BlockNumber number) const { return ending && ending->block <= number; }
  [[nodiscard]] std::string_view status_at(BlockNumber number) const {
    return settled_by(number) ? ending->status : "pending";
  }
};

/// What an epoch that ran gave a scripted hotkey. The shares are of 65,535.
struct EpochResult {
  AccountId hotkey{};
  Netuid netuid = 0;
  Uid uid = 0;
  bool active = false;
  bool permit = false;       // the one in force
  bool has_weights = false;  // for another uid, after this block's reveals
  bool counted = false;
  std::uint16_t stake_weight = 0;
  std::uint16_t vtrust = 0;
  std::uint16_t dividends = 0;
  std::uint64_t emission = 0;  // in rao
  bool erased = false;         // a call in the same block took the uid or the subnet, so no state shows this
};

/// Names a commit by its block, and its place among that block's commits.
struct CommitId {
  BlockNumber block = 0;
  std::size_t position = 0;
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
