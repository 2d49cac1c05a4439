#include "indexer/infer/prediction.hpp"

#include <algorithm>
#include <utility>

#include "base/containers.hpp"
#include "indexer/replay/batch_rows.hpp"
#include "indexer/replay/block_checks.hpp"

namespace epochwatch {
namespace {

/// With the safety net at the tempo, skips come in block after block, so this many blocks are read at once.
constexpr BlockNumber kSkipsReadAhead = 16;

class RangePredictor {
 public:
  RangePredictor(const BlockId& parent, const Schedule& start, const RangeReads& reads)
      : reads_(reads),
        skips_leave_traces_(start.rules.safety_net == SafetyNet::at_tempo),
        result_{.schedule = start, .batch = begin_batch(parent, start)} {}

  RangePrediction run() && {
    for (BlockNumber number = reads_.range().first; number <= reads_.range().last; ++number) {
      const Block* block = find_value(reads_.blocks(), number);
      if (!(block != nullptr ? step_read(*block) : step_unread(number)) || !fits_state(number)) break;
    }
    return std::move(result_);
  }

 private:
  // step_unread(), step_read() and fits_state() return false where the prediction has to stop.

  bool step_unread(BlockNumber number) {
    const std::vector<Decision> decisions = decide(schedule_, {});
    for (const auto& [netuid, verdict] : decisions) {
      const Subnet& subnet = schedule_.at(netuid);
      if (subnet.past.skipping) {
        // The subnet's last slot was skipped. Only this block can tell whether it has been repaired since.
        result_ = {};
        for (BlockNumber i = 0; i < (skips_leave_traces_ ? kSkipsReadAhead : 1); ++i)
          result_.wanted_blocks.insert(number + i);
        return false;
      }
      // A deferral's event has to be stored. And if a slot right after an epoch was skipped, the safety net
      // would fire just when the tempo does, and so hide the skip.
      if (verdict == Verdict::deferred || subnet.counter == 0) result_.wanted_blocks.insert(number);
    }
    take_attempts(decisions);
    return true;
  }

  bool step_read(const Block& block) {
    const BlockNumber number = block.id.number;
    std::vector<Decision> decisions = decide(schedule_, skipped_netuids(block));
    if (block.runtime->skips_silently()) {
      const std::vector<Netuid> without_event = find_contradicted(schedule_, decisions, block);
      decisions = decide(schedule_, without_event);
      // A missing event may also mean that the subnet was not due, after a tempo change in an unread block.
      for (const Netuid netuid : without_event) {
        if (number > reads_.range().first && !reads_.has_state(number - 1, netuid))
          result_.wanted_states[number - 1].insert(netuid);
      }
    }
    if (const auto netuids = find_contradicted(schedule_, decisions, block); !netuids.empty()) {
      result_.mismatch = {.block = number, .netuids = {netuids.begin(), netuids.end()}};
      return false;
    }
    const Schedule before = schedule_;
    take_attempts(decisions);
    apply_calls(schedule_, block);
    for (Subnet& subnet : schedule_.subnets) {
      if (!block.has(EventKind::network_added, subnet.netuid)) continue;
      subnet = reads_.states().at(number).subnets.at(subnet.netuid).value_or(subnet);
      subnet.past = {};
    }
    add_subnet_changes(result_.batch, before, schedule_, block);
    return true;
  }

  void take_attempts(std::span<const Decision> decisions) {
    const auto overwrites_unconfirmed = [&](const Decision& decision) {
      return decision.verdict == Verdict::ran && unconfirmed_.contains(decision.netuid);
    };
    if (std::ranges::any_of(decisions, overwrites_unconfirmed)) want_last_ran_blocks();
    for (const EpochAttempt& attempt : enact(schedule_, decisions)) {
      if (!skips_leave_traces_ && attempt.verdict == Verdict::ran) unconfirmed_.insert(attempt.netuid);
      result_.batch.attempts.push_back(attempt);
    }
  }

  /// Asks for LastMechansimStepBlock before the next epoch overwrites it. On the legacy grid every subnet is
  /// checked, because an undone tempo change leaves no trace there and could have caused an epoch on any of
  /// them.
  void want_last_ran_blocks() {
    if (schedule_.rules.cadence == Cadence::grid) {
      for (const Subnet& subnet : schedule_.subnets) unconfirmed_.insert(subnet.netuid);
    }
    result_.wanted_last_ran_blocks[schedule_.block] = std::exchange(unconfirmed_, {});
  }

  bool fits_state(BlockNumber number) {
    RangePrediction::Mismatch mismatch{.block = number};
    const PartialState* state = find_value(reads_.states(), number);
    if (state != nullptr) compare(*state, mismatch);
    if (const auto* last_ran_blocks = find_value(reads_.last_ran_blocks(), number))
      compare(*last_ran_blocks, mismatch);
    if (mismatch.netuids.empty() && (state == nullptr || state->limits == schedule_.limits)) return true;
    result_.mismatch = std::move(mismatch);
    return false;
  }

  void compare(const PartialState& state, RangePrediction::Mismatch& mismatch) {
    for (const auto& [netuid, found] : state.subnets) {
      const Subnet* predicted = schedule_.find(netuid);
      if (predicted != nullptr && found ? !same_state(*predicted, *found)
                                        : (predicted != nullptr) != found.has_value()) {
        mismatch.netuids.insert(netuid);
      }
      unconfirmed_.erase(netuid);
    }
  }

  void compare(const std::map<Netuid, BlockNumber>& last_ran_blocks, RangePrediction::Mismatch& mismatch) {
    for (const auto& [netuid, last_ran_block] : last_ran_blocks) {
      unconfirmed_.erase(netuid);
      const Subnet* predicted = schedule_.find(netuid);
      if (predicted == nullptr || predicted->last_ran_block == last_ran_block) continue;
      mismatch.netuids.insert(netuid);
      mismatch.suspect_block = std::max(predicted->last_ran_block, last_ran_block);
    }
  }

  const RangeReads& reads_;
  bool skips_leave_traces_;
  RangePrediction result_;
  Schedule& schedule_ = result_.schedule;
  /// The subnets whose latest predicted epoch no read has confirmed. Unless skips leave traces, that epoch
  /// could have been skipped without any later state showing it.
  std::set<Netuid> unconfirmed_;
};

}  // namespace

RangePrediction predict_range(const BlockId& parent, const Schedule& start, const RangeReads& reads) {
  return RangePredictor(parent, start, reads).run();
}

}  // namespace epochwatch
