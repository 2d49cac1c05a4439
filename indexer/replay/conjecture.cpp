#include "indexer/replay/conjecture.hpp"

#include <algorithm>
#include <utility>

#include "indexer/replay/batch_rows.hpp"
#include "indexer/replay/evidence.hpp"

namespace epochwatch {
namespace {

/// Under the tight net a subnet is skipped in block after block, so that many are read at once.
constexpr BlockNumber kSkipsReadAhead = 16;

template <typename Map>
const typename Map::mapped_type* find_at(const Map& by_block, BlockNumber block) {
  const auto found = by_block.find(block);
  return found == by_block.end() ? nullptr : &found->second;
}

class Conjecturer {
 public:
  Conjecturer(const BlockId& parent, const Schedule& start, const Clues& clues)
      : clues_(clues),
        skips_leave_traces_(start.rules.safety_net == SafetyNet::at_tempo),
        result_{.schedule = start, .batch = begin_batch(parent, start)} {}

  Conjecture run() && {
    for (BlockNumber number = clues_.range().first; number <= clues_.range().last; ++number) {
      const Block* block = find_at(clues_.blocks(), number);
      if (!(block != nullptr ? step_read(*block) : step_unread(number)) || !fits_state(number)) break;
    }
    return std::move(result_);
  }

 private:
  // Each of these returns whether to go on.

  bool step_unread(BlockNumber number) {
    const std::vector<Decision> decisions = decide(schedule_, {});
    for (const auto& [netuid, verdict] : decisions) {
      const Subnet& subnet = schedule_.at(netuid);
      if (subnet.past.skipping) {
        // Whether it has been repaired decides all that follows.
        result_ = {};
        for (BlockNumber i = 0; i < (skips_leave_traces_ ? kSkipsReadAhead : 1); ++i)
          result_.wanted_blocks.insert(number + i);
        return false;
      }
      // After a skip in the very next block, the net would fire just when the tempo does.
      if (verdict == Verdict::deferred || subnet.counter == 0) result_.wanted_blocks.insert(number);
    }
    take_turns(decisions);
    return true;
  }

  bool step_read(const Block& block) {
    const BlockNumber number = block.id.number;
    std::vector<Decision> decisions = decide(schedule_, skipped_netuids(block));
    if (block.runtime->skips_silently()) {
      const std::vector<Netuid> without_event = find_contradicted(schedule_, decisions, block);
      decisions = decide(schedule_, without_event);
      // It may as well not have been due, under a tempo that we do not know of.
      for (const Netuid netuid : without_event) {
        if (number > clues_.range().first && !clues_.has_sighted(number - 1, netuid))
          result_.wanted_sightings[number - 1].insert(netuid);
      }
    }
    if (const auto netuids = find_contradicted(schedule_, decisions, block); !netuids.empty()) {
      result_.contradiction = {.block = number, .netuids = {netuids.begin(), netuids.end()}};
      return false;
    }
    const Schedule before = schedule_;
    take_turns(decisions);
    apply_calls(schedule_, block);
    for (Subnet& subnet : schedule_.subnets) {
      if (!block.has(EventKind::network_added, subnet.netuid)) continue;
      subnet = clues_.sightings().at(number).subnets.at(subnet.netuid).value_or(subnet);
      subnet.past = {};
    }
    add_subnet_changes(result_.batch, before, schedule_, block);
    return true;
  }

  void take_turns(std::span<const Decision> decisions) {
    const auto overwrites_proof = [&](const Decision& decision) {
      return decision.verdict == Verdict::ran && unproved_.contains(decision.netuid);
    };
    if (std::ranges::any_of(decisions, overwrites_proof)) want_proofs();
    for (const Turn& turn : enact(schedule_, decisions)) {
      if (!skips_leave_traces_ && turn.verdict == Verdict::ran) unproved_.insert(turn.netuid);
      result_.batch.turns.push_back(turn);
    }
  }

  /// On the legacy grid a tempo change leaves no trace either, so an epoch could have run on any subnet.
  void want_proofs() {
    if (schedule_.rules.cadence == Cadence::grid) {
      for (const Subnet& subnet : schedule_.subnets) unproved_.insert(subnet.netuid);
    }
    result_.wanted_proofs[schedule_.block] = std::exchange(unproved_, {});
  }

  bool fits_state(BlockNumber number) {
    Conjecture::Contradiction wrong{.block = number};
    const Sighting* sighting = find_at(clues_.sightings(), number);
    if (sighting != nullptr) compare(*sighting, wrong);
    if (const auto* proofs = find_at(clues_.proofs(), number)) compare(*proofs, wrong);
    if (wrong.netuids.empty() && (sighting == nullptr || sighting->limits == schedule_.limits)) return true;
    result_.contradiction = std::move(wrong);
    return false;
  }

  void compare(const Sighting& sighting, Conjecture::Contradiction& wrong) {
    for (const auto& [netuid, found] : sighting.subnets) {
      const Subnet* predicted = schedule_.find(netuid);
      if (predicted != nullptr && found ? !same_state(*predicted, *found)
                                        : (predicted != nullptr) != found.has_value()) {
        wrong.netuids.insert(netuid);
      }
      unproved_.erase(netuid);
    }
  }

  void compare(const std::map<Netuid, BlockNumber>& proofs, Conjecture::Contradiction& wrong) {
    for (const auto& [netuid, last_ran_block] : proofs) {
      unproved_.erase(netuid);
      const Subnet* predicted = schedule_.find(netuid);
      if (predicted == nullptr || predicted->last_ran_block == last_ran_block) continue;
      wrong.netuids.insert(netuid);
      wrong.suspect_block = std::max(predicted->last_ran_block, last_ran_block);
    }
  }

  const Clues& clues_;
  bool skips_leave_traces_;
  Conjecture result_;
  Schedule& schedule_ = result_.schedule;
  std::set<Netuid> unproved_;  // their latest epoch may have been skipped, for all that the state will show
};

}  // namespace

Conjecture conjecture(const BlockId& parent, const Schedule& start, const Clues& clues) {
  return Conjecturer(parent, start, clues).run();
}

}  // namespace epochwatch
