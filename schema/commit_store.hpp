#pragma once

// The fate of weight commits. It is worked out from the stored events and does not depend on the order in
// which they arrived, so restarts forget nothing and a gap is accounted for when it is filled.

#include <cstdint>
#include <string>
#include <vector>

#include "schema/database.hpp"
#include "schema/outlook.hpp"

namespace epochwatch {

struct PendingCommit {
  BlockNumber block = 0;
  std::uint32_t event_index = 0;
  std::uint64_t reveal_epoch = 0;
  RevealWindow window;
};

struct Validator {
  Registration registration;
  Standing standing;
  std::vector<PendingCommit> pending_commits;  // oldest first
  std::uint64_t missed_reveals = 0;
};

/// Commits of one epoch whose reveal epoch has just ended without them.
struct MissedReveal {
  std::string hotkey;
  Netuid netuid = 0;
  Mechanism mechanism = 0;
  std::uint64_t commits = 0;
  BlockNumber first_commit_block = 0;
};

void store_weight_events(Database& database, const Run& run);

/// Those of `hotkeys` that have only ever been backfilled.
std::vector<std::string> read_unfollowed_hotkeys(Database& database, const std::vector<std::string>& hotkeys);

/// Decides about the open commits of `hotkeys`, after lock_chain().
std::vector<MissedReveal> settle_commits(Database& database, const std::vector<std::string>& hotkeys,
                                         const Outlook& outlook);

/// Fills in the pending commits and missed reveals, and stores the forecast of each reveal.
void attach_commits(Database& database, const Outlook& outlook, std::vector<Validator>& validators);

}  // namespace epochwatch
