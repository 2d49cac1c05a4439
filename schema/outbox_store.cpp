#include "schema/outbox_store.hpp"

#include <optional>

#include "base/containers.hpp"
#include "schema/sql_text.hpp"

namespace epochwatch {
namespace {

/// The keys of the advisory lock that every user of destination $1 holds in shared mode.
constexpr const char* kInUseLock = "(hashtext('epochwatch destination'), hashtext($1))";

bool is_known_destination(Database& database, const std::string& destination) {
  return database
      .query_one(R"(
    select exists (select from epochwatch.message_cursors where destination = $1)
        or exists (select from epochwatch.outbox where destination = $1)
        or exists (select from epochwatch.told where destination = $1))",
                 destination)
      .flag(0);
}

/// Of the destinations that have undelivered messages and are not in use, the one with the newest message. No
/// sender can start on that destination until the transaction ends.
std::optional<std::string> lock_abandoned_destination(Database& database) {
  for (const SqlRow& row : database.query(R"(
    select destination from epochwatch.outbox where delivered_at is null
    group by destination order by max(position) desc)")) {
    // A restart of the server drops every lock. Running senders, which try each second, get 5 s to come back.
    database.query(
        "select pg_sleep(least(5, 5 - extract(epoch from clock_timestamp() - pg_postmaster_start_time())))");
    if (database.query_one(std::string("select pg_try_advisory_xact_lock") + kInUseLock, row.text(0)).flag(0))
      return row.text(0);
  }
  return std::nullopt;
}

/// In `assignments`, the `values` are $3 and up.
void update_messages(Database& database, std::span<const OutboxMessage> messages,
                     const std::string& assignments, const auto&... values) {
  database.query("update epochwatch.outbox set " + assignments +
                     " where destination = $1 and id = any ($2::text[]) and delivered_at is null",
                 messages.front().destination, transformed(messages, &OutboxMessage::id), values...);
}

}  // namespace

std::map<std::string, BlockNumber> find_queued(Database& database, const std::string& destination,
                                               const std::vector<std::string>& ids) {
  std::map<std::string, BlockNumber> queued;
  if (ids.empty()) return queued;
  for (const SqlRow& row : database.query(R"(
         select id, message ->> 'block' from epochwatch.outbox where destination = $1 and id = any ($2::text[]))",
                                          destination, ids)) {
    queued[row.text(0)] = row.number(1);
  }
  return queued;
}

void enqueue_messages(Database& database, const std::vector<OutboxMessage>& messages) {
  if (messages.empty()) return;
  SqlRows rows(4);
  for (const OutboxMessage& message : messages) {
    rows.add(message.destination, message.id, message.netuid, message.json);
  }
  database.query(R"(
    insert into epochwatch.outbox (destination, id, netuid, message)
    select * from unnest($1::text[], $2::text[], $3::integer[], $4::jsonb[])
    on conflict do nothing)",
                 rows);
}

void mark_destination_in_use(Database& database, const std::string& destination) {
  database.query(std::string("select pg_advisory_lock_shared") + kInUseLock, destination);
}

std::uint64_t take_over_abandoned_messages(Database& database, const std::string& destination) {
  // The sender has its own connection, which may not be open yet when the first messages are stored.
  mark_destination_in_use(database, destination);
  if (is_known_destination(database, destination)) return 0;
  const std::optional<std::string> abandoned = lock_abandoned_destination(database);
  if (!abandoned) return 0;

  // Delivered messages move too, since their ids keep them from being written again. No key can clash: the
  // new destination has no rows.
  for (const std::string table : {"outbox", "message_cursors", "told"}) {
    database.query("update epochwatch." + table + " set destination = $1 where destination = $2", destination,
                   *abandoned);
  }
  database.query(R"(
    update epochwatch.outbox set attempts = 0, next_attempt_at = now(), last_error = null, set_aside = false
    where destination = $1 and delivered_at is null)",
                 destination);
  return count_undelivered(database, destination);
}

std::vector<OutboxMessage> find_due_messages(Database& database, const std::string& destination,
                                             std::size_t limit) {
  database.query("select pg_advisory_xact_lock(hashtext('epochwatch lease'), hashtext($1))", destination);
  const auto rows = database.query(R"(
    with waiting as not materialized (
      select *, message ->> 'type' as type, next_attempt_at <= now() as due
      from epochwatch.outbox where destination = $1 and delivered_at is null
    ), next as (
      select id, type, set_aside from waiting as candidate
      where due and not exists (
        select from waiting where netuid = candidate.netuid and position < candidate.position and not set_aside)
      order by next_attempt_at, position limit 1
    )
    select other.id, netuid, message, attempts from next, waiting as other
    where other.id = next.id
       or $2::integer > 1 and other.due and other.type = next.type and not (other.set_aside or next.set_aside)
          and not exists (
            select from waiting
            where netuid = other.netuid and position < other.position and not set_aside
              and not (due and type = next.type))
    order by position limit $2)",
                                   destination, limit);
  return transformed(rows, [&](const SqlRow& row) {
    return OutboxMessage{destination, row.text(0), row.number<Netuid>(1), row.text(2),
                         row.number<std::uint32_t>(3)};
  });
}

void lease_messages(Database& database, std::span<const OutboxMessage> messages,
                    std::chrono::milliseconds lease) {
  update_messages(database, messages,
                  "attempts = attempts + 1, next_attempt_at = now() + $3::integer * interval '1 ms'",
                  lease.count());
}

void record_delivery(Database& database, std::span<const OutboxMessage> messages) {
  update_messages(database, messages, "delivered_at = now(), last_error = null, set_aside = false");
}

void record_failure(Database& database, std::span<const OutboxMessage> messages, const std::string& error,
                    std::chrono::milliseconds retry_after, bool set_aside) {
  update_messages(database, messages,
                  "last_error = $3, next_attempt_at = now() + $4::integer * interval '1 ms', set_aside = $5",
                  error, retry_after.count(), set_aside);
}

std::uint64_t count_undelivered(Database& database, const std::string& destination) {
  return database
      .query_one("select count(*) from epochwatch.outbox where destination = $1 and delivered_at is null",
                 destination)
      .number(0);
}

std::uint64_t expire_messages(Database& database) {
  return database
      .query_one(R"(
    with expired as (delete from epochwatch.outbox where created_at < now() - interval '7 days' returning delivered_at)
    select count(*) from expired where delivered_at is null)")
      .number(0);
}

}  // namespace epochwatch
