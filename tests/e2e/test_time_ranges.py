"""The functions that narrow the history to a range of time, held against the views that read all of it."""

from history import History, create_schema
from support import TestCase


class TimeRangesTest(TestCase):
    def setUp(self) -> None:
        self.db = self.database()
        create_schema(self.db)

    def test_block_at_is_the_inverse_of_block_time_across_gaps_and_sparse_blocks(self) -> None:
        self.assertIsNone(self.db.value("select epochwatch.block_at(now())"))
        self.db.execute(History().indexed(10, 200).indexed(330, 700).script())
        self.db.execute("delete from epochwatch.blocks where number between 400 and 600 and number % 97 <> 0")
        wrong = self.db.rows(
            """
            select block, shift
            from generate_series(10, 700) as block, (values (-1, -1), (0, 0), (11, 0)) as moments (shift, step)
            where epochwatch.block_at(epochwatch.block_time(block) + shift * interval '1 s')
              is distinct from block + step"""
        )
        self.assertEqual(wrong, [])
        ends = self.db.value("select array[epochwatch.block_at('2000-01-01'), epochwatch.block_at('2100-01-01')]")
        self.assertEqual(ends, [9, 700])

    def test_intervals_between_has_the_rows_of_epoch_intervals_wherever_the_range_is_cut(self) -> None:
        history = History().indexed(1, 1000).indexed(1200, 2000)
        history.subnet(1).ran(100, 201, legacy=True).ran(302, 402).ran(505, due=502).ran(1300, 1400)
        history.subnet(2).ran(100, 200).skipped(300, 301).ran(302, cause="safety_net").set_tempo(302, 100).ran(402, 502)
        history.subnet(3).ran(100).set_tempo(150, 50).ran(200, 250, tempo=50).ran(320, 390, tempo=70)
        history.subnet(4, dissolved=350).ran(100, 200, 300)
        history.subnet(4, registered=360).ran(460, 560).set_tempo(660, 100).ran(660)
        self.db.execute(history.script())
        columns = "netuid, registered_block, block, time, interval_blocks, tempo, drift_blocks"
        cuts = self.db.rows(
            f"""
            select first, last, chosen, count(*) as rows, count(*) filter (where copies <> 0) as different
            from unnest(array[0, 200, 201, 301, 302, 303, 402, 460, 1100, 1400]) as first,
              unnest(array[302, 660, 1300, 2000]) as last, unnest(array[null, 2, 4]) as chosen,
              lateral (
                select sum(side) as copies
                from (select {columns}, 1 as side from epochwatch.intervals_between(first, last, chosen)
                      union all
                      select {columns}, -1 from epochwatch.epoch_intervals
                      where block between first and last and (netuid = chosen) is not false) as sides
                group by {columns}) as compared
            group by first, last, chosen"""
        )
        self.assertEqual([cut for cut in cuts if cut["different"]], [])
        self.assertEqual(max(cut["rows"] for cut in cuts), 17)

    def test_incidents_and_chains_are_cut_at_the_ends_of_the_range(self) -> None:
        history = History().indexed(1, 1000)
        history.subnet(1).ran(100).skipped(200, 201, 202).ran(203).deferred(303, 306).ran(307, due=303)
        history.subnet(2).skipped(201).deferred(305, 305)
        self.db.execute(history.script())

        def found(call: str, columns: str) -> list[tuple[object, ...]]:
            rows = self.db.rows(f"select netuid, first_block, last_block, {columns} from epochwatch.{call} order by 1")
            return [tuple(row.values()) for row in rows]

        self.assertEqual(
            found("skip_incidents_between(201, 1000)", "recovered_block"), [(1, 201, 202, 203), (2, 201, 201, None)]
        )
        self.assertEqual(found("skip_incidents_between(1, 201, 1)", "last_ran_block"), [(1, 200, 201, 100)])
        self.assertEqual(
            found("deferral_chains_between(304, 305)", "due_block"), [(1, 304, 305, 303), (2, 305, 305, 305)]
        )
        self.assertEqual(found("deferral_chains_between(1, 1000, 1)", "deferred_blocks"), [(1, 303, 306, 4)])
