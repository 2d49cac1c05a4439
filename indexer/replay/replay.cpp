#include "indexer/replay/replay.hpp"

#include <algorithm>
#include <iterator>
#include <utility>

#include <spdlog/spdlog.h>

#include "base/containers.hpp"
#include "base/invariant.hpp"
#include "indexer/chain/block_reader.hpp"
#include "indexer/chain/second_opinion.hpp"
#include "indexer/chain/state_reader.hpp"
#include "indexer/replay/batch_rows.hpp"
#include "indexer/replay/block_checks.hpp"
#include "indexer/replay/lookback.hpp"

namespace epochwatch {
namespace {

/// Bounds the share of requests that go to state reads when tempos are tiny. See must_verify_first().
constexpr std::size_t kMinBlocksBetweenVerifications = 24;

Detail detail_for(std::span<const Hotkey> hotkeys) {
  return hotkeys.empty() ? Detail::events : Detail::events_and_drand;
}

/// Carries the schedule through the blocks of one batch, and collects the batch's rows.
class Replay {
 public:
  Replay(Chain& chain, const Checkpoint& start, std::span<const Block> blocks)
      : chain_(chain),
        watching_(!start.watch.hotkeys.empty()),
        spec_(start.block.runtime->spec()),
        schedule_(start.schedule),
        batch_(begin_batch(start.block.id, start.schedule)) {
    for (const Block& block : blocks) add_block(batch_, block);
    advance(blocks);
  }

  [[nodiscard]] Schedule& schedule() { return schedule_; }
  [[nodiscard]] Batch& batch() { return batch_; }
  [[nodiscard]] const std::vector<SubnetsInBlock>& subnets() const { return subnets_; }

 private:
  struct Prediction {
    std::size_t blocks = 0;
    Schedule schedule;
    std::vector<EpochAttempt> attempts;
    std::vector<SubnetsInBlock> subnets;
  };

  struct Outcome {
    Schedule schedule;   // as the rules would have it after the chain's own decisions
    Schedule scheduled;  // the same, before the block's calls
    std::vector<EpochAttempt> attempts;
    std::vector<Divergence> divergences;
    bool is_surprising = false;  // the state is not what the block's events say
  };

  void advance(std::span<const Block> blocks) {
    while (!blocks.empty()) {
      Prediction prediction = predict(blocks);
      const auto segment = blocks.first(std::max<std::size_t>(prediction.blocks, 1));
      if (prediction.blocks > 0 && is_confirmed(prediction, segment.back())) {
        accept(std::move(prediction));
      } else if (segment.size() == 1) {
        observe(segment.front());
      } else {
        advance(segment.first(segment.size() / 2));
        advance(segment.subspan(segment.size() / 2));
      }
      blocks = blocks.subspan(segment.size());
    }
  }

  /// Steps through as many of the blocks as agree with the predictor and call for no read.
  [[nodiscard]] Prediction predict(std::span<const Block> blocks) const {
    Prediction result{.schedule = schedule_};
    for (const Block& block : blocks) {
      if (block.runtime->spec() != spec_ || block.has(EventKind::network_added) ||
          block.has(EventKind::network_removed)) {
        break;
      }
      const auto decisions = decide(result.schedule, skipped_netuids(block));
      if (!events_agree(result.schedule, decisions, block) || must_verify_first(result, decisions, block))
        break;
      const Schedule before = watching_ ? result.schedule : Schedule{};
      append(result.attempts, enact(result.schedule, decisions));
      const Schedule scheduled = watching_ ? result.schedule : Schedule{};
      apply_calls(result.schedule, block);
      if (watching_) result.subnets.push_back(subnets_in_block(before, scheduled, result.schedule, block));
      ++result.blocks;
    }
    return result;
  }

  /// Whether the state must be verified before this block. In the oldest runtimes an epoch leaves no event
  /// and no index. Its only trace is LastMechansimStepBlock, which the subnet's next epoch overwrites.
  [[nodiscard]] bool must_verify_first(const Prediction& so_far, std::span<const Decision> decisions,
                                       const Block& block) const {
    if (block.runtime->witnesses_epochs() || so_far.blocks < kMinBlocksBetweenVerifications) return false;
    return std::ranges::any_of(decisions, [&](const Decision& decision) {
      return so_far.schedule.at(decision.netuid).last_ran_block > schedule_.block;
    });
  }

  bool is_confirmed(const Prediction& prediction, const Block& last) {
    return compare_state(prediction.schedule, read_schedule(chain_, last, schedule_.netuids()), last).empty();
  }

  void accept(Prediction prediction) {
    schedule_ = std::move(prediction.schedule);
    append(batch_.attempts, std::move(prediction.attempts));
    append(subnets_, std::move(prediction.subnets));
  }

  /// Takes what the scheduler did in one block from the chain's state instead of from the predictor.
  void observe(const Block& block) {
    std::vector<Netuid> netuids = merge_netuids(schedule_.netuids(), mentioned_netuids(block));
    const bool upgraded = std::exchange(spec_, block.runtime->spec()) != block.runtime->spec();
    if (upgraded) {
      upgrade(schedule_, block.runtime->rules(), block.runtime->default_limits());
      netuids = merge_netuids(netuids, list_netuids(chain_, block));
    }
    const auto read = [&] { return read_schedule(chain_, block, netuids); };
    Schedule found = read();
    Outcome outcome = explain(found, block);
    if (outcome.is_surprising) {
      found = confirm(chain_, block.id.number, std::move(found), read,
                      [&](const Schedule& other) { return !explain(other, block).is_surprising; });
      outcome = explain(found, block);
    }

    add_subnet_changes(batch_, schedule_, found, block);
    append(batch_.attempts, std::move(outcome.attempts));
    // A migration may change anything.
    if (!upgraded) append(batch_.divergences, std::move(outcome.divergences));
    for (Subnet& subnet : found.subnets) {
      const Subnet* known = outcome.schedule.find(subnet.netuid);
      if (known != nullptr && known->registered_block == subnet.registered_block) subnet.past = known->past;
    }
    if (watching_) subnets_.push_back(subnets_in_block(schedule_, outcome.scheduled, found, block));
    schedule_ = std::move(found);
  }

  [[nodiscard]] Outcome explain(const Schedule& found, const Block& block) const {
    auto [decisions, divergences] = observe_decisions(schedule_, found, block);
    Outcome outcome{.schedule = schedule_, .divergences = std::move(divergences)};
    outcome.attempts = enact(outcome.schedule, decisions);
    for (EpochAttempt& attempt : outcome.attempts) {
      if (attempt.epoch_index && !is_replaced(schedule_.at(attempt.netuid), found, block)) {
        attempt.epoch_index = found.at(attempt.netuid).epoch_index;
      }
    }
    outcome.scheduled = outcome.schedule;
    apply_calls(outcome.schedule, block);
    std::vector<Divergence> differences = compare_state(outcome.schedule, found, block);
    outcome.is_surprising = !differences.empty() || !events_agree(schedule_, decisions, block) ||
                            outcome.schedule.subnets.size() != found.subnets.size();
    append(outcome.divergences, std::move(differences));
    return outcome;
  }

  Chain& chain_;
  bool watching_;
  SpecVersion spec_;
  Schedule schedule_;
  Batch batch_;
  std::vector<SubnetsInBlock> subnets_;  // one for each block, if hotkeys are watched
};

void require_linked(BlockId parent, std::span<const Block> blocks) {
  for (const Block& block : blocks) {
    if (block.parent() != std::exchange(parent, block.id)) throw WrongParent(block.id.number);
  }
}

/// Reads the schedule with no earlier state to check it against. With `doubted`, or if a listed subnet seems
/// not to exist, the schedule is read again until it is confirmed.
Schedule read_first_schedule(Chain& chain, const Block& block, bool has_events, bool doubted) {
  const std::vector<Netuid> netuids = list_netuids(chain, block);
  const auto read = [&] { return read_schedule(chain, block, netuids); };
  Schedule schedule = read();
  if (doubted || schedule.subnets.size() != netuids.size()) {
    schedule = confirm(chain, block.id.number, std::move(schedule), read, [&](const Schedule& other) {
      return !doubted && other.subnets.size() == netuids.size();
    });
  }
  look_back_for_deferrals(chain, block, has_events, schedule);
  return schedule;
}

/// Reads the checkpoint's state again. Returns true if the checkpoint was wrong and has been corrected.
bool repair(Chain& chain, Checkpoint& checkpoint) {
  const Block& block = checkpoint.block;
  Schedule again = read_first_schedule(chain, block, !block.events.empty(), /*doubted=*/true);
  const bool same = again.limits == checkpoint.schedule.limits &&
                    std::ranges::equal(again.subnets, checkpoint.schedule.subnets, same_state);
  if (!same) checkpoint.schedule = std::move(again);
  return !same;
}

void warn_of_divergences(const Batch& batch, const Rules& rules) {
  if (batch.divergences.empty()) return;
  const Divergence& first = batch.divergences.front();
  spdlog::warn(
      "the chain departs from its known rules ({}) in {} places, first at block {}: {} of netuid {} is {}, "
      "not {}. "
      "Storing what the chain did; forecasts may be wrong",
      rules.name, batch.divergences.size(), first.block, first.subject, first.netuid.value_or(0), first.found,
      first.predicted);
}

}  // namespace

Checkpoint read_checkpoint(Chain& chain, const BlockId& id, std::span<const Hotkey> hotkeys) {
  Checkpoint checkpoint;
  bool has_events = true;
  try {
    checkpoint.block = read_block(chain, id, detail_for(hotkeys));
  } catch (const BadBlock&) {
    // Unreadable events in this block must not keep the next block from being indexed.
    checkpoint.block = read_block(chain, id, Detail::no_events);
    has_events = false;
  }
  checkpoint.schedule = read_first_schedule(chain, checkpoint.block, has_events, /*doubted=*/false);
  checkpoint.watch = start_watch(chain, checkpoint.block, checkpoint.schedule, hotkeys);
  return checkpoint;
}

std::vector<Block> read_following(Chain& chain, const Checkpoint& checkpoint, std::span<const BlockId> ids) {
  return chain.read_blocks(ids, detail_for(checkpoint.watch.hotkeys));
}

Batch replay(Chain& chain, Checkpoint& checkpoint, std::span<const Block> blocks,
             const std::function<void(StorageQuery&, const Schedule&)>& extra_keys) {
  invariant(!blocks.empty(), "there is a block to replay");
  require_linked(checkpoint.block.id, blocks);
  Checkpoint next = checkpoint;
  std::optional<Replay> result(std::in_place, chain, next, blocks);
  if (!result->batch().divergences.empty() && !next.confirmed && repair(chain, next))
    result.emplace(chain, next, blocks);

  Batch& batch = result->batch();
  if (!next.watch.hotkeys.empty()) {
    const auto ride = [&](StorageQuery& query) {
      if (extra_keys) extra_keys(query, result->schedule());
    };
    batch.hotkeys = replay_seats(
        chain, next.watch, {next.block, next.schedule, blocks, result->subnets(), batch.attempts, ride});
  }
  checkpoint = {blocks.back(), std::move(result->schedule()), std::move(next.watch), /*confirmed=*/true};
  warn_of_divergences(batch, checkpoint.schedule.rules);
  return std::move(batch);
}

}  // namespace epochwatch
