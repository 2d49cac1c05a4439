// Runs a monitor on random chains in memory, through restarts, outages, a late database and pruned and
// rationed nodes, and holds its messages against the chain's own record.

#include <gtest/gtest.h>

#include "decoder/ss58.hpp"
#include "exporters/webhook/announcements.hpp"
#include "indexer/chain/block_reader.hpp"
#include "indexer/replay/tracker.hpp"
#include "simulation/memory_monitor.hpp"
#include "simulation/seeds.hpp"
#include "simulation/world.hpp"

namespace epochwatch::simulation {
namespace {

/// The chain as one who missed nothing saw it: all keys, block by block, with no fault.
class Witness {
 public:
  Witness(const devnet::Chain& truth, std::span<const Hotkey> hotkeys)
      : truth_(truth), chain_(truth, 1, truth.runtime_after(0).options().rules), hotkeys_(hotkeys) {
    Tracker tracker(chain_, read_id(chain_, 0), hotkeys);
    rows_ = tracker.advance(truth.finalized(), std::nullopt).hotkeys;
  }

  [[nodiscard]] const HotkeyRows& rows() const { return rows_; }

  const Outlook& outlook_at(BlockNumber block) {
    auto found = outlooks_.find(block);
    if (found == outlooks_.end())
      found = outlooks_.emplace(block, Tracker(chain_, read_id(chain_, block), hotkeys_).outlook(3)).first;
    return found->second;
  }

  std::optional<Standing> standing_at(BlockNumber block, const std::string& hotkey, Netuid netuid,
                                      Mechanism mechanism) {
    for (const SeatStatus& status : assess_seats(outlook_at(block))) {
      const Seat& seat = status.seat;
      if (seat.hotkey == hotkey && seat.netuid == netuid && seat.mechanism == mechanism)
        return status.standing;
    }
    return std::nullopt;
  }

  /// Of the subnet's latest slot up to a block.
  [[nodiscard]] std::optional<Verdict> last_verdict(Netuid netuid, BlockNumber block) const {
    for (; block > 0; --block) {
      const std::vector<EpochAttempt>& slots = truth_.block(block).slots;
      if (const auto slot = std::ranges::find(slots, netuid, &EpochAttempt::netuid); slot != slots.end())
        return slot->verdict;
    }
    return std::nullopt;
  }

 private:
  const devnet::Chain& truth_;
  MemoryChain chain_;
  std::span<const Hotkey> hotkeys_;
  HotkeyRows rows_;
  std::map<BlockNumber, Outlook> outlooks_;
};

/// Which condition a type of message speaks of, and whether it says that all is well.
struct Meaning {
  std::string_view subject;
  bool is_well = false;
};

const std::map<std::string, Meaning, std::less<>>& meanings() {
  static const std::map<std::string, Meaning, std::less<>> table{
      {"validator_near_cutoff", {"activity"}},
      {"validator_inactive", {"activity"}},
      {"validator_active_again", {"activity", true}},
      {"validator_clear_of_cutoff", {"activity", true}},
      {"permit_lost", {"permit"}},
      {"no_permit", {"permit"}},
      {"permit_gained", {"permit", true}},
      {"no_weights", {"weights"}},
      {"weights_masked", {"weights"}},
      {"no_stake", {"weights"}},
      {"weights_usable", {"weights", true}}};
  return table;
}

bool lacks_weights(const Standing& standing) {
  const auto has = [&](Reason reason) { return standing.reasons.contains(reason); };
  return has(Reason::no_weights) || has(Reason::masked) || (has(Reason::no_stake) && !has(Reason::no_permit));
}

bool fits(std::string_view type, const Standing& standing) {
  if (type == "validator_near_cutoff") return standing.activity == Activity::near_cutoff;
  if (type == "validator_inactive") return standing.activity == Activity::inactive;
  if (type == "no_weights") return standing.reasons.contains(Reason::no_weights);
  if (type == "weights_masked") return standing.reasons.contains(Reason::masked);
  const auto [subject, is_well] = meanings().find(type)->second;
  if (subject == "activity") return standing.activity != Activity::inactive;
  return is_well !=
         (subject == "permit" ? standing.reasons.contains(Reason::no_permit) : lacks_weights(standing));
}

/// Goes through the messages as their reader would, and holds each against the witness.
class Reader {
 public:
  explicit Reader(Witness& witness) : witness_(witness) {}

  void read(BlockNumber now, const Announcement& item) {
    SCOPED_TRACE(item.id() + " at " + std::to_string(now));
    const std::string hotkey = item.details.value("hotkey", "");
    const Netuid netuid = item.netuid.value_or(0);
    const auto mechanism = item.details.value("mechanism", Mechanism{0});
    if (const auto meaning = meanings().find(item.type); meaning != meanings().end()) {
      const auto standing = witness_.standing_at(now, hotkey, netuid, mechanism);
      EXPECT_TRUE(standing && fits(item.type, *standing));
      std::string& last = last_words_[{hotkey, netuid, mechanism, std::string(meaning->second.subject)}];
      EXPECT_NE(last, item.type) << "it comes twice";
      EXPECT_FALSE(last.empty() && meaning->second.is_well) << "it ends what was never told";
      last = item.type;
      if (item.type == "permit_lost" && item.details["exact"] == true)
        expect_lost_permit(item.block, hotkey, netuid);
    } else if (item.type == "deregistered") {
      read_deregistration(item, hotkey);
    } else if (item.type == "registered") {
      EXPECT_TRUE(witness_.standing_at(now, hotkey, netuid, 0));
      EXPECT_EQ(told_gone_.erase({hotkey, netuid}), 1U);
    } else if (item.type == "hotkey_swapped") {
      read_swap(item, hotkey);
    } else if (item.type == "epochs_skipped" || item.type == "epochs_resumed") {
      const bool skips = item.type == "epochs_skipped";
      EXPECT_EQ(witness_.last_verdict(netuid, item.block), skips ? Verdict::skipped : Verdict::ran);
    } else if (item.type == "mechanism_removed") {
      EXPECT_FALSE(witness_.standing_at(now, hotkey, netuid, mechanism));
      std::erase_if(last_words_, [&](const auto& entry) {
        return std::tie(entry.first.hotkey, entry.first.netuid, entry.first.mechanism) ==
               std::tie(hotkey, netuid, mechanism);
      });
    }
  }

  /// Every condition's last word is true, and no trouble is left untold.
  void expect_truth_at(BlockNumber block, const std::vector<KnownSeat>& known) {
    for (const auto& [condition, type] : last_words_) {
      // A mechanism on which all was well can go unseen, and then nothing is left to take back.
      const Mechanism mechanism = meanings().at(type).is_well ? 0 : condition.mechanism;
      EXPECT_TRUE(witness_.standing_at(block, condition.hotkey, condition.netuid, mechanism)) << type;
    }
    for (const SeatStatus& status : assess_seats(witness_.outlook_at(block))) {
      const Seat& seat = status.seat;
      if (std::ranges::count(known, seat.hotkey, &KnownSeat::hotkey) > 0) expect_truth_of(status);
    }
  }

 private:
  void expect_truth_of(const SeatStatus& status) {
    const Seat& seat = status.seat;
    const Standing& standing = status.standing;
    SCOPED_TRACE(seat.hotkey + " on " + std::to_string(seat.netuid));
    const auto expect_word = [&](const char* subject, bool in_trouble) {
      const std::string& last = last_words_[{seat.hotkey, seat.netuid, seat.mechanism, subject}];
      const bool was_told = !last.empty() && !meanings().at(last).is_well;
      EXPECT_TRUE(in_trouble ? was_told && fits(last, standing) : !was_told) << subject << ": " << last;
    };
    const bool has_permit = !standing.reasons.contains(Reason::no_permit);
    if (seat.mechanism == 0 && status.last_epoch) expect_word("permit", !has_permit);
    if (standing.must_stay_active || standing.activity == Activity::active)
      expect_word("activity", standing.activity != Activity::active);
    if (has_permit && !standing.awaits_sealed_commit && !standing.reasons.contains(Reason::no_epoch))
      expect_word("weights", lacks_weights(standing));
  }

  /// The seat may have been swapped in the same block, so the state before is searched for its registration.
  void expect_lost_permit(BlockNumber block, const std::string& hotkey, Netuid netuid) {
    const Seat* after = find_seat(witness_.outlook_at(block), hotkey, netuid);
    ASSERT_TRUE(after != nullptr && !after->permit);
    EXPECT_TRUE(std::ranges::any_of(witness_.outlook_at(block - 1).seats, [&](const SeatState& before) {
      return before.seat.netuid == netuid && before.seat.joined_block == after->joined_block &&
             before.seat.permit;
    }));
  }

  bool went_with_a_swap(Netuid netuid, BlockNumber block, bool exact) {
    return std::ranges::any_of(witness_.rows().swaps, [&](const SwapRow& swap) {
      const auto has_seat = [&](BlockNumber after, const std::string& hotkey) {
        return find_seat(witness_.outlook_at(after), hotkey, netuid) != nullptr;
      };
      return (exact ? swap.block == block : swap.block <= block) &&
             has_seat(swap.block - 1, swap.old_hotkey) && !has_seat(swap.block, swap.old_hotkey) &&
             !has_seat(swap.block, swap.new_hotkey);
    });
  }

  /// Without a date, a seat that was swapped and then lost can only be told as lost by the key before.
  void read_deregistration(const Announcement& item, const std::string& hotkey) {
    const bool exact = item.details["exact"];
    const Netuid netuid = item.netuid.value();
    const std::vector<DeregistrationRow>& rows = witness_.rows().deregistrations;
    const auto real = std::ranges::find_if(rows, [&](const DeregistrationRow& row) {
      const bool fits_message =
          exact ? row.block == item.block && row.hotkey == hotkey : row.block <= item.block;
      return fits_message && row.netuid == netuid && !told_losses_.contains(&row);
    });
    if (real != rows.end()) {
      told_losses_.insert(&*real);
    } else {
      // A seat that goes in the very block of a swap has no row.
      ASSERT_TRUE(!told_gone_.contains({hotkey, netuid}) && went_with_a_swap(netuid, item.block, exact))
          << "it is false, or comes twice";
    }
    told_gone_.emplace(hotkey, netuid);
    std::erase_if(last_words_, [&](const auto& entry) {
      const Condition& condition = entry.first;
      const bool was_handed_on = !exact && undated_swaps_.contains({item.block, hotkey, condition.hotkey});
      return condition.netuid == netuid &&
             (condition.hotkey == hotkey ||
              (was_handed_on && !witness_.standing_at(item.block, condition.hotkey, netuid, 0)));
    });
  }

  /// The state shows only the end of a chain of swaps.
  [[nodiscard]] bool leads_to(const SwapRow& first, const std::string& successor,
                              BlockNumber by_block) const {
    std::set<std::string> keys{first.new_hotkey};
    for (const SwapRow& row : witness_.rows().swaps) {
      if (row.block > first.block && row.block <= by_block && keys.contains(row.old_hotkey))
        keys.insert(row.new_hotkey);
    }
    return keys.contains(successor);
  }

  void read_swap(const Announcement& item, const std::string& hotkey) {
    const std::string successor = item.details["new_hotkey"];
    const bool exact = item.details["exact"];
    const std::vector<SwapRow>& rows = witness_.rows().swaps;
    const auto real = std::ranges::find_if(rows, [&](const SwapRow& row) {
      const bool fits_subnet = !row.netuid || !item.netuid || row.netuid == item.netuid;
      const bool fits_block = exact ? row.block == item.block : row.block <= item.block;
      return row.old_hotkey == hotkey && leads_to(row, successor, item.block) && fits_subnet && fits_block &&
             !told_swaps_.contains({&row, item.netuid});
    });
    ASSERT_NE(real, rows.end()) << "it is false, or comes twice";
    told_swaps_.insert({&*real, item.netuid});
    if (!exact) undated_swaps_.emplace(item.block, hotkey, successor);

    // What was said of the old key now stands for the new one.
    for (auto entry = last_words_.begin(); entry != last_words_.end();) {
      Condition condition = entry->first;
      const bool moves =
          condition.hotkey == hotkey && item.netuid.value_or(condition.netuid) == condition.netuid;
      condition.hotkey = successor;
      if (moves) last_words_[condition] = entry->second;
      entry = moves ? last_words_.erase(entry) : std::next(entry);
    }
  }

  Witness& witness_;
  std::map<Condition, std::string> last_words_;
  std::set<const DeregistrationRow*> told_losses_;
  std::set<std::pair<std::string, Netuid>> told_gone_;
  std::set<std::pair<const SwapRow*, std::optional<Netuid>>> told_swaps_;
  std::set<std::tuple<BlockNumber, std::string, std::string>> undated_swaps_;  // the old key, then the new
};

/// Runs `attempt` until no read fails. Only the first tries meet faults.
void outlast_faults(MemoryChain& chain, const std::function<void()>& attempt) {
  for (int failures = 0;; ++failures) {
    chain.set_faults(failures < 2 ? 150 : 0);
    try {
      attempt();
      return;
    } catch (const FailedRead&) {  // NOLINT(bugprone-empty-catch): it is tried again
    }
  }
}

MemoryDatabase monitor_through_outages(const devnet::Chain& truth, std::span<const Hotkey> given,
                                       devnet::Dice& dice) {
  MemoryChain chain(truth, dice.between(1, UINT32_MAX), truth.runtime_after(0).options().rules);
  const BlockNumber kept_blocks = dice.one_in(2) ? truth.finalized() : dice.between(2, 80);
  MemoryDatabase database;
  std::optional<MemoryMonitor> monitor;
  for (BlockNumber head = 0; head < truth.finalized();) {
    const bool restarts = !monitor || dice.one_in(3);
    const BlockNumber step = dice.between(1, restarts || dice.one_in(4) ? 120 : 8);
    head = std::min(head + step, truth.finalized());
    const bool database_is_up = head == truth.finalized() || !dice.one_in(5);
    if (restarts) monitor.emplace(chain, database, addresses_of(given), database_is_up && !dice.one_in(3));
    chain.prune_before(saturating_sub(head, kept_blocks));
    chain.ration_optional_reads(dice.one_in(4) ? dice.between(0, 12) : SIZE_MAX);

    const bool reads_blocks = step < kept_blocks && !dice.one_in(4);
    for (bool is_done = false; !is_done;) {
      outlast_faults(chain, [&] { monitor->reach(head, reads_blocks); });
      outlast_faults(chain, [&] { is_done = !database_is_up || monitor->write(); });
    }
  }
  return database;
}

TEST(Simulation, MessagesAreTrueComeOnceAndEndOnTheTruth) {
  std::set<std::string> seen;
  for_each_seed([&](devnet::Dice& dice) {
    const BlockNumber blocks = dice.between(150, 450);
    devnet::ChainOptions options =
        roll_chain(dice, dice.one_in(2) ? devnet::ScenarioKind::storm : devnet::ScenarioKind::quiet, blocks);
    const std::vector<Hotkey> hotkeys = add_validators(options, dice);
    const devnet::Chain truth(options);
    const MemoryDatabase database = monitor_through_outages(truth, std::span(hotkeys).first(2), dice);

    Witness witness(truth, hotkeys);
    Reader reader(witness);
    for (const auto& [block, item, json] : database.outbox) {
      reader.read(block, item);
      seen.insert(item.type + (item.details.value("exact", true) ? "" : " undated"));
    }
    reader.expect_truth_at(truth.finalized(), database.known);
  });
  if (!has_many_seeds()) return;
  for (const char* type :
       {"deregistered", "deregistered undated", "hotkey_swapped", "hotkey_swapped undated", "permit_lost",
        "permit_lost undated", "permit_gained", "registered", "validator_inactive", "validator_active_again",
        "no_weights", "weights_usable", "epochs_resumed undated"}) {
    EXPECT_TRUE(seen.contains(type)) << "no seed reached " << type;
  }
}

}  // namespace
}  // namespace epochwatch::simulation
