#include "schema/past_store.hpp"

#include "base/containers.hpp"
#include "schema/sql_rows.hpp"

namespace epochwatch {
namespace {

std::vector<Netuid> to_netuids(const std::vector<SqlRow>& rows) {
  return transformed(rows, [](const SqlRow& row) { return row.number<Netuid>(0); });
}

}  // namespace

RangesByHotkey read_lacking_results(Database& database, std::span<const FollowedHotkey> hotkeys,
                                    BlockRange scope) {
  SqlRows rows(2);
  for (const FollowedHotkey& followed : hotkeys) rows.add(followed.hotkey, followed.from_block);
  RangesByHotkey lacking;
  for (const SqlRow& row : database.query(R"(
         select hotkey, lower(blocks), upper(blocks) - 1
         from unnest($3::text[], $4::bigint[]) as _ (hotkey, from_block)
         left join epochwatch.watched_hotkeys using (hotkey),
         unnest((select range_agg(int8range(first_block, last_block, '[]')) from epochwatch.indexed_ranges)
                * int8multirange(int8range($1, $2, '[]') * int8range(from_block + 1, null))
                - coalesce(judged + sampled, '{}')) as blocks
         order by 2)",
                                          scope, rows)) {
    lacking[row.text(0)].push_back({row.number(1), row.number(2)});
  }
  return lacking;
}

std::vector<Netuid> read_netuids_within(Database& database, BlockRange blocks) {
  return to_netuids(database.query(R"(
    select distinct netuid from epochwatch.subnets
    where (dissolved_block is null or dissolved_block >= $1) and registered_block <= $2 order by 1)",
                                   blocks));
}

std::optional<BlockNumber> read_last_dissolution(Database& database, BlockRange blocks) {
  return database
      .query_one(
          "select max(dissolved_block) from epochwatch.subnets where dissolved_block between $1 and $2",
          blocks)
      .optional_number(0);
}

std::vector<Netuid> read_netuids_with_results(Database& database, std::span<const std::string> hotkeys,
                                              BlockRange blocks) {
  return to_netuids(database.query(R"(
    select distinct netuid from epochwatch.validator_epochs where block between $1 and $2 and hotkey = any ($3::text[]))",
                                   blocks, hotkeys));
}

std::vector<PastEpoch> read_past_epochs(Database& database, std::span<const Netuid> netuids,
                                        BlockRange blocks) {
  std::vector<PastEpoch> epochs;
  for (const SqlRow& row : database.query(R"(
         select block, netuid, registered_block, tempo, due_block, cause, epoch_index,
                (select spec_version
                 from (select spec_version from epochwatch.blocks where number < block order by number desc limit 1) as before
                 join (select spec_version from epochwatch.blocks where number >= block order by number limit 1) as after
                   using (spec_version))
         from epochwatch.epochs
         where block between $1 and $2 and netuid = any ($3::integer[]) and outcome = 'ran'
         order by block desc, netuid)",
                                          blocks, netuids)) {
    epochs.push_back({row.number(0),
                      row.number<Netuid>(1),
                      row.number(2),
                      row.number<Tempo>(3),
                      {row.optional_number(4), parse_cause(row.text(5))},
                      row.optional_number(6),
                      row.optional_number<SpecVersion>(7)});
  }
  return epochs;
}

std::uint64_t count_epoch_blocks(Database& database, std::span<const Netuid> netuids,
                                 std::span<const BlockRange> ranges) {
  SqlRows rows(2);
  for (const BlockRange& range : ranges) rows.add(range.first, range.last);
  return database
      .query_one(R"(
        select count(distinct block)
        from unnest($1::bigint[], $2::bigint[]) as _ (first_block, last_block)
        join epochwatch.epochs on block between first_block and last_block
        where netuid = any ($3::integer[]) and outcome = 'ran')",
                 rows, netuids)
      .number(0);
}

void mark_sampled(Database& database, std::span<const std::string> hotkeys, BlockRange blocks) {
  database.query(R"(
    insert into epochwatch.watched_hotkeys as stored (hotkey, sampled)
    select unnest($3::text[]), int8multirange(int8range($1, $2, '[]'))
    on conflict (hotkey) do update set sampled = stored.sampled + excluded.sampled)",
                 blocks, hotkeys);
}

}  // namespace epochwatch
