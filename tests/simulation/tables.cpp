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

std::string describe_attempt(const EpochAttempt& attempt) {
  return line(attempt.block, attempt.netuid, attempt.registered_block, to_string(attempt.verdict),
              to_string(attempt.due.cause), attempt.due.block.value_or(0), attempt.epoch_index.value_or(0),
              attempt.tempo);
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

bool is_on_same_mechanism(const WeightEventRow& one, const WeightEventRow& other) {
  return std::tie(one.netuid, one.registered_block, one.mechanism) ==
         std::tie(other.netuid, other.registered_block, other.mechanism);
}

void add_salted_reveals(CommitFacts& facts, const HotkeyRows& rows, const WeightEventRow& seat) {
  const std::vector<WeightEventRow>& commits = rows.salted_commits;
  for (const WeightEventRow& row : rows.salted_reveals) {
    if (!is_on_same_mechanism(row, seat) || row.commit_epoch != seat.commit_epoch) continue;
    for (const std::string& hash : row.hashes) {
      const auto opened = std::ranges::find(commits, std::vector{hash}, &WeightEventRow::hashes);
      if (opened != commits.end())
        facts.salted_reveals.push_back(
            {{row.block, row.event_index}, hash, row.replaces_earlier, row.hotkey, opened->block});
    }
  }
}

void add_seat_changes(CommitFacts& facts, const HotkeyRows& rows, const WeightEventRow& seat, bool salted) {
  for (const DeregistrationRow& row : rows.deregistrations) {
    if (row.netuid == seat.netuid) facts.departures.push_back({row.block, row.hotkey});
  }
  for (const IncidentRow& row : rows.incidents) {
    if (row.kind == IncidentRow::kMechanismRemoved && row.netuid == seat.netuid &&
        row.mechanism == seat.mechanism)
      facts.departures.push_back({row.block, row.hotkey});
  }
  for (const SwapRow& row : rows.swaps) {
    if (row.netuid.value_or(seat.netuid) != seat.netuid) continue;
    if (salted) {
      facts.handovers.push_back({{row.block, row.event_index}, row.old_hotkey, row.new_hotkey});
    } else {
      facts.departures.push_back({row.block, row.old_hotkey});
    }
  }
  std::ranges::sort(facts.departures, {}, &Departure::block);
}

/// What schema/commit_store.cpp asks of SQL, for a history without gaps.
CommitFacts gather_facts(const HotkeyRows& rows, std::span<const WeightEventRow> events, BlockNumber last) {
  const WeightEventRow& seat = events.front();
  const bool salted = !seat.hashes.empty();
  CommitFacts facts{.epoch = static_cast<std::int64_t>(seat.commit_epoch.value()),
                    .hotkey = seat.hotkey,
                    .newest_block = last};
  const std::vector<DrandRow>& rounds = rows.drand;
  for (const WeightEventRow& event : events) {
    const EventPlace place{event.block, event.event_index};
    if (salted) {
      facts.commits.push_back({.place = place, .hash = event.hashes.front()});
    } else if (event.round) {
      const auto stored = std::ranges::lower_bound(rounds, *event.round, {}, &DrandRow::round);
      facts.commits.push_back({place, event.round,
                               stored == rounds.end() ? std::nullopt : std::optional{stored->block + 1},
                               event.replaces_earlier});
    } else {
      facts.reveals.push_back(place);
    }
  }
  for (const RevealEpochRow& row : rows.reveal_epochs) {
    if (row.netuid != seat.netuid || row.registered_block != seat.registered_block) continue;
    facts.epoch_starts.push_back({.block = row.block,
                                  .commit_epoch = salted ? row.salted_commit_epoch : row.commit_epoch,
                                  .paused = row.paused && !salted});
  }
  if (salted) add_salted_reveals(facts, rows, seat);
  add_seat_changes(facts, rows, seat, salted);
  return facts;
}

std::string describe_fate(const std::string& hotkey, Netuid netuid, Mechanism mechanism, std::uint64_t epoch,
                          std::optional<BlockNumber> salted_block, std::string_view status,
                          BlockNumber settled_block) {
  return line(hotkey, netuid, mechanism, epoch,
              salted_block ? "salted in " + std::to_string(*salted_block) : "timelocked") +
         line(status, settled_block);
}

std::string describe_counting(const auto& mechanisms, const auto& reasons) {
  std::string text = "counted on ";
  for (const Mechanism mechanism : mechanisms) text += line(mechanism);
  for (const std::string_view reason : std::set<std::string_view>(reasons.begin(), reasons.end()))
    text += line(reason);
  return text;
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

Lines stored_attempts(Batches batches) {
  Lines lines;
  for (const Batch& batch : batches) {
    for (const EpochAttempt& attempt : batch.attempts) lines.insert(describe_attempt(attempt));
  }
  return lines;
}

Lines true_attempts(const devnet::Chain& chain) {
  Lines lines;
  each_block(chain, [&](BlockNumber, const devnet::Block& block) {
    for (const EpochAttempt& attempt : block.slots) lines.insert(describe_attempt(attempt));
    for (const EpochAttempt& attempt : block.deferrals) lines.insert(describe_attempt(attempt));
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
  for (const auto list : {&HotkeyRows::weight_events, &HotkeyRows::salted_commits}) {
    for (const WeightEventRow& row : gather(batches, list)) {
      if (!row.commit_epoch) continue;
      groups[line(row.hotkey, row.netuid, row.registered_block, row.mechanism, *row.commit_epoch,
                  row.hashes.size())]
          .push_back(row);
    }
  }
  const HotkeyRows rows{.salted_commits = gather(batches, &HotkeyRows::salted_commits),
                        .salted_reveals = gather(batches, &HotkeyRows::salted_reveals),
                        .swaps = gather(batches, &HotkeyRows::swaps),
                        .deregistrations = gather(batches, &HotkeyRows::deregistrations),
                        .incidents = gather(batches, &HotkeyRows::incidents),
                        .drand = gather(batches, &HotkeyRows::drand),
                        .reveal_epochs = gather(batches, &HotkeyRows::reveal_epochs)};
  Lines lines;
  for (const auto& [key, events] : groups) {
    const WeightEventRow& seat = events.front();
    const CommitFacts facts = gather_facts(rows, events, last);
    auto commit = facts.commits.begin();
    for (const CommitFate& fate : decide_fates(facts)) {
      lines.insert(describe_fate(seat.hotkey, seat.netuid, seat.mechanism, seat.commit_epoch.value(),
                                 commit->round ? std::nullopt : std::optional{commit->place.block},
                                 to_string(fate.status), fate.settled_block.value_or(0)));
      ++commit;
    }
  }
  return lines;
}

Lines true_fates(const devnet::Chain& chain) {
  const BlockNumber last = chain.finalized();
  Lines lines;
  each_block(chain, [&](BlockNumber, const devnet::Block& block) {
    for (const devnet::CommitRecord& commit : block.commits) {
      lines.insert(describe_fate(to_ss58(commit.hotkey), commit.netuid, commit.mechanism, commit.epoch,
                                 commit.round ? std::nullopt : std::optional{commit.block},
                                 commit.status_at(last),
                                 commit.ending_at(last).value_or(devnet::Ending{}).block));
    }
  });
  // One block can reveal a void commit whose hotkey has returned, and reject a later one. The chain does not
  // say which of the two it revealed, so the void one is taken to have stayed void.
  each_block(chain, [&](BlockNumber, const devnet::Block& block) {
    for (const devnet::CommitRecord& commit : block.commits) {
      if (!commit.round || commit.endings.size() < 2 || commit.status_at(last) != "revealed") continue;
      const auto fate = [&](std::string_view status, const devnet::Ending& ending) {
        return describe_fate(to_ss58(commit.hotkey), commit.netuid, commit.mechanism, commit.epoch,
                             std::nullopt, status, ending.block);
      };
      const auto rejected = lines.find(fate("missed", commit.endings.back()));
      if (rejected == lines.end()) continue;
      lines.erase(rejected);
      lines.insert(fate("void", commit.endings.front()));
    }
  });
  return lines;
}

Lines stored_validator_epochs(Batches batches) {
  Lines lines;
  for (const ValidatorEpochRow& row : gather(batches, &HotkeyRows::epochs)) {
    const EpochResult& result = row.result;
    std::string text = line(row.block, row.hotkey, row.netuid, row.uid);
    if (result.counted) {
      text += line(result.active.value(), result.permit.value(), *result.counted,
                   std::lround(result.pay.vtrust.value() * 65'535),
                   std::lround(result.pay.dividends.value() * 65'535), result.pay.emission_rao.value(),
                   describe_counting(result.counted_mechanisms, to_strings(result.reasons)));
    }
    lines.insert(text);
  }
  return lines;
}

Lines true_validator_epochs(const devnet::Chain& chain) {
  Lines lines;
  each_block(chain, [&](BlockNumber number, const devnet::Block& block) {
    for (const devnet::EpochResult& result : block.validator_epochs) {
      std::vector<std::string_view> reasons;
      for (const auto& of_mechanism : result.reasons)
        std::ranges::copy(of_mechanism, std::back_inserter(reasons));
      // On a Null subnet, no stored share tells a stake of 0 from one under the threshold.
      if (result.consensus == Consensus::null) std::erase(reasons, "no_stake");
      std::string text = line(number, to_ss58(result.hotkey), result.netuid, result.uid);
      if (!result.erased) {
        text += line(result.active, result.permit, result.counted, result.vtrust, result.dividends,
                     result.emission, describe_counting(result.counted_mechanisms, reasons));
      }
      lines.insert(text);
    }
  });
  return lines;
}

std::string wrong_earnings(Batches batches, const devnet::Chain& chain) {
  std::string text;
  for (const ValidatorEpochRow& row : gather(batches, &HotkeyRows::epochs)) {
    for (const devnet::EpochResult& result : chain.block(row.block).validator_epochs) {
      if (result.erased || result.netuid != row.netuid || result.uid != row.uid) continue;
      const auto earned = row.result.pay.earned_rao;
      // An unequal split is undone from shares of 65,535, which are rounded down.
      const double tolerance = result.split_unequally ? 1e7 + (static_cast<double>(result.earned) / 100) : 20;
      const bool is_right =
          earned ? std::abs(static_cast<double>(*earned) - static_cast<double>(result.earned)) <= tolerance
                 : result.split_unequally;
      if (!is_right)
        text += line(row.block, row.hotkey, row.netuid, earned.value_or(0), "is not", result.earned, '\n');
    }
  }
  return text;
}

Lines stored_hotkey_rows(Batches batches) {
  Lines lines;
  for (const auto& row : gather(batches, &HotkeyRows::incidents))
    lines.insert(line(row.block, row.hotkey, row.netuid, row.mechanism, row.kind, row.value));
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
