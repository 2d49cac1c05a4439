#pragma once

#include <map>

#include "model/snapshot.hpp"
#include "schema/database.hpp"

namespace epochwatch {

/// Counts the stored blocks within `recent` that nobody has counted yet, inside with_chain_lock(), and
/// returns the counters of the schedule's subnets. If nothing has ever been counted, it begins after
/// `origin`.
std::map<Netuid, SubnetCounters> advance_counters(Database& database, const Schedule& schedule,
                                                  BlockRange recent, BlockNumber origin);

}  // namespace epochwatch
