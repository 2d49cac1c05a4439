#pragma once

#include <span>
#include <string>

#include "model/snapshot.hpp"
#include "schema/database.hpp"

namespace epochwatch {

/// Puts the messages that the stored blocks after the destination's cursor call for into the outbox, whoever
/// stored them, and moves the cursor up to the first gap. It keeps to `recent`, and to the subnets in `only`
/// unless that is empty. A new destination's cursor begins at `origin`.
void queue_messages(Database& database, const std::string& destination, std::span<const Netuid> only,
                    const Stored& stored, BlockRange recent, BlockNumber origin);

}  // namespace epochwatch
