#include "schema/counter_store.hpp"

#include "schema/sql_text.hpp"

namespace epochwatch {

std::map<Netuid, SubnetCounters> advance_counters(Database& database, const Schedule& schedule,
                                                  BlockRange recent, BlockNumber origin) {
  SqlRows subnets(2);
  std::map<Netuid, SubnetCounters> counters;
  for (const Subnet& subnet : schedule.subnets) {
    subnets.add(subnet.netuid, subnet.registered_block);
    counters[subnet.netuid];
  }
  database.query(
      R"(
    with known as (
      select coalesce(counted_blocks, int8multirange(int8range(null, $5, '(]'))) + int8multirange(int8range(null, $3)) as counted,
             (select range_agg(int8range(first_block, last_block, '[]')) from epochwatch.indexed_ranges)
               * int8multirange(int8range($3, $4, '[]')) as stored
      from epochwatch.totals
    ), marked as (
      update epochwatch.totals set counted_blocks = counted + coalesce(stored, '{}') from known
    )
    insert into epochwatch.subnet_counters as counters (netuid, registered_block, subject, cause, count)
    select netuid, registered_block, subject, cause, count(*)
    from known, unnest(stored - counted) as fresh, lateral (
      select netuid, block, outcome as subject, cause from epochwatch.epochs
      where block >= lower(fresh) and block < upper(fresh)
      union all
      select netuid, block, 'deferred', '' from epochwatch.deferrals where block >= lower(fresh) and block < upper(fresh)
      union all
      select netuid, block, name, '' from epochwatch.events
      where block >= lower(fresh) and block < upper(fresh) and name in ('TempoSet', 'EpochTriggered')
      offset 0  -- keeps the planner from turning these into scans of the whole tables
    ) as seen
    join unnest($1::integer[], $2::bigint[]) as subnet (netuid, registered_block) using (netuid)
    where block > registered_block
    group by 1, 2, 3, 4
    on conflict (netuid, registered_block, subject, cause) do update set count = counters.count + excluded.count)",
      subnets, recent, origin);

  for (const SqlRow& row : database.query(R"(
         select netuid, subject, cause, count from epochwatch.subnet_counters
         join unnest($1::integer[], $2::bigint[]) as subnet (netuid, registered_block) using (netuid, registered_block))",
                                          subnets)) {
    SubnetCounters& subnet = counters.at(row.number<Netuid>(0));
    const std::string subject = row.text(1);
    if (subject == EventRow::kTempoSet) {
      subnet.tempo_changes = row.number(3);
    } else if (subject == EventRow::kEpochTriggered) {
      subnet.triggers = row.number(3);
    } else if (const Verdict verdict = parse_verdict(subject); verdict == Verdict::deferred) {
      subnet.deferrals = row.number(3);
    } else {
      subnet.slots[{verdict, parse_cause(row.text(2))}] = row.number(3);
    }
  }
  return counters;
}

}  // namespace epochwatch
