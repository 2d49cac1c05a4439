#include "schema/outbox_store.hpp"

#include "schema/sql_text.hpp"

namespace epochwatch {
namespace {

/// How `last_error` begins for a message that has left its subnet's line.
constexpr const char* kSetAsideMark = "set aside: ";

}  // namespace

std::set<std::string> find_queued(Database& database, const std::string& destination,
                                  const std::vector<std::string>& ids) {
  std::set<std::string> queued;
  if (ids.empty()) return queued;
  for (const SqlRow& row :
       database.query("select id from epochwatch.outbox where destination = $1 and id = any ($2::text[])",
                      {destination, sql_array(ids)})) {
    queued.insert(row.text(0));
  }
  return queued;
}

bool has_inexact_message(Database& database, const OutboxMessage& message) {
  return database
      .query(R"(
    select exists (
      select from epochwatch.outbox, (select $3::jsonb) as _ (new)
      where destination = $1 and netuid = $2 and message -> 'block' > new -> 'block' and message -> 'exact' = 'false'
        and (message -> 'type', message -> 'hotkey') = (new -> 'type', new -> 'hotkey')))",
             {message.destination, std::to_string(message.netuid), message.json})
      .at(0)
      .flag(0);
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
                 rows.params());
}

std::optional<OutboxMessage> lease_message(Database& database, const std::string& destination,
                                           std::chrono::milliseconds lease) {
  const auto rows = database.query(R"(
    update epochwatch.outbox
    set attempts = attempts + 1, next_attempt_at = now() + $2::integer * interval '1 ms'
    where destination = $1 and id = (
      select id from epochwatch.outbox as candidate
      where destination = $1 and delivered_at is null and next_attempt_at <= now()
        and not exists (select from epochwatch.outbox
                        where destination = $1 and delivered_at is null and netuid = candidate.netuid
                          and position < candidate.position and not starts_with(coalesce(last_error, ''), $3))
      order by next_attempt_at, position limit 1
      for update skip locked)
    returning id, netuid, message, attempts)",
                                   {destination, std::to_string(lease.count()), kSetAsideMark});
  if (rows.empty()) return std::nullopt;
  const SqlRow& row = rows[0];
  return OutboxMessage{destination, row.text(0), row.number<Netuid>(1), row.text(2),
                       row.number<std::uint32_t>(3)};
}

void record_delivery(Database& database, const OutboxMessage& message) {
  database.query(
      "update epochwatch.outbox set delivered_at = now(), last_error = null where destination = $1 and id = "
      "$2",
      {message.destination, message.id});
}

void record_failure(Database& database, const OutboxMessage& message, const std::string& error,
                    std::chrono::milliseconds retry_after) {
  database.query(R"(
    update epochwatch.outbox set last_error = $3, next_attempt_at = now() + $4::integer * interval '1 ms'
    where destination = $1 and id = $2)",
                 {message.destination, message.id, error, std::to_string(retry_after.count())});
}

void set_message_aside(Database& database, const OutboxMessage& message, const std::string& error,
                       std::chrono::milliseconds retry_after) {
  record_failure(database, message, kSetAsideMark + error, retry_after);
}

std::uint64_t count_undelivered(Database& database, const std::string& destination) {
  const auto rows =
      database.query("select count(*) from epochwatch.outbox where destination = $1 and delivered_at is null",
                     {destination});
  return rows.at(0).number(0);
}

std::uint64_t expire_messages(Database& database) {
  const auto rows = database.query(R"(
    with expired as (delete from epochwatch.outbox where created_at < now() - interval '7 days' returning delivered_at)
    select count(*) from expired where delivered_at is null)");
  return rows.at(0).number(0);
}

}  // namespace epochwatch
