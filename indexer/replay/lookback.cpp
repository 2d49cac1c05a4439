#include "indexer/replay/lookback.hpp"

#include <algorithm>
#include <functional>
#include <numeric>

#include <spdlog/spdlog.h>

#include "base/containers.hpp"
#include "base/numbers.hpp"
#include "indexer/chain/block_reader.hpp"
#include "indexer/chain/owner_reader.hpp"
#include "indexer/chain/state_reader.hpp"
#include "predictor/subnet.hpp"

namespace epochwatch {
namespace {

/// The cause of a longer deferral stays unknown here. The database fills it in, if the start is stored.
constexpr BlockNumber kMaxLookbackBlocks = 512;

/// The state after `block`, as the scheduler of the runtime that executes the next block sees it.
Schedule read_schedule_for(Chain& chain, const Runtime& next, const Block& block,
                           std::span<const Netuid> netuids) {
  Schedule schedule = read_schedule(chain, block, netuids);
  upgrade(schedule, next.rules(), next.default_limits());
  return schedule;
}

/// Why `subnet` was due in the block after `before`. Nullopt if it was not due, or has had a slot since.
std::optional<Cause> cause_after(const Schedule& before, const Subnet& subnet) {
  const Subnet* earlier = before.find(subnet.netuid);
  if (earlier == nullptr || earlier->registered_block != subnet.registered_block ||
      earlier->epoch_index != subnet.epoch_index) {
    return std::nullopt;
  }
  return due_cause(before, *earlier, before.block + 1, raised_counter(before, *earlier, 1));
}

/// Searches the states of earlier blocks for the start of one subnet's deferral. A subnet is *waiting* after
/// a block if its pending epoch is due in the next. Between two tempo changes, a subnet that has begun to
/// wait goes on waiting until it gets its slot, so the first such state can be bisected for.
class DeferralSearch {
 public:
  DeferralSearch(Subnet& subnet, BlockNumber block, bool surely_deferred)
      : subnet_(&subnet),
        block_(block),
        surely_deferred_(surely_deferred),
        oldest_open_(saturating_sub(block, kMaxLookbackBlocks)),
        waiting_from_(block),
        anchor_(subnet.anchor),
        tempo_(subnet.tempo) {}

  [[nodiscard]] Netuid netuid() const { return subnet_->netuid; }
  [[nodiscard]] bool learns_from(BlockNumber probe) const {
    return oldest_probe() <= probe && probe < waiting_from_;
  }

  /// Most deferrals last one block, and most others began when the tempo ran out. For the rest, the steps
  /// back grow until they overshoot.
  [[nodiscard]] BlockNumber next_probe() const {
    if (waiting_from_ == block_) return block_ - 1;
    const BlockNumber before_tempo =
        std::max(anchor_ + tempo_ - 1, saturating_sub(block_, kMaxLookbackBlocks));
    if (learns_from(before_tempo)) return before_tempo;
    return std::max(std::midpoint(oldest_probe(), waiting_from_),
                    saturating_sub(block_, 4 * (block_ - waiting_from_)));
  }

  /// `state` is the state after block `probe`, or nullopt if no node has it.
  void learn(BlockNumber probe, const std::optional<Schedule>& state) {
    const auto cause = state ? cause_after(*state, *subnet_) : std::nullopt;
    if (cause && state->at(netuid()).pending == probe + 1) {
      waiting_from_ = probe;
      anchor_ = state->at(netuid()).anchor;
      tempo_ = state->at(netuid()).tempo;
      return;
    }
    oldest_open_ = probe + 1;
    has_state_before_ = state.has_value();
    cause_ = cause;
    if (cause) waiting_from_ = probe + 1;  // the subnet fell due there, and has had no slot since
  }

  /// If the search is over, gives the subnet its result.
  bool conclude() {
    if (oldest_open_ < waiting_from_) return false;
    std::optional<Due>& deferred = subnet_->past.deferred;
    if (cause_) {
      deferred = {waiting_from_, *cause_};
    } else if (has_state_before_ && waiting_from_ < block_) {
      deferred = {waiting_from_ + 1, Cause::trigger};
    } else if (surely_deferred_ || !has_state_before_) {
      deferred.emplace();
    }
    return true;
  }

 private:
  /// A tempo change moves the anchor, and is crossed one block at a time.
  [[nodiscard]] BlockNumber oldest_probe() const {
    return std::max(oldest_open_, std::min(anchor_, waiting_from_ - 1));
  }

  Subnet* subnet_;
  BlockNumber block_;
  bool surely_deferred_;
  BlockNumber oldest_open_;   // the oldest block after which the subnet may have been waiting
  BlockNumber waiting_from_;  // the oldest block after which it is known to have been waiting
  BlockNumber anchor_;        // after block `waiting_from_`
  Tempo tempo_;
  bool has_state_before_ = false;  // whether the state after block `oldest_open_ - 1` was read
  std::optional<Cause> cause_;     // why the subnet was due in block `oldest_open_`, if it was
};

/// The block of what seems to be the subnet's last slot, if no epoch ran there: a skip or a tempo change.
std::optional<BlockNumber> suspect_block(const Schedule& schedule, const Subnet& subnet) {
  BlockNumber block = subnet.anchor;
  if (schedule.rules.cadence == Cadence::grid) {
    if (subnet.tempo == 0) return std::nullopt;
    block = saturating_sub(next_due_block(schedule, subnet, schedule.block), subnet.tempo + 1U);
  }
  const bool suspect =
      block > std::max(subnet.last_ran_block, subnet.registered_block) && block <= schedule.block;
  return suspect ? std::optional{block} : std::nullopt;
}

/// On the legacy grid a skip leaves no event, and a tempo change makes any block look like a missed slot.
bool was_due_on_grid(Chain& chain, const Block& block, const Subnet& subnet) {
  const Block parent = read_block(chain, block.parent(), Detail::no_events);
  return cause_after(read_schedule_for(chain, *block.runtime, parent, {&subnet.netuid, 1}), subnet)
      .has_value();
}

/// Runs reads of an earlier block, which only refine a forecast. Returns false if no node has it.
bool look_back(Chain& chain, const std::function<void()>& reads) {
  try {
    chain.optionally(reads);
  } catch (const MissingBlock&) {
    return false;
  } catch (const BadBlock& error) {
    spdlog::debug("{}", error.what());
  }
  return true;
}

/// The subnets that may have been skipped in each block, newest first.
using Suspects = std::map<BlockNumber, std::vector<Subnet*>, std::greater<>>;

Suspects find_suspects(Schedule& schedule) {
  Suspects suspects;
  for (Subnet& subnet : schedule.subnets) {
    if (const auto number = suspect_block(schedule, subnet)) suspects[*number].push_back(&subnet);
  }
  return suspects;
}

/// Whether a skip in block `slot` is likely. Less than a tempo after its last epoch, a subnet has a slot only
/// by a trigger, or under a tempo that has been raised since. A counter that lags behind the blocks since
/// that epoch also counts: the safety net has stopped it at the tempo.
bool has_waited_out_a_tempo(const Schedule& schedule, const Subnet& subnet, BlockNumber slot) {
  return slot >= subnet.last_ran_block + subnet.tempo ||
         subnet.last_ran_block + subnet.counter < schedule.block;
}

/// Reads the suspect blocks, newest first, and marks the subnets that were skipped. Stops at the first block
/// that is pruned or has another cadence, since all older blocks are then the same.
void examine_suspects(Chain& chain, const Block& block, const Suspects& suspects, const Schedule& schedule) {
  const bool on_grid = schedule.rules.cadence == Cadence::grid;
  if (on_grid && !block.runtime->skips_silently()) return;
  const std::vector<BlockNumber> numbers = transformed(suspects, &Suspects::value_type::first);

  for (const BlockId& id : chain.read_leading_ids(numbers)) {
    bool same_cadence = true;
    const bool available = look_back(chain, [&] {
      const Block slot = id == block.id ? block : read_block(chain, id, Detail::events);
      same_cadence = slot.runtime->rules().cadence == schedule.rules.cadence;
      for (Subnet* subnet : suspects.at(id.number)) {
        subnet->past.skipping = on_grid ? was_due_on_grid(chain, slot, *subnet)
                                        : slot.has(EventKind::epoch_skipped, subnet->netuid);
      }
    });
    if (!available || !same_cadence) return;
  }
}

/// With the safety net at the tempo, BlocksSinceLastStep stops at the tempo. After a longer tempo is set, the
/// counter must climb for this many blocks before the net holds. 0 if no node has the block of the change.
BlockNumber blocks_to_climb(Chain& chain, const Subnet& subnet, BlockNumber changed) {
  BlockNumber blocks = 0;
  look_back(chain, [&] {
    const Block block = read_block(chain, read_id(chain, changed), Detail::no_events);
    const Schedule then = read_schedule(chain, block, {&subnet.netuid, 1});
    if (const Subnet* earlier = then.find(subnet.netuid))
      blocks = saturating_sub(subnet.tempo, earlier->counter);
  });
  return blocks;
}

/// Reads a block by its number. `hint` comes from a parent hash, which saves a request if it is of that
/// block, but may be false and then leads to no block.
Block read_block_by_number(Chain& chain, BlockNumber number, const BlockId& hint) {
  std::optional<Block> block;
  if (hint.number == number) look_back(chain, [&] { block = read_block(chain, hint, Detail::no_events); });
  return block ? *std::move(block) : read_block(chain, read_id(chain, number), Detail::no_events);
}

std::vector<DeferralSearch> begin_searches(const Block& block, bool has_events, Schedule& schedule) {
  std::vector<DeferralSearch> searches;
  for (Subnet& subnet : schedule.subnets) {
    // A subnet that is new in this block can only have inherited its pending epoch.
    if (subnet.pending != schedule.block + 1 || subnet.registered_block == schedule.block) continue;
    if (has_events && !block.has(EventKind::epoch_deferred, subnet.netuid)) continue;
    searches.emplace_back(subnet, schedule.block, has_events);
  }
  return searches;
}

}  // namespace

void look_back_for_deferrals(Chain& chain, const Block& block, bool has_events, Schedule& schedule) {
  std::vector<DeferralSearch> searches = begin_searches(block, has_events, schedule);

  // The newest probe goes first, and serves every search that it bears on.
  for (BlockId known_id = block.parent();;) {
    std::erase_if(searches, [](DeferralSearch& search) { return search.conclude(); });
    if (searches.empty()) return;
    const BlockNumber number = std::ranges::max(searches, {}, &DeferralSearch::next_probe).next_probe();
    std::vector<Netuid> netuids;
    for (const DeferralSearch& search : searches) {
      if (search.learns_from(number)) netuids.push_back(search.netuid());
    }
    std::optional<Schedule> state;
    try {
      const Block probed = read_block_by_number(chain, number, known_id);
      known_id = probed.parent();
      const bool same_runtime =
          probed.runtime->spec() == block.runtime->spec() || number + 1 == block.id.number;
      state = read_schedule_for(chain, same_runtime ? *block.runtime : *chain.read_next_runtime(probed.id),
                                probed, netuids);
    } catch (const BlockError&) {  // NOLINT(bugprone-empty-catch): the searches go on in later blocks
    }
    for (DeferralSearch& search : searches) {
      if (search.learns_from(number)) search.learn(number, state);
    }
  }
}

void look_back_for_skips(Chain& chain, const Block& block, Schedule& schedule) {
  examine_suspects(chain, block, find_suspects(schedule), schedule);
}

void look_back_for_recent_skips(Chain& chain, const Block& block, std::span<const Seat> seats,
                                Schedule& schedule) {
  constexpr std::size_t kMaxUnlikelyBlocks = 3;
  Suspects chosen;
  std::size_t unlikely_blocks = 0;
  for (auto [number, subnets] : find_suspects(schedule)) {
    std::erase_if(subnets, [&](const Subnet* subnet) {
      return std::ranges::count(seats, subnet->netuid, &Seat::netuid) == 0;
    });
    const auto is_likely = [&, slot = number](const Subnet* subnet) {
      return slot == schedule.block || has_waited_out_a_tempo(schedule, *subnet, slot);
    };
    if (!subnets.empty() &&
        (std::ranges::any_of(subnets, is_likely) || ++unlikely_blocks <= kMaxUnlikelyBlocks))
      chosen.emplace(number, std::move(subnets));
  }
  examine_suspects(chain, block, chosen, schedule);
}

void look_back_for_overdue(Chain& chain, const Block& block,
                           const std::map<Netuid, BlockNumber>& tempo_changes, Schedule& schedule) {
  for (Subnet& subnet : schedule.subnets) {
    if (!net_holds(schedule, subnet, subnet.counter)) continue;
    // Only a skip or a tempo change puts the anchor after the last epoch. A skip overwrites the anchor that a
    // tempo change left, so the block of the change is then read from the owner's rate limit.
    BlockNumber changed = subnet.anchor > subnet.last_ran_block ? subnet.anchor : 0;
    if (subnet.past.skipping) {
      changed = read_owner_tempo_change(chain, block, subnet.netuid);
    }
    if (const auto known = tempo_changes.find(subnet.netuid);
        known != tempo_changes.end() && known->second <= schedule.block) {
      changed = std::max(changed, known->second);
    }
    if (schedule.rules.safety_net == SafetyNet::at_tempo && changed > subnet.last_ran_block) {
      changed += blocks_to_climb(chain, subnet, changed);
    }
    subnet.past.overdue_blocks = estimate_overdue_blocks(schedule, subnet, changed);
  }
}

}  // namespace epochwatch
