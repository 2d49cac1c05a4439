#include "indexer/history/gap_filler.hpp"

#include <algorithm>
#include <set>

#include <spdlog/spdlog.h>

#include "base/numbers.hpp"
#include "tasks/backoff.hpp"

namespace epochwatch {
namespace {

using namespace std::chrono_literals;

constexpr std::size_t kMaxRememberedReports = 1000;

class GapFiller {
 public:
  GapFiller(Backfiller& backfiller, const HeadView& head, std::optional<BlockNumber> from,
            const std::function<void()>& on_unreadable_block)
      : backfiller_(backfiller), head_(head), from_(from), on_unreadable_block_(on_unreadable_block) {}

  void look() {
    const auto stored = head_.stored();
    if (!stored) return;
    const BlockNumber first = stored->totals.first_block.value_or(0);
    const std::uint64_t lacking =
        stored->totals.gap_blocks + (first - std::min(first, from_.value_or(first)));
    given_up_blocks_ = std::min(given_up_blocks_, lacking);
    if (lacking == 0) {
      backoff_.reset();
    } else if (lacking > given_up_blocks_ || Clock::now() >= retry_at_) {
      // Not all that is lacking is in reach: another process may have left a gap above our head.
      given_up_blocks_ = lacking - std::min(lacking, fill());
      retry_at_ = Clock::now() + backoff_.next();
    }
  }

 private:
  [[nodiscard]] BlockRange wanted_range() const {
    const auto stored = head_.stored();
    const BlockNumber first = stored->totals.first_block.value_or(1);
    return {std::min(first, from_.value_or(first)), stored->outlook->block()};
  }

  /// Returns by how many blocks the gaps shrank.
  std::uint64_t fill() {
    std::uint64_t filled = 0;
    std::uint64_t left_before = 0;
    const auto on_progress = [&](std::uint64_t blocks_left) {
      const std::uint64_t step = saturating_sub(std::exchange(left_before, blocks_left), blocks_left);
      filled += step;
      if (step > 0) head_.refresh();
    };
    try {
      const Shortfall shortfall = backfiller_.fill({.range = [&] { return wanted_range(); },
                                                    .order = Backfiller::Order::newest_first,
                                                    .on_progress = on_progress});
      report_missing(shortfall.missing);
      for (const std::string& reason : shortfall.unreadable) {
        on_unreadable_block_();
        report(reason + ". It stays a gap until a node has a sound copy");
      }
      if (shortfall.empty() && filled > 0)
        spdlog::info("history is whole from block {}", wanted_range().first);
    } catch (const NodesUnavailable& error) {
      spdlog::debug("{}", error.what());
      backoff_.reset();
    } catch (const UnsupportedRuntime& error) {
      report(std::string("history cannot be filled: ") + error.what());
    }
    return filled;
  }

  /// A gap that has only shrunk is no news.
  void report_missing(const std::vector<BlockRange>& missing) {
    const auto is_news = [&](BlockRange range) { return !subtract(range, known_missing_).empty(); };
    if (std::ranges::any_of(missing, is_news)) spdlog::warn("{}", explain_missing(missing));
    known_missing_ = missing;
  }

  void report(const std::string& text) {
    if (reported_.size() == kMaxRememberedReports) reported_.clear();
    if (reported_.insert(text).second) spdlog::warn("{}", text);
  }

  Backfiller& backfiller_;
  const HeadView& head_;
  std::optional<BlockNumber> from_;
  const std::function<void()>& on_unreadable_block_;
  Backoff backoff_{2s, 5min};
  Clock::time_point retry_at_;
  std::uint64_t given_up_blocks_ = 0;
  std::vector<BlockRange> known_missing_;
  std::set<std::string> reported_;
};

}  // namespace

std::string explain_missing(std::span<const BlockRange> missing) {
  return "no node has the state of " + describe(missing) +
         " any more. To fill that in, add an archive node with --archive URL";
}

void fill_gaps(Backfiller& backfiller, const HeadView& head, std::optional<BlockNumber> from,
               const std::function<void()>& on_unreadable_block, const std::stop_token& stop) {
  for (GapFiller filler(backfiller, head, from, on_unreadable_block);;) {
    filler.look();
    sleep_for(100ms, stop);
  }
}

}  // namespace epochwatch
