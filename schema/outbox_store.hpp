#pragma once

// The outbox: webhook messages from when they are written until 7 days later. A destination is the digest of
// a webhook's URL.

#include <chrono>
#include <cstdint>
#include <map>
#include <span>
#include <string>
#include <vector>

#include "predictor/schedule.hpp"
#include "schema/database.hpp"

namespace epochwatch {

struct OutboxMessage {
  std::string destination;
  std::string id;
  Netuid netuid = 0;
  std::string json;
  std::uint32_t attempts = 0;  // made so far
};

/// The block of each message among `ids` that the outbox has for the destination, delivered or not.
std::map<std::string, BlockNumber> find_queued(Database& database, const std::string& destination,
                                               const std::vector<std::string>& ids);

/// Adds the messages whose ids are new to their destination.
void enqueue_messages(Database& database, const std::vector<OutboxMessage>& messages);

/// Keeps other destinations from taking over this destination's messages, for as long as the connection
/// lasts.
void mark_destination_in_use(Database& database, const std::string& destination);

/// Lets waiting messages follow a corrected URL. If the database has never seen `destination`, it takes the
/// place of a destination that has undelivered messages and is not in use: it gets the messages, the cursor
/// and what was told. Returns how many undelivered messages moved. Call it inside with_chain_lock(), and
/// before storing anything for `destination`, which it also marks as in use.
std::uint64_t take_over_abandoned_messages(Database& database, const std::string& destination);

/// The message that has been due the longest and is first in line for its subnet, with the other due messages
/// of its type that overtake none of their subnet's. At most `limit`, oldest first. A message that is set
/// aside comes alone. Call it in a transaction with lease_messages(): other senders wait for that transaction
/// to end.
std::vector<OutboxMessage> find_due_messages(Database& database, const std::string& destination,
                                             std::size_t limit);

// In the three functions below, `messages` is not empty and has a single destination.

/// Counts an attempt, and keeps other senders off the messages for `lease`. They are then due again, so a
/// crash during a post loses nothing.
void lease_messages(Database& database, std::span<const OutboxMessage> messages,
                    std::chrono::milliseconds lease);

void record_delivery(Database& database, std::span<const OutboxMessage> messages);

/// With `set_aside`, later messages of the same subnets no longer wait for these.
void record_failure(Database& database, std::span<const OutboxMessage> messages, const std::string& error,
                    std::chrono::milliseconds retry_after, bool set_aside);

std::uint64_t count_undelivered(Database& database, const std::string& destination);

/// Deletes the messages older than 7 days, and returns how many of them were never delivered.
std::uint64_t expire_messages(Database& database);

}  // namespace epochwatch
