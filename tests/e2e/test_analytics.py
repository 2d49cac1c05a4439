"""Every analytics view against hand-built rows, whose answers were worked out by hand."""

import json

from history import History, create_schema
from support import TestCase


class HistoryCase(TestCase):
    db = None  # One serves the module, since no row outlives its check.

    def setUp(self):
        if HistoryCase.db is None:
            HistoryCase.db = self.database()
            create_schema(HistoryCase.db)
        self.history = History()

    def assert_view(self, view, columns, expected, time_zone="UTC"):
        """The view's rows, ordered by the columns from the left."""
        printed = self.db.execute(f"""
            begin;
            set time zone '{time_zone}';
            {self.history.script()}
            select json_build_array({columns}) from epochwatch.{view} order by {columns};
            rollback;""")
        self.assertEqual([tuple(json.loads(line)) for line in printed.splitlines()], expected)


class SubnetEventsTest(HistoryCase):
    def test_a_netuid_changes_hands_at_its_removal(self):
        self.history.indexed(1, 300)
        old, new = self.history.subnet(1, dissolved=100), self.history.subnet(1, registered=100)
        old.event(99, "TempoSet", index=9)
        for index, name in enumerate(["EpochSkipped", "NetworkRemoved", "ImmunityPeriodSet", "NetworkAdded"]):
            old.event(100, name, index=index)
        new.event(101, "TempoSet", index=0)
        self.assert_view(
            "subnet_events",
            "block, event_index, registered_block",
            [(99, 9, 0), (100, 0, 0), (100, 1, 0), (100, 2, 100), (100, 3, 100), (101, 0, 100)],
        )

    def test_a_netuid_that_changed_hands_in_a_gap(self):
        self.history.indexed(1, 100).indexed(200, 300)
        self.history.subnet(1).set_tempo(50, 10)
        self.history.subnet(1, registered=150).set_tempo(250, 10)
        self.assert_view("subnet_events", "block, registered_block", [(50, 0), (250, 150)])


class EpochIntervalsTest(HistoryCase):
    def test_drift_by_cause(self):
        self.history.indexed(1, 1000)
        subnet = self.history.subnet(1).ran(100, 200).ran(302, due=300).ran(350, cause="trigger")
        subnet.ran(455, cause="unknown")
        self.history.subnet(2).ran(150)
        self.assert_view(
            "epoch_intervals",
            "from_block, block, interval_blocks, interval_seconds, drift_blocks, cause, deferred_blocks, time",
            [
                (100, 200, 100, 1200, 0, "tempo", 0, "2026-01-01T00:40:00+00:00"),
                (200, 302, 102, 1224, 2, "tempo", 2, "2026-01-01T01:00:24+00:00"),
                (302, 350, 48, 576, -52, "trigger", 0, "2026-01-01T01:10:00+00:00"),
                (350, 455, 105, 1260, 5, "unknown", None, "2026-01-01T01:31:00+00:00"),
            ],
        )

    def test_skipped_slots_lengthen_an_interval(self):
        self.history.indexed(1, 1000).subnet(1).skipped(50).ran(100).skipped(200, 300).ran(400, 500)
        self.assert_view(
            "epoch_intervals",
            "from_block, block, drift_blocks, after_skips",
            [(100, 400, 200, True), (400, 500, 0, False)],
        )

    def test_no_interval_spans_even_one_missing_block(self):
        self.history.indexed(100, 200).indexed(202, 400).subnet(1).ran(100, 200, 300, 400)
        self.assert_view("epoch_intervals", "from_block, block", [(100, 200), (300, 400)])

    def test_no_interval_joins_two_subnets_of_one_netuid(self):
        self.history.indexed(1, 1000)
        old = self.history.subnet(1, dissolved=200).ran(100, 200)
        old.set_tempo(200, 100, index=0).event(200, "NetworkRemoved", index=1)
        self.history.subnet(1, registered=200).ran(299, 399)
        self.assert_view(
            "epoch_intervals",
            "registered_block, from_block, block, drift_blocks",
            [(0, 100, 200, 0), (200, 299, 399, 0)],
        )

    def test_the_legacy_period_lasts_through_the_upgrade(self):
        # The grid of netuid 1 at tempo 100 is 98, 199, 300. An upgrade at 250 anchors it at 250 - 252 % 101 = 200.
        self.history.indexed(1, 1000).subnet(1).ran(98, 199, legacy=True).ran(300, 400)
        self.assert_view(
            "epoch_intervals",
            "block, interval_blocks, expected_blocks, drift_blocks",
            [(199, 101, 101, 0), (300, 101, 101, 0), (400, 100, 100, 0)],
        )

    def test_a_tempo_change_leaves_no_drift(self):
        subnet = self.history.indexed(1, 1000).subnet(1).ran(100)
        subnet.set_tempo(150, 100).ran(250, 350)  # The same value.
        subnet.set_tempo(350, 50).ran(400, 450, tempo=50)  # In an epoch's own block, and so after it.
        subnet.ran(520, tempo=70)  # With no event, as by a runtime migration.
        self.assert_view(
            "epoch_intervals",
            "block, tempo, tempo_changed, expected_blocks, drift_blocks",
            [
                (250, 100, True, None, None),
                (350, 100, False, 100, 0),
                (400, 50, True, None, None),
                (450, 50, False, 50, 0),
                (520, 70, True, None, None),
            ],
        )


class DailyCadenceTest(HistoryCase):
    def test_percentiles_and_drift(self):
        # Ten intervals of 100, nine of 101, then 110, 150: the median is the 11th of 21, and the p95 the 20th.
        subnet = self.history.indexed(1, 3000).subnet(1)
        subnet.ran(*range(100, 1101, 100)).ran(*range(1201, 2010, 101)).ran(2119).set_tempo(2169, 100).ran(2269)
        self.assert_view(
            "daily_cadence",
            "epochs, intervals, median_interval_blocks, p95_interval_blocks, longest_interval_blocks,"
            " mean_drift_blocks",
            [(22, 21, 101, 110, 150, 19 / 20)],
        )

    def test_counts_include_epochs_that_close_no_interval(self):
        subnet = self.history.indexed(1, 320).indexed(400, 1000).subnet(1)
        subnet.ran(100).ran(202, due=200).ran(250, cause="trigger")
        subnet.ran(400, cause="unknown").skipped(500).skipped(501, cause="safety_net").ran(502, cause="safety_net")
        self.assert_view(
            "daily_cadence",
            "epochs, tempo_epochs, trigger_epochs, safety_net_epochs, unknown_epochs, deferred_epochs, skipped_slots,"
            " intervals, longest_interval_blocks",
            [(5, 2, 1, 1, 1, 1, 2, 3, 102)],
        )

    def test_days_are_utc_in_any_time_zone(self):
        self.history.indexed(7000, 15000).subnet(1).ran(7099, 7199, 7200).skipped(14400)
        for zone in ["UTC", "Pacific/Kiritimati", "America/St_Johns"]:
            with self.subTest(zone):
                self.assert_view(
                    "daily_cadence",
                    "day, time at time zone 'UTC', epochs, skipped_slots, intervals, longest_interval_blocks",
                    [
                        ("2026-01-01", "2026-01-01T00:00:00", 2, 0, 1, 100),
                        ("2026-01-02", "2026-01-02T00:00:00", 1, 0, 1, 1),
                        ("2026-01-03", "2026-01-03T00:00:00", 0, 1, 0, None),
                    ],
                    time_zone=zone,
                )

    def test_a_reused_netuid_has_two_rows_that_day(self):
        self.history.indexed(1, 1000).subnet(1, dissolved=250).ran(100, 200)
        self.history.subnet(1, registered=250).ran(300, 350, 400, tempo=50)
        self.assert_view(
            "daily_cadence", "registered_block, epochs, median_interval_blocks", [(0, 2, 100), (250, 3, 50)]
        )


class TempoHistoryTest(HistoryCase):
    RANGES = "registered_block, from_block, to_block, tempo, previous_tempo, was_set"

    def test_each_change_begins_a_range(self):
        subnet = self.history.indexed(10, 1000).subnet(1).ran(100, 200)
        subnet.set_tempo(200, 50).ran(250, tempo=50).set_tempo(260, 50).set_tempo(300, 0)
        self.assert_view(
            "tempo_history",
            self.RANGES,
            [
                (0, 10, 199, 100, None, False),
                (0, 200, 259, 50, 100, True),
                (0, 260, 299, 50, 50, True),
                (0, 300, 1000, 0, 50, True),
            ],
        )

    def test_times_are_those_of_both_ends(self):
        self.history.indexed(5, 300).subnet(1).ran(100)
        self.assert_view("tempo_history", "time, to_time", [("2026-01-01T00:01:00+00:00", "2026-01-01T01:00:00+00:00")])

    def test_the_last_change_of_a_block_wins(self):
        self.history.indexed(1, 300).subnet(1).ran(100).set_tempo(150, 30, index=2).set_tempo(150, 20, index=10)
        self.assert_view("tempo_history", "from_block, to_block, tempo", [(1, 149, 100), (150, 300, 20)])

    def test_a_change_with_no_event_dates_from_the_slot_that_shows_it(self):
        self.history.indexed(1, 300).subnet(1).ran(100).ran(170, tempo=70)
        self.assert_view("tempo_history", self.RANGES, [(0, 1, 169, 100, None, False), (0, 170, 300, 70, 100, False)])

    def test_nothing_is_carried_over_a_gap(self):
        self.history.indexed(1, 150).indexed(300, 310).indexed(500, 700).indexed(800, 900)
        self.history.subnet(1).ran(100).ran(600, tempo=70).set_tempo(850, 40)
        self.assert_view(
            "tempo_history",
            self.RANGES,
            [(0, 1, 150, 100, None, False), (0, 500, 700, 70, None, False), (0, 850, 900, 40, None, True)],
        )

    def test_the_forecast_shows_a_subnet_that_has_not_run(self):
        self.history.indexed(1, 100).subnet(1, registered=40).forecast(100, tempo=360, next_epoch=399)
        self.assert_view("tempo_history", self.RANGES, [(40, 40, 100, 360, None, False)])

    def test_changes_on_both_sides_of_a_handover_in_one_block(self):
        self.history.indexed(1, 500)
        old = self.history.subnet(1, dissolved=200).ran(100, 200)
        old.set_tempo(200, 11, index=0).event(200, "NetworkRemoved", index=1)
        new = self.history.subnet(1, registered=200).event(200, "NetworkAdded", index=2)
        new.set_tempo(200, 22, index=3).ran(222, tempo=22)
        self.assert_view("tempo_history", self.RANGES, [(0, 1, 199, 100, None, False), (200, 200, 500, 22, None, True)])


class TriggerLatenciesTest(HistoryCase):
    def test_the_next_slot_answers_a_trigger(self):
        subnet = self.history.indexed(1, 1000).subnet(1)
        subnet.ran(100).trigger(100).ran(110, cause="trigger")
        subnet.trigger(150).ran(163, cause="trigger", due=160)
        subnet.trigger(200).ran(204, cause="safety_net")
        subnet.trigger(250).skipped(260, cause="trigger").ran(360)
        self.assert_view(
            "trigger_latencies",
            "block, fires_at, epoch_block, latency_blocks, latency_seconds, late_blocks, cause, status",
            [
                (100, 110, 110, 10, 120, 0, "trigger", "ran"),
                (150, 160, 163, 13, 156, 3, "trigger", "ran"),
                (200, 210, 204, 4, 48, -6, "safety_net", "ran"),
                (250, 260, 260, 10, 120, 0, "trigger", "skipped"),
            ],
        )

    def test_triggers_without_a_slot(self):
        self.history.indexed(1, 105).indexed(107, 300)
        self.history.subnet(1).trigger(100).ran(110, cause="trigger")
        self.history.subnet(2).trigger(295)
        self.history.subnet(3, dissolved=206).trigger(101).trigger(200)
        self.assert_view(
            "trigger_latencies",
            "netuid, block, epoch_block, latency_blocks, status",
            [
                (1, 100, None, None, "unobserved"),
                (2, 295, None, None, "open"),
                (3, 101, None, None, "unobserved"),
                (3, 200, None, None, "dissolved"),
            ],
        )

    def test_triggers_on_both_sides_of_a_handover_in_one_block(self):
        self.history.indexed(1, 300)
        self.history.subnet(1, dissolved=100).trigger(100, by="old", index=0).event(100, "NetworkRemoved", index=1)
        self.history.subnet(1, registered=100).trigger(100, by="new", index=3).ran(110, cause="trigger")
        self.assert_view(
            "trigger_latencies",
            "registered_block, triggered_by, time, epoch_block, status",
            [
                (0, "old", "2026-01-01T00:20:00+00:00", None, "dissolved"),
                (100, "new", "2026-01-01T00:20:00+00:00", 110, "ran"),
            ],
        )


class DeferralsTest(HistoryCase):
    def test_consecutive_deferrals_are_one_chain(self):
        subnet = self.history.indexed(1, 300).subnet(1)
        subnet.deferred(100, 102).ran(103, due=100)
        subnet.deferred(104, 104, cause="trigger").skipped(105, cause="trigger", due=104)
        subnet.deferred(299, 300)
        self.assert_view(
            "deferral_chains",
            "first_block, last_block, deferred_blocks, due_block, cause, epoch_block, status, time",
            [
                (100, 102, 3, 100, "tempo", 103, "ran", "2026-01-01T00:20:36+00:00"),
                (104, 104, 1, 104, "trigger", 105, "skipped", "2026-01-01T00:21:00+00:00"),
                (299, 300, 2, 299, "tempo", None, "open", "2026-01-01T01:00:00+00:00"),
            ],
        )

    def test_a_gap_cuts_a_chain(self):
        subnet = self.history.indexed(1, 101).indexed(103, 300).subnet(1)
        subnet.deferred(100, 101).deferred(103, 104, cause="unknown").ran(105, cause="unknown")
        self.assert_view(
            "deferral_chains",
            "first_block, last_block, due_block, cause, epoch_block, status",
            [(100, 101, 100, "tempo", None, "unobserved"), (103, 104, None, "unknown", 105, "ran")],
        )

    def test_a_successor_inherits_no_chain(self):
        self.history.indexed(1, 300)
        self.history.subnet(1, dissolved=100).deferred(99, 100)
        self.history.subnet(1, registered=100).deferred(101, 101).ran(102, due=101)
        self.history.subnet(2, dissolved=200).deferred(200, 200)
        self.history.subnet(2, registered=200).ran(201)
        self.assert_view(
            "deferral_chains",
            "first_block, last_block, epoch_block, status",
            [(99, 100, None, "dissolved"), (101, 101, 102, "ran"), (200, 200, None, "dissolved")],
        )

    def test_crowded_blocks(self):
        self.history.indexed(1, 300)
        self.history.subnet(256).ran(100, 200)
        self.history.subnet(1).skipped(100)
        self.history.subnet(2).ran(100, 200)
        self.history.subnet(4).deferred(100, 101).ran(102, due=100)
        self.history.subnet(3).deferred(100, 100).ran(101, due=100).deferred(300, 300)  # At last, a cap of 0.
        self.assert_view(
            "crowded_blocks",
            "block, time, ran, ran_netuids, deferred, deferred_netuids",
            [
                (100, "2026-01-01T00:20:00+00:00", 2, [2, 256], 2, [3, 4]),
                (101, "2026-01-01T00:20:12+00:00", 1, [3], 1, [4]),
                (300, "2026-01-01T01:00:00+00:00", 0, [], 1, [3]),
            ],
        )


class SkipsTest(HistoryCase):
    INCIDENT = "first_block, last_block, skipped_slots, safety_net_slots, last_ran_block, recovered_block, status"
    MISS = "due_block, first_block, last_block, missed_slots, overdue_blocks, last_ran_block, recovered_block, status"

    def test_an_epoch_separates_incidents(self):
        subnet = self.history.indexed(1, 1000).subnet(1)
        subnet.ran(100).skipped(200, 300).ran(400).skipped(500).ran(600, 700).skipped(800)
        self.assert_view(
            "skip_incidents",
            self.INCIDENT,
            [
                (200, 300, 2, 0, 100, 400, "recovered"),
                (500, 500, 1, 0, 400, 600, "recovered"),
                (800, 800, 1, 0, 700, None, "open"),
            ],
        )
        self.assert_view("missed_safety_net_epochs", self.MISS, [])

    def test_times(self):
        self.history.indexed(1, 400).subnet(1).skipped(100).skipped(200, 300, cause="safety_net").ran(400)
        self.assert_view(
            "skip_incidents", "time, last_time", [("2026-01-01T00:20:00+00:00", "2026-01-01T01:00:00+00:00")]
        )
        self.assert_view("missed_safety_net_epochs", "time", [("2026-01-01T00:40:00+00:00",)])

    def test_the_tight_net_is_missed_from_the_block_after_a_skip(self):
        subnet = self.history.indexed(1, 300).subnet(1).ran(100).skipped(200)
        subnet.deferred(201, 201, cause="safety_net").skipped(202, cause="safety_net", due=201)
        subnet.skipped(203, cause="trigger").skipped(204, 205, cause="safety_net").ran(206, cause="safety_net")
        self.assert_view("skip_incidents", self.INCIDENT, [(200, 205, 5, 3, 100, 206, "recovered")])
        self.assert_view("missed_safety_net_epochs", self.MISS, [(201, 202, 205, 3, 5, 100, 206, "recovered")])

    def test_the_wide_net_is_missed_only_past_max_tempo(self):
        subnet = self.history.indexed(1, 50510).subnet(1).ran(100, tempo=20000).skipped(20100, 40100, tempo=20000)
        subnet.skipped(*range(50501, 50511), cause="safety_net", tempo=20000)
        self.assert_view("skip_incidents", self.INCIDENT, [(20100, 50510, 12, 10, 100, None, "open")])
        self.assert_view("missed_safety_net_epochs", self.MISS, [(50501, 50501, 50510, 10, 10, 100, None, "open")])

    def test_a_net_that_catches_is_no_miss(self):
        self.history.indexed(1, 300)
        self.history.subnet(1).ran(100).skipped(200).ran(201, cause="safety_net")
        self.history.subnet(2).ran(100).deferred(201, 203, cause="safety_net").ran(204, cause="safety_net", due=201)
        self.assert_view("skip_incidents", self.INCIDENT, [(200, 200, 1, 0, 100, 201, "recovered")])
        self.assert_view("missed_safety_net_epochs", self.MISS, [])

    def test_legacy_skips_and_unknown_causes_are_no_miss(self):
        self.history.indexed(1, 500).subnet(1).skipped(98, 199, legacy=True).skipped(300, cause="unknown").ran(400)
        self.assert_view("skip_incidents", self.INCIDENT, [(98, 300, 3, 0, None, 400, "recovered")])
        self.assert_view("missed_safety_net_epochs", self.MISS, [])

    def test_a_gap_cuts_an_incident(self):
        subnet = self.history.indexed(1, 3).indexed(5, 6).indexed(8, 20).subnet(1)
        subnet.skipped(2, 3, 5, 6, cause="safety_net").ran(8, cause="safety_net")
        self.assert_view(
            "skip_incidents",
            self.INCIDENT,
            [(2, 3, 2, 2, None, None, "unobserved"), (5, 6, 2, 2, None, None, "unobserved")],
        )
        self.assert_view("missed_safety_net_epochs", "first_block, last_block, overdue_blocks", [(2, 3, 2), (5, 6, 2)])

    def test_a_successor_does_not_recover_an_incident(self):
        self.history.indexed(1, 300).subnet(1, dissolved=101).skipped(100, 101, cause="safety_net")
        self.history.subnet(1, registered=101).skipped(200).ran(201, cause="safety_net")
        self.assert_view(
            "skip_incidents",
            self.INCIDENT,
            [(100, 101, 2, 2, None, None, "dissolved"), (200, 200, 1, 0, None, 201, "recovered")],
        )
        self.assert_view("missed_safety_net_epochs", "registered_block, missed_slots, status", [(0, 2, "dissolved")])


class ForecastsTest(HistoryCase):
    def setUp(self):
        super().setUp()
        self.history.indexed(1, 1000)
        subnet = self.history.subnet(1, dissolved=800).ran(50)
        subnet.moved(100, 150, 110).ran(110)  # A trigger.
        subnet.moved(130, 210, 330).moved(325, 330, 331).ran(331)  # A longer tempo, then a crowd.
        subnet.moved(400, 531, 400).ran(400)  # Unannounced.
        subnet.moved(450, 600, None).moved(500, None, 700).ran(700)  # Tempo 0, and back.
        self.history.subnet(1, registered=800).ran(900)
        self.history.subnet(2).moved(300, 300, 301)

    def test_notice_runs_to_the_nearer_forecast(self):
        self.assert_view(
            "forecast_moves",
            "netuid, block, moved_blocks, notice_blocks, time",
            [
                (1, 100, -40, 10, "2026-01-01T00:20:00+00:00"),
                (1, 130, 120, 80, "2026-01-01T00:26:00+00:00"),
                (1, 325, 1, 5, "2026-01-01T01:05:00+00:00"),
                (1, 400, -131, 0, "2026-01-01T01:20:00+00:00"),
                (1, 450, None, 150, "2026-01-01T01:30:00+00:00"),
                (1, 500, None, 200, "2026-01-01T01:40:00+00:00"),
                (2, 300, 1, 0, "2026-01-01T01:00:00+00:00"),
            ],
        )

    def test_how_often(self):
        self.assert_view(
            "forecast_stability",
            "netuid, registered_block, moves, moves_earlier, moves_later, slots, moves_per_100_slots",
            [(1, 0, 6, 2, 2, 4, 150), (1, 800, 0, 0, 0, 1, 0), (2, 0, 1, 0, 1, 0, None)],
        )

    def test_how_late(self):
        self.assert_view(
            "forecast_stability",
            "netuid, moves_without_notice, shortest_notice_blocks, median_notice_blocks, largest_move_blocks, time",
            [
                (1, 0, None, None, None, None),
                (1, 1, 0, 10, 131, "2026-01-01T01:40:00+00:00"),
                (2, 1, 0, 0, 1, "2026-01-01T01:00:00+00:00"),
            ],
        )
