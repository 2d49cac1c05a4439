#include "schema/outlook_store.hpp"

#include "schema/sql_text.hpp"

namespace epochwatch {
namespace {

void store_forecasts(Database& database, const Outlook& outlook) {
  SqlRows rows(8);
  for (const SubnetForecast& forecast : outlook.forecasts) {
    const Subnet& subnet = forecast.subnet;
    const ForecastEpoch* next = forecast.next();
    rows.add(subnet.netuid, subnet.registered_block, subnet.tempo, forecast.next_block(),
             next != nullptr ? std::optional{outlook.estimate_time(next->block)} : std::nullopt,
             next != nullptr ? std::optional{to_string(next->due.cause)} : std::nullopt,
             next != nullptr ? next->freeze_from_block : std::nullopt, subnet.past.skipping);
  }
  database.query(R"(
    with dissolved as (delete from epochwatch.forecasts where netuid <> all ($1::integer[]))
    insert into epochwatch.forecasts
      (netuid, registered_block, tempo, next_epoch_block, next_epoch_time, cause, freeze_from_block, skipping, at_block)
    select *, $9::bigint
    from unnest($1::integer[], $2::bigint[], $3::integer[], $4::bigint[], $5::timestamptz[], $6::text[],
                $7::bigint[], $8::boolean[])
    on conflict (netuid) do update
    set (registered_block, tempo, next_epoch_block, next_epoch_time, cause, freeze_from_block, skipping, at_block) =
        (excluded.registered_block, excluded.tempo, excluded.next_epoch_block, excluded.next_epoch_time,
         excluded.cause, excluded.freeze_from_block, excluded.skipping, excluded.at_block))",
                 rows, outlook.block());
}

void store_names(Database& database, const Outlook& outlook) {
  SqlRows rows(3);
  for (const Subnet& subnet : outlook.schedule.subnets) {
    rows.add(subnet.netuid, subnet.registered_block, outlook.name(subnet.netuid));
  }
  database.query(R"(
    update epochwatch.subnets as stored set name = nullif(seen.name, '')
    from unnest($1::integer[], $2::bigint[], $3::text[]) as seen (netuid, registered_block, name)
    where (stored.netuid, stored.registered_block) = (seen.netuid, seen.registered_block)
      and stored.name is distinct from nullif(seen.name, ''))",
                 rows);
}

}  // namespace

void store_outlook(Database& database, const Outlook& outlook) {
  if (database.query_one("select max(at_block) from epochwatch.forecasts").number(0) > outlook.block())
    return;
  store_forecasts(database, outlook);
  store_names(database, outlook);
}

}  // namespace epochwatch
