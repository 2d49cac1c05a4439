#include "indexer/replay/replay.hpp"

#include <algorithm>
#include <iterator>

#include <spdlog/spdlog.h>

#include "decoder/ss58.hpp"
#include "indexer/chain/state_reader.hpp"
#include "indexer/replay/evidence.hpp"
#include "indexer/replay/recall.hpp"
#include "indexer/replay/weights.hpp"

namespace epochwatch {
namespace {

/// Bounds the share of requests that go to state reads when tempos are tiny. See needs_proof_first().
constexpr std::size_t kMinBlocksBetweenProofs = 24;

template <typename Row>
void move_append(std::vector<Row>& to, std::vector<Row> from) {
  to.insert(to.end(), std::make_move_iterator(from.begin()), std::make_move_iterator(from.end()));
}

EventRow to_row(const Block& block, const Event& event) {
  EventRow row{.block = block.id.number, .event_index = event.index, .name = to_string(event.kind)};
  for (const EventArg& arg : event.args) {
    if (const auto* account = std::get_if<AccountId>(&arg.value)) {
      row.args.emplace_back(arg.name, to_ss58(*account));
    } else if (const auto* text = std::get_if<std::string>(&arg.value)) {
      row.args.emplace_back(arg.name, *text);
    } else {
      row.args.emplace_back(arg.name, std::get<std::uint64_t>(arg.value));
    }
  }
  if (event.find("netuid") != nullptr) row.netuid = static_cast<Netuid>(event.number("netuid"));
  return row;
}

/// A batch's blocks and events, which need no replay. Throws BadBlock unless the blocks form a chain.
Batch start_batch(const Checkpoint& checkpoint, std::span<const Block> blocks) {
  Batch batch{.parent_hash = to_hex(checkpoint.block.id.hash)};
  BlockId parent = checkpoint.block.id;
  for (const Block& block : blocks) {
    if (block.parent() != std::exchange(parent, block.id)) {
      throw BadBlock(block.id.number, "its parent hash is not the hash of the block before it");
    }
    batch.blocks.push_back({block.id.number, to_hex(block.id.hash), block.time, block.runtime->spec()});
    for (const Event& event : block.events) {
      if (is_schedule_event(event.kind)) batch.events.push_back(to_row(block, event));
    }
  }
  for (const Subnet& subnet : checkpoint.schedule.subnets)
    batch.subnets.push_back({subnet.netuid, subnet.registered_block});
  return batch;
}

class Replay {
 public:
  Replay(RpcClient& client, const Checkpoint& checkpoint, Batch& batch, bool watching)
      : client_(client),
        schedule_(checkpoint.schedule),
        spec_(checkpoint.block.runtime->spec()),
        batch_(batch),
        watching_(watching) {}

  void advance(std::span<const Block> blocks) {
    while (!blocks.empty()) {
      Prediction prediction = predict(blocks);
      const auto stretch = blocks.first(std::max<std::size_t>(prediction.blocks, 1));
      if (prediction.blocks > 0 && is_confirmed(prediction, stretch.back())) {
        accept(std::move(prediction));
      } else {
        for (const Block& block : stretch) observe(block);
      }
      blocks = blocks.subspan(stretch.size());
    }
  }

  [[nodiscard]] Schedule& schedule() { return schedule_; }
  [[nodiscard]] const std::vector<WeightSighting>& sightings() const { return sightings_; }

 private:
  struct Prediction {
    std::size_t blocks = 0;
    Schedule schedule;
    std::vector<Turn> turns;
    std::vector<WeightSighting> sightings;
  };

  /// Steps through as many of the blocks as agree with the predictor and call for no read.
  [[nodiscard]] Prediction predict(std::span<const Block> blocks) const {
    Prediction result{.schedule = schedule_};
    for (const Block& block : blocks) {
      if (block.runtime->spec() != spec_ || block.has(EventKind::network_added) ||
          block.has(EventKind::network_removed)) {
        break;
      }
      const auto decisions = decide(result.schedule, skipped_netuids(block));
      if (!events_agree(result.schedule, decisions, block) || needs_proof_first(result, decisions, block))
        break;
      move_append(result.turns, enact(result.schedule, decisions));
      apply_calls(result.schedule, block);
      if (watching_) sight_weights(block, result.schedule, result.sightings);
      ++result.blocks;
    }
    return result;
  }

  /// In the oldest runtimes an epoch leaves no event and no index, and the next one overwrites its only
  /// proof.
  [[nodiscard]] bool needs_proof_first(const Prediction& so_far, std::span<const Decision> decisions,
                                       const Block& block) const {
    if (block.runtime->witnesses_epochs() || so_far.blocks < kMinBlocksBetweenProofs) return false;
    return std::ranges::any_of(decisions, [&](const Decision& decision) {
      return so_far.schedule.at(decision.netuid).last_ran_block > schedule_.block;
    });
  }

  bool is_confirmed(const Prediction& prediction, const Block& last) {
    return compare_state(prediction.schedule, read_schedule(client_, last, schedule_.netuids()), last)
        .empty();
  }

  void accept(Prediction prediction) {
    schedule_ = std::move(prediction.schedule);
    move_append(batch_.turns, std::move(prediction.turns));
    move_append(sightings_, std::move(prediction.sightings));
  }

  /// Takes one block's turns from the chain's state instead of from the predictor.
  void observe(const Block& block) {
    const bool upgraded = std::exchange(spec_, block.runtime->spec()) != block.runtime->spec();
    if (upgraded) upgrade(schedule_, block.runtime->rules(), block.runtime->default_limits());
    Schedule found = read_schedule(client_, block);
    auto [decisions, divergences] = observe_decisions(schedule_, found, block);
    note_subnet_changes(found, block);

    for (Turn& turn : enact(schedule_, decisions)) {
      if (turn.epoch_index && !is_replaced(schedule_.at(turn.netuid), found, block)) {
        turn.epoch_index = found.at(turn.netuid).epoch_index;
      }
      batch_.turns.push_back(turn);
    }
    apply_calls(schedule_, block);
    move_append(divergences, compare_state(schedule_, found, block));
    // A migration may change anything.
    if (!upgraded) move_append(batch_.divergences, std::move(divergences));

    for (Subnet& subnet : found.subnets) {
      const Subnet* known = schedule_.find(subnet.netuid);
      if (known != nullptr && known->registered_block == subnet.registered_block) subnet.past = known->past;
    }
    schedule_ = std::move(found);
    if (watching_) sight_weights(block, schedule_, sightings_);
  }

  void note_subnet_changes(const Schedule& found, const Block& block) {
    for (const Subnet& subnet : schedule_.subnets) {
      if (is_replaced(subnet, found, block))
        batch_.subnets.push_back({subnet.netuid, subnet.registered_block, found.block});
    }
    for (const Subnet& subnet : found.subnets) {
      const Subnet* known = schedule_.find(subnet.netuid);
      if (known == nullptr || is_replaced(*known, found, block))
        batch_.subnets.push_back({subnet.netuid, subnet.registered_block});
    }
  }

  RpcClient& client_;
  Schedule schedule_;
  SpecVersion spec_;
  Batch& batch_;
  bool watching_;
  std::vector<WeightSighting> sightings_;
};

/// A dissolved subnet's keys are cleared over many blocks.
void drop_dissolved(std::vector<Seat>& registrations, const Schedule& schedule) {
  std::erase_if(registrations, [&](const Seat& seat) { return schedule.find(seat.netuid) == nullptr; });
}

}  // namespace

Checkpoint read_checkpoint(BlockReader& reader, const BlockId& id, std::span<const Hotkey> hotkeys) {
  Checkpoint checkpoint;
  bool has_events = true;
  try {
    checkpoint.block = reader.read_block(id);
  } catch (const BadBlock&) {
    // A block with unreadable events must not take the next one with it.
    checkpoint.block = reader.read_without_events(id);
    has_events = false;
  }
  checkpoint.schedule = read_schedule(reader.client(), checkpoint.block);
  recall_deferrals(reader, checkpoint.block, has_events, checkpoint.schedule);
  checkpoint.seats =
      read_seats(reader.client(), checkpoint.block, checkpoint.schedule.netuids(), hotkeys, {});
  return checkpoint;
}

Batch replay(BlockReader& reader, Checkpoint& checkpoint, std::span<const Block> blocks,
             std::span<const Hotkey> hotkeys) {
  Batch batch = start_batch(checkpoint, blocks);
  Replay state(reader.client(), checkpoint, batch, !hotkeys.empty());
  state.advance(blocks);
  if (!hotkeys.empty()) {
    checkpoint.seats = attribute_weights(reader, hotkeys, blocks, checkpoint.seats, state.sightings(), batch);
    drop_dissolved(checkpoint.seats, state.schedule());
  }
  checkpoint.block = blocks.back();
  checkpoint.schedule = std::move(state.schedule());

  if (!batch.divergences.empty()) {
    const Divergence& first = batch.divergences.front();
    spdlog::warn(
        "the chain departs from the {} rules in {} places, first at block {}: {} of netuid {} is {}, not {}. "
        "Storing what the chain did; forecasts may be wrong",
        checkpoint.schedule.rules.name, batch.divergences.size(), first.block, first.subject,
        first.netuid.value_or(0), first.found, first.predicted);
  }
  return batch;
}

}  // namespace epochwatch
