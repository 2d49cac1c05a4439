#pragma once

// The scheduler's state after a block.

#include <deque>
#include <map>
#include <span>
#include <string>

#include "indexer/chain/chain.hpp"
#include "model/outlook.hpp"

namespace epochwatch {

inline constexpr std::size_t kMaxSubnets = 4096;

/// The netuids of the subnets that exist, ascending and without root.
std::vector<Netuid> list_netuids(Chain& chain, const Block& block);
/// Also those of subnets that came and went, on a runtime that keeps their block of registration. Some of
/// `earlier` may be missing.
std::vector<Netuid> list_netuids_ever_used(Chain& chain, const Block& block, const Schedule& earlier);

std::vector<Netuid> merge_netuids(std::vector<Netuid> some, std::span<const Netuid> more);

/// The scheduler's items of some netuids, which ascend, as a part of a query that it must outlive.
class ScheduleQuery {
 public:
  ScheduleQuery(StorageQuery& query, const Runtime& runtime, std::span<const Netuid> netuids);
  ScheduleQuery(const ScheduleQuery&) = delete;
  ScheduleQuery& operator=(const ScheduleQuery&) = delete;
  ~ScheduleQuery() = default;

  /// Of those that exist.
  [[nodiscard]] Schedule schedule() const;
  /// Of all, with whatever keys a dissolved one has left behind.
  [[nodiscard]] const Schedule& with_remains() const { return all_; }

 private:
  Schedule all_;
  std::deque<bool> exists_;
};

Schedule read_schedule(Chain& chain, const Block& block, std::span<const Netuid> netuids);

/// Already printable. A subnet without a readable name is left out.
std::map<Netuid, std::string> read_names(Chain& chain, const Block& block, std::span<const Netuid> netuids);

/// The emission that waits for each subnet's next epoch. A subnet is left out if a part of it cannot be read.
std::map<Netuid, Rao> read_pending_emission(Chain& chain, const Block& block,
                                            std::span<const Netuid> netuids);

/// The last block of safe mode, or 0.
BlockNumber read_safe_mode_end(Chain& chain, const Block& block);

/// A subnet's activity cutoff, in thousandths of its tempo.
std::uint64_t read_cutoff_factor(Chain& chain, const Block& block, Netuid netuid);

}  // namespace epochwatch
