#pragma once

#include <span>
#include <string>

#include "model/snapshot.hpp"
#include "schema/database.hpp"

namespace epochwatch {

/// Puts the messages that `news` calls for into the outbox, and stores what was told. Call inside
/// with_chain_lock(). A non-empty `only` limits the messages to those subnets.
void queue_messages(Database& database, const std::string& destination, std::span<const Netuid> only,
                    const News& news);

}  // namespace epochwatch
