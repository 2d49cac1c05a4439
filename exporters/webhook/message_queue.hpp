#pragma once

#include <span>
#include <string>

#include "model/snapshot.hpp"
#include "schema/database.hpp"

namespace epochwatch {

/// Puts the messages that `news` calls for into the outbox, and stores what was told, after lock_chain(). It
/// keeps to the subnets in `only`, unless that is empty.
void queue_messages(Database& database, const std::string& destination, std::span<const Netuid> only,
                    const News& news);

}  // namespace epochwatch
