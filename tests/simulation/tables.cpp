#include "simulation/tables.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <map>
#include <sstream>

#include "decoder/ss58.hpp"
#include "predictor/commit_fate.hpp"

namespace epochwatch::simulation {
namespace {

std::string line(const auto&... fields) {
  std::ostringstream text;
  ((text << fields << ' '), ...);
  return text.str();
}

std::string describe_turn(const Turn& turn) {
  return line(turn.block, turn.netuid, turn.registered_block, to_string(turn.verdict),
              to_string(turn.due.cause), turn.due.block.value_or(0), turn.epoch_index.value_or(0),
              turn.tempo);
}

bool moves_an_epoch(std::string_view name) {
  return name == "TempoSet" || name.starts_with("Network") ||
         (name.starts_with("Epoch") && name != "EpochConsensusSet");
}

template <typename Visit>
void each_block(const devnet::Chain& chain, Visit visit) {
  for (BlockNumber number = 1; number <= chain.finalized(); ++number) visit(number, chain.block(number));
}

template <typename Row>
std::vector<Row> gather(Batches batches, std::vector<Row> HotkeyRows::* list) {
  std::vector<Row> rows;
  for (const Batch& batch : batches) std::ranges::copy(batch.hotkeys.*list, std::back_inserter(rows));
  std::ranges::stable_sort(rows, {}, &Row::block);
  return rows;
}

/// What schema/commit_store.cpp asks of SQL, for a history without gaps.
CommitFacts gather_facts(Batches batches, std::span<const WeightEventRow> events, BlockNumber last) {
  const WeightEventRow& seat = events.front();
  CommitFacts facts{.epoch = static_cast<std::int64_t>(seat.commit_epoch.value()), .newest_block = last};
  const std::vector<DrandRow> rounds = gather(batches, &HotkeyRows::drand);
  for (const WeightEventRow& event : events) {
    if (!event.round) {
      facts.reveals.push_back({event.block, event.event_index});
      continue;
    }
    const auto stored = std::ranges::lower_bound(rounds, *event.round, {}, &DrandRow::round);
    facts.commits.push_back({{event.block, event.event_index},
                             event.round,
                             stored == rounds.end() ? std::nullopt : std::optional{stored->block + 1},
                             event.replaces_earlier});
  }
  for (const RevealEpochRow& row : gather(batches, &HotkeyRows::reveal_epochs)) {
    if (row.netuid == seat.netuid && row.registered_block == seat.registered_block)
      facts.turnovers.push_back({.block = row.block, .commit_epoch = row.commit_epoch, .paused = row.paused});
  }
  for (const DeregistrationRow& row : gather(batches, &HotkeyRows::deregistrations)) {
    if (row.hotkey == seat.hotkey && row.netuid == seat.netuid) facts.departures.push_back(row.block);
  }
  for (const SwapRow& row : gather(batches, &HotkeyRows::swaps)) {
    if (row.old_hotkey == seat.hotkey && row.netuid.value_or(seat.netuid) == seat.netuid)
      facts.departures.push_back(row.block);
  }
  std::ranges::sort(facts.departures);
  return facts;
}

}  // namespace

std::string difference(const Lines& stored, const Lines& truth) {
  constexpr std::size_t kShown = 4;
  std::string text;
  for (const auto& [title, one, other] :
       {std::tuple{"only stored", &stored, &truth}, {"only on chain", &truth, &stored}}) {
    std::vector<std::string> lines;
    std::ranges::set_difference(*one, *other, std::back_inserter(lines));
    for (std::size_t i = 0; i < std::min(lines.size(), kShown); ++i) text += line(title, lines[i], '\n');
  }
  return text;
}

Lines stored_turns(Batches batches) {
  Lines lines;
  for (const Batch& batch : batches) {
    for (const Turn& turn : batch.turns) lines.insert(describe_turn(turn));
  }
  return lines;
}

Lines true_turns(const devnet::Chain& chain) {
  Lines lines;
  each_block(chain, [&](BlockNumber, const devnet::Block& block) {
    for (const Turn& turn : block.slots) lines.insert(describe_turn(turn));
    for (const Turn& turn : block.deferrals) lines.insert(describe_turn(turn));
  });
  return lines;
}

Lines stored_events(Batches batches, bool moving_only) {
  Lines lines;
  for (const Batch& batch : batches) {
    for (const EventRow& row : batch.events) {
      if (!moving_only || moves_an_epoch(row.name)) lines.insert(line(row.block, row.event_index, row.name));
    }
  }
  return lines;
}

Lines true_events(const devnet::Chain& chain, bool moving_only) {
  Lines lines;
  each_block(chain, [&](BlockNumber number, const devnet::Block& block) {
    for (const auto& [index, event] : block.schedule_events) {
      const std::string_view name = event.name.starts_with("EpochSkipped") ? "EpochSkipped" : event.name;
      if (!moving_only || moves_an_epoch(name)) lines.insert(line(number, index, name));
    }
  });
  return lines;
}

Lines stored_subnets(Batches batches) {
  std::set<std::string> lines;
  for (const Batch& batch : batches) {
    for (const SubnetRow& row : batch.subnets) {
      if (row.registered_block > 0) lines.insert(line("registered", row.netuid, row.registered_block));
      if (row.dissolved_block) lines.insert(line("dissolved", row.netuid, *row.dissolved_block));
    }
  }
  return {lines.begin(), lines.end()};
}

Lines true_subnets(const devnet::Chain& chain) {
  std::set<std::string> lines;
  each_block(chain, [&](BlockNumber number, const devnet::Block& block) {
    for (const auto& [index, event] : block.schedule_events) {
      if (!event.name.starts_with("Network")) continue;
      const auto netuid = std::get<std::uint64_t>(event.fields.front());
      // A subnet that comes and goes within one block is in no state.
      if (event.name == "NetworkAdded") {
        lines.insert(line("registered", netuid, number));
      } else if (lines.erase(line("registered", netuid, number)) == 0) {
        lines.insert(line("dissolved", netuid, number));
      }
    }
  });
  return {lines.begin(), lines.end()};
}

Lines stored_fates(Batches batches, BlockNumber last) {
  std::map<std::string, std::vector<WeightEventRow>> groups;
  for (const WeightEventRow& row : gather(batches, &HotkeyRows::weight_events)) {
    if (row.commit_epoch)
      groups[line(row.hotkey, row.netuid, row.registered_block, row.mechanism, *row.commit_epoch)].push_back(
          row);
  }
  Lines lines;
  for (const auto& [key, events] : groups) {
    const WeightEventRow& seat = events.front();
    for (const CommitFate& fate : decide_fates(gather_facts(batches, events, last))) {
      lines.insert(line(seat.hotkey, seat.netuid, seat.commit_epoch.value(), to_string(fate.status),
                        fate.settled_block.value_or(0)));
    }
  }
  return lines;
}

Lines true_fates(const devnet::Chain& chain) {
  const BlockNumber last = chain.finalized();
  Lines lines;
  each_block(chain, [&](BlockNumber, const devnet::Block& block) {
    for (const devnet::CommitRecord& commit : block.commits) {
      lines.insert(line(to_ss58(commit.hotkey), commit.netuid, commit.epoch, commit.status_at(last),
                        commit.ending_at(last).value_or(devnet::Ending{}).block));
    }
  });
  return lines;
}

Lines stored_validator_epochs(Batches batches) {
  Lines lines;
  for (const ValidatorEpochRow& row : gather(batches, &HotkeyRows::epochs)) {
    const EpochResult& result = row.result;
    const std::string place = line(row.block, row.hotkey, row.netuid, row.uid);
    lines.insert(!result.counted ? place
                                 : place + line(result.active.value(), result.permit.value(), *result.counted,
                                                std::lround(result.pay.vtrust.value() * 65'535),
                                                result.pay.emission_rao.value()));
  }
  return lines;
}

Lines true_validator_epochs(const devnet::Chain& chain) {
  Lines lines;
  each_block(chain, [&](BlockNumber number, const devnet::Block& block) {
    for (const devnet::EpochResult& result : block.validator_epochs) {
      const std::string place = line(number, to_ss58(result.hotkey), result.netuid, result.uid);
      lines.insert(result.erased ? place
                                 : place + line(result.active, result.permit, result.counted, result.vtrust,
                                                result.emission));
    }
  });
  return lines;
}

Lines stored_hotkey_rows(Batches batches) {
  Lines lines;
  for (const auto& row : gather(batches, &HotkeyRows::incidents))
    lines.insert(line(row.block, row.hotkey, row.netuid, row.kind, row.value));
  for (const auto& row : gather(batches, &HotkeyRows::swaps))
    lines.insert(line(row.block, row.old_hotkey, row.new_hotkey));
  for (const auto& row : gather(batches, &HotkeyRows::deregistrations))
    lines.insert(line(row.block, row.hotkey, row.netuid));
  for (const auto& row : gather(batches, &HotkeyRows::weight_events))
    lines.insert(line(row.block, row.event_index, row.hotkey, row.name));
  for (const auto& row : gather(batches, &HotkeyRows::epochs))
    lines.insert(line(row.block, row.hotkey, row.netuid, row.result.weights_age_blocks));
  return lines;
}

}  // namespace epochwatch::simulation
