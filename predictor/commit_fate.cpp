#include "predictor/commit_fate.hpp"

#include <algorithm>
#include <array>
#include <span>

namespace epochwatch {
namespace {

/// The first block in which the chain tries the commit.
std::optional<BlockNumber> find_attempt(const CommitFacts& facts, const Commit& commit) {
  if (!commit.unlocked_block) return std::nullopt;
  const BlockNumber earliest = std::max(*commit.unlocked_block, commit.place.block + 1);
  for (auto epoch_start = facts.epoch_starts.begin(); epoch_start != facts.epoch_starts.end();
       ++epoch_start) {
    const BlockNumber block = std::max(earliest, epoch_start->block);
    const auto next = epoch_start + 1;
    const BlockNumber end = next == facts.epoch_starts.end() ? facts.newest_block + 1 : next->block;
    if (epoch_start->paused) continue;
    if (epoch_start->commit_epoch == facts.epoch && block < std::min(end, facts.newest_block + 1))
      return block;
  }
  return std::nullopt;
}

/// The hotkey in whose queue the commit is when the event at `place` happens.
const std::string& holder_at(const CommitFacts& facts, const Commit& commit, EventPlace place) {
  const std::string* holder = &facts.hotkey;
  for (const Handover& swap : facts.handovers) {
    if (commit.place < swap.place && swap.place < place && swap.old_hotkey == *holder)
      holder = &swap.new_hotkey;
  }
  return *holder;
}

bool predates_version_key(const CommitFacts& facts, const Commit& commit, BlockNumber attempt) {
  return std::ranges::any_of(facts.version_key_changes, [&](BlockNumber block) {
    return commit.place.block <= block && block < attempt;
  });
}

/// What would end the commit if it were never revealed.
CommitFate find_end(const CommitFacts& facts, std::size_t place) {
  const Commit& commit = facts.commits[place];
  const BlockNumber made = commit.place.block;
  CommitFate end;
  // The earliest end wins. Ends are offered in the order in which a block runs them, so the first wins a tie.
  const auto offer = [&](BlockNumber block, CommitStatus status, std::optional<MissReason> reason = {}) {
    if (status == CommitStatus::missed) block = std::max(block, commit.seen_queued_block + 1);
    if (status == CommitStatus::missed && block > facts.newest_block) return;
    if (!end.settled_block || block < *end.settled_block) end = {status, block, std::nullopt, reason};
  };

  const auto expiry = std::ranges::find_if(facts.epoch_starts, [&](const RevealEpochStart& epoch_start) {
    return epoch_start.block > made && epoch_start.commit_epoch > facts.epoch && !epoch_start.paused;
  });
  if (expiry != facts.epoch_starts.end()) {
    offer(expiry->block, CommitStatus::missed,
          expiry->drand_stalled ? MissReason::drand_stalled : MissReason::expired);
  }
  if (const auto attempt = find_attempt(facts, commit)) {
    const bool new_key = predates_version_key(facts, commit, *attempt);
    offer(*attempt, CommitStatus::missed, new_key ? MissReason::version_key : MissReason::rejected);
  }
  const auto later = std::span(facts.commits).subspan(place + 1);
  if (const auto successor = std::ranges::find_if(later, &Commit::replaces_earlier);
      successor != later.end()) {
    offer(successor->place.block, CommitStatus::superseded);
  }
  for (const auto& [block, hotkey] : facts.departures) {
    const bool held_it =
        hotkey == holder_at(facts, commit, {block}) || hotkey == holder_at(facts, commit, {block + 1});
    if (block >= made && held_it) offer(block, CommitStatus::voided);
  }
  for (const BlindSpot& spot : facts.blind_spots) {
    // Watching resumes with an entry in `epoch_starts` on every subnet on which there is still a seat.
    const bool seat_is_gone = std::ranges::find(facts.epoch_starts, spot.watched_again_block,
                                                &RevealEpochStart::block) == facts.epoch_starts.end();
    if (spot.first > made && seat_is_gone) offer(spot.watched_again_block, CommitStatus::unobserved);
  }
  return end;
}

bool is_hidden(const CommitFacts& facts, BlockNumber from, BlockNumber to) {
  return std::ranges::any_of(facts.blind_spots,
                             [&](const BlindSpot& spot) { return spot.first > from && spot.first <= to; });
}

/// The commit that a reveal opened. `reveals_left` counts this reveal and the later reveals of its block.
std::optional<std::size_t> find_opened(const CommitFacts& facts, std::span<const CommitFate> fates,
                                       EventPlace reveal, std::size_t reveals_left) {
  // Four groups of candidates, likeliest first. Even a reveal that no rule predicted opens some commit.
  std::vector<std::size_t> tried_now;
  std::vector<std::size_t> revived;  // void, but their hotkey is back when they are tried
  std::vector<std::size_t> waiting;
  std::vector<std::size_t> others;
  for (std::size_t i = 0; i < fates.size(); ++i) {
    const Commit& commit = facts.commits[i];
    const CommitFate& fate = fates[i];
    const bool has_ended = fate.settled_block && *fate.settled_block < reveal.block;
    if (fate.reveal || commit.place.block >= reveal.block) continue;
    if (has_ended && fate.status == CommitStatus::superseded) continue;
    if (find_attempt(facts, commit) == reveal.block) {
      (has_ended ? revived : tried_now).push_back(i);
    } else {
      (has_ended ? others : waiting).push_back(i);
    }
  }
  // If fewer commits were revealed than tried, the failures are the commits from before a new version key.
  while (tried_now.size() > reveals_left &&
         predates_version_key(facts, facts.commits[tried_now.front()], reveal.block) &&
         !predates_version_key(facts, facts.commits[tried_now.back()], reveal.block)) {
    tried_now.erase(tried_now.begin());
  }
  for (const std::vector<std::size_t>* candidates : {&tried_now, &revived, &waiting, &others}) {
    if (!candidates->empty()) return candidates->front();
  }
  return std::nullopt;
}

void apply_salted_reveal(const CommitFacts& facts, const SaltedReveal& reveal, std::span<CommitFate> fates) {
  std::vector<std::size_t> queue;
  for (std::size_t i = 0; i < fates.size() && facts.commits[i].place < reveal.place; ++i) {
    const bool is_gone = fates[i].reveal || fates[i].status == CommitStatus::superseded;
    if (!is_gone && holder_at(facts, facts.commits[i], reveal.place) == reveal.hotkey) queue.push_back(i);
  }
  const auto opened =
      std::ranges::find(queue, reveal.hash, [&](std::size_t i) { return facts.commits[i].hash; });
  if (opened != queue.end()) fates[*opened] = {CommitStatus::revealed, reveal.place.block, reveal.place};
  if (!reveal.drops_earlier) return;
  for (const std::size_t i : std::span(queue.begin(), opened)) {
    const bool is_earlier = opened != queue.end() || facts.commits[i].place.block < reveal.commit_block;
    const bool had_ended = fates[i].settled_block && *fates[i].settled_block < reveal.place.block;
    if (is_earlier && !had_ended) fates[i] = {CommitStatus::superseded, reveal.place.block};
  }
}

}  // namespace

std::string_view to_string(CommitStatus status) {
  constexpr std::array kNames{"pending", "revealed", "missed", "superseded", "void", "unobserved"};
  return kNames.at(static_cast<std::size_t>(status));
}

std::string_view to_string(MissReason reason) {
  constexpr std::array kNames{"rejected", "version_key", "expired", "drand_stalled"};
  return kNames.at(static_cast<std::size_t>(reason));
}

std::vector<CommitFate> decide_fates(const CommitFacts& facts) {
  std::vector<CommitFate> fates;
  fates.reserve(facts.commits.size());
  for (std::size_t i = 0; i < facts.commits.size(); ++i) fates.push_back(find_end(facts, i));

  for (auto reveal = facts.reveals.begin(); reveal != facts.reveals.end(); ++reveal) {
    const auto left = std::ranges::count(reveal, facts.reveals.end(), reveal->block, &EventPlace::block);
    if (const auto opened = find_opened(facts, fates, *reveal, left)) {
      fates[*opened] = {CommitStatus::revealed, reveal->block, *reveal};
    }
  }
  for (const SaltedReveal& reveal : facts.salted_reveals) apply_salted_reveal(facts, reveal, fates);

  // An end other than a reveal is certain only if every block from the commit to that end was watched.
  for (std::size_t i = 0; i < fates.size(); ++i) {
    CommitFate& fate = fates[i];
    if (fate.settled_block && !fate.reveal &&
        is_hidden(facts, facts.commits[i].place.block, *fate.settled_block)) {
      fate = {CommitStatus::unobserved, fate.settled_block};
    }
    const EventPlace end =
        fate.reveal.value_or(EventPlace{fate.settled_block.value_or(facts.newest_block + 1)});
    if (const std::string& holder = holder_at(facts, facts.commits[i], end); holder != facts.hotkey)
      fate.holder = holder;
  }
  return fates;
}

}  // namespace epochwatch
