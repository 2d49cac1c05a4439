#pragma once

// What became of a hotkey's timelocked commits. A reveal does not name its commit, and one that fails leaves
// no event, so this is deduced. It depends on the facts alone, and not on the order in which they were
// learnt.

#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "predictor/schedule.hpp"

namespace epochwatch {

enum class CommitStatus : std::uint8_t { pending, revealed, missed, superseded, voided, unobserved };
enum class MissReason : std::uint8_t { rejected, version_key, expired, drand_stalled };

std::string_view to_string(CommitStatus status);
std::string_view to_string(MissReason reason);

struct EventPlace {
  BlockNumber block = 0;
  std::uint32_t index = 0;

  auto operator<=>(const EventPlace&) const = default;
};

struct Commit {
  EventPlace place;
  std::optional<std::uint64_t> round;
  std::optional<BlockNumber>
      unlocked_block;  // the first whose parent is known to have had the round on chain
  bool replaces_earlier = false;
};

/// From `block` on, the chain tries the commits of `commit_epoch`. Older ones have expired.
struct RevealTurnover {
  BlockNumber block = 0;
  std::int64_t commit_epoch = 0;
  bool drand_stalled = false;  // in the block before
};

/// Blocks that were not watched, up to one that was.
struct BlindSpot {
  BlockNumber first = 0;
  BlockNumber watched_again_block = 0;
};

/// All that is known of one seat's commits of one epoch, from the first of them on. Each list ascends.
struct CommitFacts {
  std::int64_t epoch = 0;
  std::vector<Commit> commits;
  std::vector<EventPlace> reveals;
  std::vector<RevealTurnover>
      turnovers;                        // begins with the one in force at the first commit, if that is known
  std::vector<BlockNumber> departures;  // in which the hotkey lost its uid, or swapped it away
  std::vector<BlockNumber> version_key_changes;
  std::vector<BlindSpot> blind_spots;
  BlockNumber newest_block = 0;  // that was watched
};

struct CommitFate {
  CommitStatus status = CommitStatus::pending;
  std::optional<BlockNumber> settled_block;
  std::optional<EventPlace> reveal;
  std::optional<MissReason> reason;

  bool operator==(const CommitFate&) const = default;
};

/// One for each commit.
std::vector<CommitFate> decide_fates(const CommitFacts& facts);

}  // namespace epochwatch
