#include "schema/validator_store.hpp"

#include <set>

#include "schema/sql_rows.hpp"

namespace epochwatch {

std::vector<std::string> advance_watch(Database& database, std::span<const FollowedHotkey> hotkeys,
                                       BlockNumber block) {
  SqlRows rows(2);
  for (const FollowedHotkey& followed : hotkeys) rows.add(followed.hotkey, followed.given_hotkey);
  std::vector<std::string> current;
  // A swapped key has been watched for as long as the one that it replaces.
  for (const SqlRow& row : database.query(R"(
         update epochwatch.watched_hotkeys as stored
         set at_block = $3,
             since_block = coalesce(since_block,
                                    (select since_block from epochwatch.watched_hotkeys where hotkey = given_hotkey), $3)
         from unnest($1::text[], $2::text[]) as followed (hotkey, given_hotkey)
         where stored.hotkey = followed.hotkey and coalesce(at_block, 0) <= $3
         returning stored.hotkey)",
                                          rows, block)) {
    current.push_back(row.text(0));
  }
  return current;
}

void read_last_epochs(Database& database, std::span<SeatStatus> seats) {
  SqlRows rows(5);
  for (std::size_t place = 0; place < seats.size(); ++place) {
    const Seat& seat = seats[place].seat;
    if (const auto& epoch = seats[place].last_epoch)
      rows.add(place, seat.hotkey, seat.netuid, epoch->block, seat.joined_block);
  }
  if (rows.empty()) return;
  for (const SqlRow& row : database.query(R"(
         select place, counted, weights_age_blocks,
                case when not counted then (
                  select count(*) from (
                    select bool_and(counted is false) over (order by block desc rows unbounded preceding) as unbroken
                    from epochwatch.validator_epochs
                    where (hotkey, netuid) = (seat.hotkey, seat.netuid) and block between seat.joined_block and seat.block
                    order by block desc limit 32
                  ) as recent where unbroken) end,
                mechanisms is not null, earned_rao, median_earned_rao
         from unnest($1::integer[], $2::text[], $3::integer[], $4::bigint[], $5::bigint[])
                as seat (place, hotkey, netuid, block, joined_block),
              lateral (select * from epochwatch.validator_epochs
                       where (hotkey, netuid, block) = (seat.hotkey, seat.netuid, seat.block) offset 0) as stored)",
                                          rows)) {
    LastEpoch& epoch = seats[row.number(0)].last_epoch.value();
    epoch.counted = row.optional_flag(1);
    epoch.weights_age_blocks = row.number(2);
    epoch.uncounted_epochs = row.number(3);
    // The subnet's mechanisms may have changed since the epoch, which the present state does not show.
    if (!row.flag(4)) continue;
    epoch.pay.earned_rao = row.optional_number(5);
    epoch.pay.median_earned_rao = row.optional_number(6);
  }
}

void store_validators(Database& database, const std::vector<std::string>& hotkeys,
                      std::span<const SeatStatus> seats, BlockNumber block) {
  const std::set<std::string> wanted(hotkeys.begin(), hotkeys.end());

  SqlRows rows(20);
  for (const SeatStatus& status : seats) {
    const Seat& seat = status.seat;
    const Standing& standing = status.standing;
    if (!wanted.contains(seat.hotkey)) continue;
    const RevealWindow window =
        status.pending_commits.empty() ? RevealWindow{} : status.pending_commits.front().window;

    rows.add(seat.hotkey, seat.netuid, seat.mechanism, seat.uid, seat.last_update_block,
             standing.weights_set_since_epoch, standing.weights_allowed_from_block,
             standing.inactive_from_block, standing.active_at_next_epoch, seat.permit,
             standing.immune_until_block, status.pending_commits.size(), window.from_block, window.to_block,
             status.missed_reveals, standing.will_count, standing.act_by_block, standing.text,
             standing.must_stay_active ? std::optional{to_string(standing.activity)} : std::nullopt,
             sql_array(to_strings(standing.reasons)));
  }
  database.query("delete from epochwatch.validators where hotkey = any ($1::text[])", hotkeys);
  database.query(R"(
    insert into epochwatch.validators
      (hotkey, netuid, mechanism, uid, last_update_block, weights_set_since_epoch, weights_allowed_from_block,
       inactive_from_block, active_at_next_epoch, permit, immune_until_block, pending_commits, reveal_from_block,
       reveal_to_block, missed_reveals, will_count, act_by_block, standing, activity, reasons, at_block)
    select seat.*, ($20::text[])[row_number() over ()]::text[], $21::bigint
    from unnest($1::text[], $2::integer[], $3::integer[], $4::integer[], $5::bigint[], $6::boolean[], $7::bigint[],
                $8::bigint[], $9::boolean[], $10::boolean[], $11::bigint[], $12::integer[], $13::bigint[],
                $14::bigint[], $15::integer[], $16::boolean[], $17::bigint[], $18::text[], $19::text[]) as seat)",
                 rows, block);
}

std::vector<KnownSeat> read_known_seats(Database& database, const std::vector<std::string>& hotkeys) {
  std::vector<KnownSeat> seats;
  for (const SqlRow& row : database.query(R"(
         select hotkey, netuid, uid, joined_block, permit, subnet_size, coldkey, seen_block from epochwatch.last_seats
         where hotkey = any ($1::text[]) order by hotkey, netuid)",
                                          hotkeys)) {
    seats.push_back({row.text(0), row.number<Netuid>(1), row.number<Uid>(2), row.optional_number(3),
                     row.flag(4), row.number<Uid>(5), row.text(6), row.number(7)});
  }
  return seats;
}

void store_known_seats(Database& database, const Outlook& outlook) {
  SqlRows rows(7);
  for (const KnownSeat& seat : known_seats_of(outlook))
    rows.add(seat.hotkey, seat.netuid, seat.uid, seat.joined_block, seat.permit, seat.subnet_size,
             seat.coldkey);
  database.query(R"(
    with is_newest as (
      select where not exists (select from epochwatch.last_seats where hotkey = any ($8::text[]) and seen_block > $9)
    ), gone as (
      delete from epochwatch.last_seats using is_newest
      where hotkey = any ($8::text[]) and (hotkey, netuid) not in (select * from unnest($1::text[], $2::integer[]))
    )
    insert into epochwatch.last_seats (hotkey, netuid, uid, joined_block, permit, subnet_size, coldkey, seen_block)
    select seat.*, $9
    from is_newest, unnest($1::text[], $2::integer[], $3::integer[], $4::bigint[], $5::boolean[], $6::integer[], $7::text[]) as seat
    on conflict (hotkey, netuid) do update
    set (uid, joined_block, permit, subnet_size, coldkey, seen_block) =
        (excluded.uid, excluded.joined_block, excluded.permit, excluded.subnet_size, excluded.coldkey, excluded.seen_block))",
                 rows, outlook.hotkeys, outlook.block());
}

void remove_abandoned_validators(Database& database, BlockNumber block) {
  database.query("delete from epochwatch.validators where at_block < $1", recent_blocks(block).first - 1);
}

std::multimap<std::string, Netuid> read_lost_netuids(Database& database,
                                                     const std::vector<std::string>& hotkeys,
                                                     BlockRange blocks) {
  std::multimap<std::string, Netuid> lost;
  for (const SqlRow& row : database.query(R"(
         select distinct hotkey, netuid from epochwatch.deregistrations
         where hotkey = any ($1::text[]) and block between $2 and $3
         order by netuid)",
                                          hotkeys, blocks)) {
    lost.emplace(row.text(0), row.number<Netuid>(1));
  }
  return lost;
}

}  // namespace epochwatch
