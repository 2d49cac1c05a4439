#include "schema/validator_store.hpp"

#include <algorithm>

#include "base/numbers.hpp"
#include "schema/sql_text.hpp"

namespace epochwatch {
namespace {

constexpr BlockNumber kLostNetuidBlocks = 7'200;

/// Rows that no process has refreshed for this long belong to a hotkey that is no longer watched.
constexpr BlockNumber kAbandonedAfterBlocks = 256;

/// Those of `hotkeys` for which nobody has stored a later block.
std::vector<std::string> advance_watch(Database& database, const std::vector<std::string>& hotkeys,
                                       BlockNumber block) {
  std::vector<std::string> current;
  for (const SqlRow& row : database.query(R"(
         update epochwatch.watched_hotkeys set at_block = $2, since_block = coalesce(since_block, $2)
         where hotkey = any ($1::text[]) and coalesce(at_block, 0) <= $2
         returning hotkey)",
                                          {sql_array(hotkeys), std::to_string(block)})) {
    current.push_back(row.text(0));
  }
  return current;
}

void replace_rows(Database& database, const std::vector<SeatStatus>& validators,
                  const std::vector<std::string>& hotkeys, const Outlook& outlook) {
  SqlRows rows(15);
  for (const auto& [seat, standing, commits, missed_reveals] : validators) {
    if (std::ranges::find(hotkeys, seat.hotkey) == hotkeys.end()) continue;
    const RevealWindow window = commits.empty() ? RevealWindow{} : commits.front().window;
    rows.add(seat.hotkey, seat.netuid, seat.mechanism, seat.uid, seat.last_update_block,
             standing.weights_set_since_epoch, standing.weights_allowed_from_block,
             standing.inactive_from_block, standing.active_at_next_epoch, seat.permit,
             standing.immune_until_block, commits.size(), window.from_block, window.to_block, missed_reveals);
  }
  const std::string block = std::to_string(outlook.block());
  SqlRows seats(2);
  for (const Seat& seat : outlook.seats) seats.add(seat.hotkey, seat.netuid);
  database.query(R"(
    with before as (delete from epochwatch.validators where hotkey = any ($3::text[]) returning hotkey, netuid)
    insert into epochwatch.deregistrations (hotkey, netuid, block)
    select hotkey, netuid, $4::bigint from before
    except select *, $4::bigint from unnest($1::text[], $2::integer[])
    on conflict do nothing)",
                 seats.params({sql_array(hotkeys), block}));
  database.query(R"(
    insert into epochwatch.validators
      (hotkey, netuid, mechanism, uid, last_update_block, weights_set_since_epoch, weights_allowed_from_block,
       inactive_from_block, active_at_next_epoch, permit, immune_until_block, pending_commits, reveal_from_block,
       reveal_to_block, missed_reveals, at_block)
    select *, $16::bigint
    from unnest($1::text[], $2::integer[], $3::integer[], $4::integer[], $5::bigint[], $6::boolean[], $7::bigint[],
                $8::bigint[], $9::boolean[], $10::boolean[], $11::bigint[], $12::integer[], $13::bigint[],
                $14::bigint[], $15::integer[]))",
                 rows.params({block}));
}

std::vector<WatchedHotkey> group_by_hotkey(Database& database, const std::vector<std::string>& hotkeys,
                                           const std::vector<SeatStatus>& validators, BlockNumber block) {
  const auto lost = database.query(
      R"(
    select distinct hotkey, netuid from epochwatch.deregistrations
    where hotkey = any ($1::text[]) and block between $2 and $3
    order by netuid)",
      {sql_array(hotkeys), std::to_string(saturating_sub(block, kLostNetuidBlocks)), std::to_string(block)});
  std::vector<WatchedHotkey> result;
  for (const std::string& hotkey : hotkeys) {
    WatchedHotkey& watched = result.emplace_back(WatchedHotkey{.hotkey = hotkey});
    std::ranges::copy_if(validators, std::back_inserter(watched.validators),
                         [&](const SeatStatus& validator) { return validator.seat.hotkey == hotkey; });
    for (const SqlRow& row : lost) {
      const auto netuid = row.number<Netuid>(1);
      const auto is_back = [&](const SeatStatus& validator) { return validator.seat.netuid == netuid; };
      if (row.text(0) == hotkey && std::ranges::none_of(watched.validators, is_back)) {
        watched.lost_netuids.push_back(netuid);
      }
    }
  }
  return result;
}

}  // namespace

std::vector<WatchedHotkey> store_validators(Database& database, const std::vector<std::string>& hotkeys,
                                            const Outlook& outlook) {
  std::vector<WatchedHotkey> watched;
  if (!hotkeys.empty()) {
    const std::vector<std::string> current = advance_watch(database, hotkeys, outlook.block());
    std::vector<SeatStatus> validators;
    validators.reserve(outlook.seats.size());
    for (const Seat& seat : outlook.seats) {
      validators.push_back({seat, assess(seat, forecast_of(outlook.forecasts, seat.netuid))});
    }
    attach_commits(database, outlook, validators);
    replace_rows(database, validators, current, outlook);
    watched = group_by_hotkey(database, hotkeys, validators, outlook.block());
  }
  database.query("delete from epochwatch.validators where at_block < $1",
                 {std::to_string(saturating_sub(outlook.block(), kAbandonedAfterBlocks))});
  return watched;
}

}  // namespace epochwatch
