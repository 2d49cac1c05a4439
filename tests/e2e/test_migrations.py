"""Databases of the released formats 5 and 9, with rows in them, under this program."""

import hashlib
import json

from history import literal
from support import ALICE, ROOT
from support.faults import HISTORY_TABLES, HOTKEY_TABLES, assert_same_rows, wait_until_complete
from support.script import at
from support.watching import WatchCase
from support.webhook_case import WebhookCase

RELEASED_FORMAT = 5
STORED = [(10, 160), (214, 330)]
HEAD = 330

# Netuid, block, and what the release had made of it by the head: status, reveal epoch's first block, and reveal.
COMMITS = [
    (1, 12, "revealed", 50, 53),
    (1, 62, "missed", 100, None),
    (2, 110, "void", 150, None),
    (1, 155, "unobserved", 200, None),
    (3, 222, "missed", 250, None),
    (1, 310, "pending", 350, None),
    (3, 312, "pending", 350, None),
]
REJECTED = 62, 222, 312
SCRIPT = [
    *(at(0, "register_hotkey", netuid, hotkey=ALICE) for netuid in (1, 2, 3)),
    *(at(block, "commit_weights", netuid, hotkey=ALICE, reveal=block not in REJECTED) for netuid, block, *_ in COMMITS),
    at(30, "silent_set_tempo", 4, tempo=70),
    at(120, "deregister_hotkey", 2, hotkey=ALICE),
    at(300, "set_tempo", 5, tempo=90),
    at(320, "trigger", 4),
]
COPIED = "chain indexed_ranges blocks events subnets epochs deferrals divergences forecasts weight_events".split()


def insert(table, rows):
    """Takes the columns that the table has, and leaves the others."""
    records = f"json_populate_recordset(null::epochwatch.{table}, {literal(json.dumps(rows))})"
    return f"insert into epochwatch.{table} overriding system value select * from {records};"


def create_released_schema(db, released_format):
    script = """
        create schema epochwatch;
        create table epochwatch.migrations (
          version integer primary key, name text not null, applied_at timestamptz not null default now());"""
    for version, path in enumerate(sorted((ROOT / "schema/migrations").glob("*.sql"))[:released_format], 1):
        script += f"{path.read_text()} insert into epochwatch.migrations values ({version}, '{path.name}');"
    db.execute(f"begin; {script} commit;")


def assert_opens_whole(case, tables, released_format, *stored_range):
    """A backfill of stored blocks migrates the database, and leaves those tables and all views as they were."""
    views = case.db.value("select array_agg(viewname) from pg_views where schemaname = 'epochwatch'")
    before = {name: case.db.rows(f"select * from epochwatch.{name}") for name in tables + views}
    case.epochwatch("backfill", "--node", case.node.url, "--db", case.db.conninfo, *stored_range)
    case.assertGreater(case.db.value("select max(version) from epochwatch.migrations"), released_format)
    for name, rows in before.items():
        if rows:
            case.assertCountEqual(case.db.rows(f"select {', '.join(rows[0])} from epochwatch.{name}"), rows, name)


class ReleasedDatabaseTest(WebhookCase):
    def setUp(self):
        self.set_up(*SCRIPT, subnets=5, tempo=50, max_epochs=3, head=HEAD)
        # The chain's own rows, with hashes that link up, come from a database of today.
        self.reference = self.database()
        for first, last in STORED:
            self.backfill(self.reference, first, last)
        create_released_schema(self.db, RELEASED_FORMAT)
        rows = {table: self.reference.rows(f"select * from epochwatch.{table}") for table in COPIED}
        rows |= {
            "watched_hotkeys": [
                {"hotkey": ALICE, "since_block": 10, "at_block": HEAD, "covered": "{[10,161),[214,331)}"}
            ],
            "weight_commits": self.released_commits(rows["weight_events"]),
            "deregistrations": [{"hotkey": ALICE, "netuid": 2, "block": 123}],  # where it was first seen
            "outbox": self.released_outbox(),
        }
        self.assertEqual([table for table in rows if not rows[table]], [])
        self.db.execute("".join(insert(table, rows[table]) for table in rows))
        self.db.execute("select setval(pg_get_serial_sequence('epochwatch.outbox', 'position'), 10)")
        self.tables = list(rows)

    def backfill(self, db, first, last):
        flags = ["--from", first, "--to", last, "--watch", ALICE]
        return self.epochwatch("backfill", "--node", self.node.url, "--db", db.conninfo, *flags)

    def released_commits(self, events):
        made = {event["block"]: event for event in events if event["name"] == "TimelockedWeightsCommitted"}
        opened = {event["block"]: event["event_index"] for event in events if event["name"].endswith("Revealed")}
        return [
            made[block]
            | {"status": status, "reveal_from_block": start, "reveal_to_block": start + 49}
            | {"revealed_block": reveal, "revealed_event_index": reveal and opened[reveal]}
            for _, block, status, start, reveal in COMMITS
        ]

    def released_outbox(self):
        """The last has yet to be delivered."""
        index = {event["name"]: event["event_index"] for event in self.node.events(300, 320)}
        messages = [
            {"id": f"reveal_missed-1-62-0-{ALICE}", "netuid": 1, "block": 150},
            {"id": f"reveal_missed-3-222-0-{ALICE}", "netuid": 3, "block": 300},
            {"id": f"tempo_changed-5-300-{index['TempoSet']}", "netuid": 5, "block": 300},
            {"id": f"epoch_triggered-4-320-{index['EpochTriggered']}", "netuid": 4, "block": 320},
        ]
        return [
            message
            | {"destination": hashlib.blake2b(self.hook.url.encode(), digest_size=16).hexdigest()}
            | {"message": {**message, "type": message["id"].partition("-")[0], "text": "Old news."}}
            | {"position": position, "attempts": 1, "created_at": "now", "next_attempt_at": "now"}
            | {"delivered_at": "now" if position < len(messages) else None}
            for position, message in enumerate(messages, 1)
        ]

    def statuses(self):
        return self.db.value("select array_agg(status order by block) from epochwatch.weight_commits")

    def test_it_opens_with_every_row_and_every_view_as_they_were(self):
        assert_opens_whole(self, self.tables, RELEASED_FORMAT, "--from", 214)

    def test_a_message_that_was_set_aside_stays_so(self):
        self.db.execute("""
            update epochwatch.outbox set last_error = 'HTTP status 500' where position = 3;
            update epochwatch.outbox set last_error = 'set aside: HTTP status 400' where position = 4""")
        self.epochwatch("backfill", "--node", self.node.url, "--db", self.db.conninfo, "--from", 214)
        self.assertEqual(self.db.value("select array_agg(position) from epochwatch.outbox where set_aside"), [4])

    def test_run_goes_on_and_backfill_adds_the_new_record_without_repeating_a_message(self):
        monitor = self.start("--watch", ALICE)
        wait_until_complete(monitor, 10, HEAD)
        self.follow(monitor, 410)
        self.assertEqual(self.statuses(), ["revealed", "missed", "void", "revealed", "missed", "revealed", "missed"])
        metrics = monitor.metrics()
        self.assertEqual(metrics.value("epochwatch_divergences_total"), 1)
        self.assertEqual(metrics.total("subtensor_validator_missed_reveals_total"), 3)

        self.backfill(self.db, 10, 410)
        self.follow(monitor, 411)
        self.backfill(self.reference, 10, 411)
        assert_same_rows(self, self.db, self.reference, HISTORY_TABLES | HOTKEY_TABLES)
        self.assertTrue(self.db.value("select min(block) < 100 from epochwatch.validator_epochs"))
        told = [(message["type"], message.get("first_commit_block", message["block"])) for message in self.delivered()]
        # Conditions start from the present seats: subnet 3 has rejected every commit, and the lost uid is old news.
        self.assertCountEqual(told, [("epoch_triggered", 320), ("no_weights", HEAD), ("reveal_missed", 312)])

    def test_what_happened_during_the_upgrade_is_told(self):
        self.node.set(head=self.node.call("set_tempo", netuid=2, tempo=500) + 5)
        self.start()
        self.assertCountEqual(self.summary(), [("epoch_triggered", 4, 320), ("tempo_changed", 2, 333)])


class Format9Test(WatchCase):
    """That release misjudged an owner who burns and a removed mechanism, and knew no salted commits or earnings."""

    TABLES = """
        chain indexed_ranges blocks events subnets epochs watched_hotkeys weight_events weight_commits
        validator_epochs validator_incidents drand_rounds reveal_epochs""".split()

    def test_it_opens_whole_with_unknown_earnings_and_backfill_corrects_its_rows(self):
        self.set_up(
            *(at(0, "register_hotkey", netuid, hotkey=ALICE) for netuid in (1, 2)),
            at(0, "set_commit_reveal", 1, enabled=False),
            at(0, "set_owner_hotkey", 1, hotkey=ALICE),
            at(10, "set_weights", 1, hotkey=ALICE, self_weight=True),
            at(20, "commit_weights", 2, hotkey=ALICE),
            at(70, "set_mechanisms", 2, count=2),
            at(75, "commit_salted", 2, hotkey=ALICE),
            at(110, "commit_weights", 2, hotkey=ALICE, mechanism=1),
            at(120, "set_mechanisms", 2, count=1),
            spec=300,
            upgrade="60:424",
            head=210,
        )
        self.backfill()
        reference, self.db = self.db, self.database()
        create_released_schema(self.db, 9)
        rows = {table: reference.rows(f"select * from epochwatch.{table}") for table in self.TABLES}
        rows["weight_commits"] = [row for row in rows["weight_commits"] if row["kind"] == "timelocked"]
        self.db.execute("".join(insert(table, rows[table]) for table in rows))
        self.db.execute("""
            update epochwatch.validator_epochs set counted = false, reasons = '{no_weights}' where netuid = 1;
            update epochwatch.weight_commits set status = 'missed', reason = 'rejected', settled_block = 152
            where mechanism = 1;
            delete from epochwatch.validator_incidents where kind = 'mechanism_removed'""")

        assert_opens_whole(self, self.TABLES, 9, "--from", 1)
        # Until the upgrade, no subnet could have a second mechanism.
        earnings = "select distinct block < 60, earned_rao = emission_rao from epochwatch.validator_epochs order by 1"
        self.assertEqual(self.db.execute(earnings).split(), ["f|", "t|t"])

        self.backfill()
        assert_same_rows(self, self.db, reference, HISTORY_TABLES | HOTKEY_TABLES)
        self.assertEqual(self.commits("block, status"), [(20, "revealed"), (75, "missed"), (110, "void")])
        corrected = "bool_and(counted or netuid = 2), count(*) - count(earned_rao), max(earned_rao / emission_rao)"
        paid_epochs = "epochwatch.validator_epochs where emission_rao > 0"
        self.assertEqual(self.db.execute(f"select {corrected} from {paid_epochs}").strip(), "t|0|2")

    def test_a_webhook_counts_as_told_of_only_the_trouble_that_the_release_posted(self):
        """Alice is inactive on two subnets, but only subnet 1 has the incident that made a message.

        Both subnets are skipped, and the webhook has heard that subnet 2 missed its safety-net epoch.
        """
        self.set_up()
        create_released_schema(self.db, 9)
        self.db.execute(f"""
            set search_path = epochwatch;
            insert into message_cursors values ('hook', 9);
            insert into validators
            select '{ALICE}', netuid, 0, 2, 9, 1, false, 0, 5, false, true, 0, 0, null, null, 0
            from generate_series(1, 2) as netuid;
            insert into validator_incidents (block, hotkey, netuid, mechanism, kind, value)
            values (5, '{ALICE}', 1, 0, 'inactive', 5);
            insert into forecasts (netuid, registered_block, at_block, tempo, skipping)
            values (1, 0, 9, 50, true), (2, 0, 9, 50, true);
            insert into outbox (destination, id, netuid, message)
            values ('hook', 'a', 2, '{{"type": "safety_net_missed"}}'),
                   ('other', 'b', 1, '{{"type": "safety_net_missed"}}')""")
        self.backfill()
        told = self.table("select subject, netuid, state from epochwatch.told where subject in ('activity', 'epochs')")
        self.assertCountEqual(told, [("activity", 1, "inactive"), ("epochs", 1, "skipped"), ("epochs", 2, "net_missed")])
