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
/// Like list_netuids(), plus the netuids of dissolved subnets whose NetworkRegisteredAt the chain has kept.
/// Subnets of `earlier`, an older schedule, may be missing from the result.
std::vector<Netuid> list_netuids_ever_used(Chain& chain, const Block& block, const Schedule& earlier);

std::vector<Netuid> merge_netuids(std::vector<Netuid> some, std::span<const Netuid> more);

/// Adds the scheduler's storage items of `netuids`, which must ascend, to a query. The values are written
/// into this object, so it must outlive the read.
class ScheduleQuery {
 public:
  ScheduleQuery(StorageQuery& query, const Runtime& runtime, std::span<const Netuid> netuids);
  ScheduleQuery(const ScheduleQuery&) = delete;
  ScheduleQuery& operator=(const ScheduleQuery&) = delete;
  ~ScheduleQuery() = default;

  /// With only the subnets that exist.
  [[nodiscard]] Schedule schedule() const;
  /// With every netuid that was asked for, and whatever values a dissolved subnet has left behind.
  [[nodiscard]] const Schedule& including_dissolved() const { return all_; }

 private:
  Schedule all_;
  std::deque<bool> exists_;
};

Schedule read_schedule(Chain& chain, const Block& block, std::span<const Netuid> netuids);

/// The subnets' names, safe to print. A subnet without a readable name is left out.
std::map<Netuid, std::string> read_names(Chain& chain, const Block& block, std::span<const Netuid> netuids);

/// The emission that waits for each subnet's next epoch. A subnet with an unreadable amount is left out.
std::map<Netuid, Rao> read_pending_emission(Chain& chain, const Block& block,
                                            std::span<const Netuid> netuids);

/// The last block of safe mode, or 0.
BlockNumber read_safe_mode_end(Chain& chain, const Block& block);

}  // namespace epochwatch
