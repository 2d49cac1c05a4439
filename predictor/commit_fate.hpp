#pragma once

// What became of a hotkey's commits. A timelocked reveal does not name its commit, and neither a failure nor
// an expiry leaves an event, so fates are deduced. A fate depends on the facts alone, and not on the order in
// which they were learnt.

#include <cstdint>
#include <optional>
#include <string>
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
  /// The first block whose parent is known to have had the round on chain.
  std::optional<BlockNumber> unlocked_block;
  bool replaces_earlier = false;
  BlockNumber seen_queued_block = 0;  // the last block after which it was still queued, against the rules
  std::string hash;                   // of a salted commit
};

struct SaltedReveal {
  EventPlace place;
  std::string hash;
  bool drops_earlier = false;  // whether earlier commits are dropped. False for a batch of reveals
  std::string hotkey;
  BlockNumber commit_block = 0;  // of the commit that it opens, which may be another key's
};

/// A swap, which gives the old key's salted commits to the new key.
struct Handover {
  EventPlace place;
  std::string old_hotkey;
  std::string new_hotkey;
};

/// A hotkey lost its seat or the mechanism, and so the commits that it held.
struct Departure {
  BlockNumber block = 0;
  std::string hotkey;
};

/// From `block` on, the commits of `commit_epoch` can be revealed. Older ones have expired.
struct RevealEpochStart {
  BlockNumber block = 0;
  std::int64_t commit_epoch = 0;
  bool drand_stalled = false;  // in the block before
  bool paused = false;         // the subnet is deferred, so the chain tries no commit
};

/// A run of blocks that were not watched, which ends just before `watched_again_block`.
struct BlindSpot {
  BlockNumber first = 0;
  BlockNumber watched_again_block = 0;
};

/// All that is known of one seat's commits of one kind and epoch, from the first commit on. Each list is in
/// block order.
struct CommitFacts {
  std::int64_t epoch = 0;
  std::string hotkey;  // the hotkey that made the commits

  std::vector<Commit> commits;
  std::vector<EventPlace> reveals;
  std::vector<SaltedReveal> salted_reveals;  // of any hotkey
  std::vector<Handover> handovers;           // of any hotkey; only for salted commits
  /// Begins with the reveal epoch that was in force at the first commit, if that is known.
  std::vector<RevealEpochStart> epoch_starts;
  std::vector<Departure> departures;
  std::vector<BlockNumber> version_key_changes;
  std::vector<BlindSpot> blind_spots;
  BlockNumber newest_block = 0;  // the newest block that was watched
};

struct CommitFate {
  CommitStatus status = CommitStatus::pending;
  std::optional<BlockNumber> settled_block;
  std::optional<EventPlace> reveal;
  std::optional<MissReason> reason;
  std::optional<std::string> holder;  // if a swap has given the commit to another key

  bool operator==(const CommitFate&) const = default;
};

/// One fate for each of `facts.commits`, in the same order.
std::vector<CommitFate> decide_fates(const CommitFacts& facts);

}  // namespace epochwatch
