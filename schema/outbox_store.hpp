#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <set>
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
  std::uint32_t attempts = 0;
};

std::set<std::string> find_queued(Database& database, const std::string& destination,
                                  const std::vector<std::string>& ids);

/// Whether the same loss has been announced under the later block in which it was noticed.
bool has_inexact_message(Database& database, const OutboxMessage& message);

/// Adds the messages whose ids are new to their destination.
void enqueue_messages(Database& database, const std::vector<OutboxMessage>& messages);

/// Takes the message that is due the longest and first in line for its subnet. No other process gets it for
/// `lease`, after which it is due again, so a crash in mid-delivery loses nothing.
std::optional<OutboxMessage> lease_message(Database& database, const std::string& destination,
                                           std::chrono::milliseconds lease);

void record_delivery(Database& database, const OutboxMessage& message);
void record_failure(Database& database, const OutboxMessage& message, const std::string& error,
                    std::chrono::milliseconds retry_after);

/// As `record_failure`, and its subnet's later messages no longer wait for it.
void set_message_aside(Database& database, const OutboxMessage& message, const std::string& error,
                       std::chrono::milliseconds retry_after);

std::uint64_t count_undelivered(Database& database, const std::string& destination);

/// Deletes the messages older than 7 days, and says how many of them were never delivered.
std::uint64_t expire_messages(Database& database);

}  // namespace epochwatch
