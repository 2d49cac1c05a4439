#include "schema/api_store.hpp"

namespace epochwatch {

std::string read_recent_epochs(Database& database, Netuid netuid, std::size_t limit) {
  return database
      .query_one(R"(
    select coalesce(json_agg(recent order by block desc), '[]') from (
      select block, to_char(time at time zone 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"') as time, outcome, cause,
             due_block, epoch_index, tempo, registered_block
      from epochwatch.epochs where netuid = $1 order by block desc limit $2
    ) as recent)",
                 netuid, limit)
      .text(0);
}

std::string read_recent_events(Database& database, std::size_t limit) {
  // The inner limit bounds the work when a subnet has been skipped in every block for weeks.
  return database
      .query_one(R"(
    select coalesce(json_agg(recent order by block desc, event_index desc), '[]') from (
      select block,
             (select to_char(time at time zone 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"')
              from epochwatch.blocks where number = block) as time,
             event_index, name, netuid, args
      from (select *, lead(block) over (partition by netuid, name order by block) as next_block
            from (select * from epochwatch.events order by block desc, event_index desc limit 10000) as newest) as event
      where name not in ('EpochDeferred', 'EpochSkipped') or next_block is distinct from block + 1
      order by block desc, event_index desc limit $1
    ) as recent)",
                 limit)
      .text(0);
}

std::string read_recent_validator_epochs(Database& database, const std::vector<std::string>& hotkeys,
                                         std::optional<Netuid> netuid, std::size_t limit) {
  return database
      .query_one(R"(
    select coalesce(json_agg(seat order by hotkey, netuid), '[]') from (
      select hotkey, netuid, (
        select coalesce(json_agg(recent order by block desc), '[]') from (
          select block, to_char(time at time zone 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"') as time, uid, counted, reasons,
                 active, permit, weights_age_blocks, vtrust, median_vtrust, dividends, emission_rao, median_emission_rao,
                 mechanisms, counted_mechanisms, earned_rao, median_earned_rao, stake_share,
                 dividends / nullif(stake_share, 0) as dividends_per_stake
          from epochwatch.validator_epochs
          where (hotkey, netuid) = (validators.hotkey, validators.netuid) and block > subnet.registered_block
          order by block desc limit $3
        ) as recent) as epochs
      from epochwatch.validators join epochwatch.forecasts as subnet using (netuid)
      where hotkey = any ($1::text[]) and mechanism = 0 and $2 in (netuid, -1)
    ) as seat)",
                 hotkeys, netuid ? int{*netuid} : -1, limit)
      .text(0);
}

}  // namespace epochwatch
