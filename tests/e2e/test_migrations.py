"""A database of the released format 5, with rows in it, under this program."""

import hashlib
import json

from history import literal
from support import ALICE, ROOT
from support.faults import HISTORY_TABLES, HOTKEY_TABLES, assert_same_rows, wait_until_complete
from support.script import at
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


class ReleasedDatabaseTest(WebhookCase):
    def setUp(self):
        self.set_up(*SCRIPT, subnets=5, tempo=50, max_epochs=3, head=HEAD)
        # The chain's own rows, with hashes that link up, come from a database of today.
        self.reference = self.database()
        for first, last in STORED:
            self.backfill(self.reference, first, last)
        self.create_released_schema()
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

    def create_released_schema(self):
        script = """
            create schema epochwatch;
            create table epochwatch.migrations (
              version integer primary key, name text not null, applied_at timestamptz not null default now());"""
        for version, path in enumerate(sorted((ROOT / "schema/migrations").glob("*.sql"))[:RELEASED_FORMAT], 1):
            script += f"{path.read_text()} insert into epochwatch.migrations values ({version}, '{path.name}');"
        self.db.execute(f"begin; {script} commit;")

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
        views = self.db.value("select array_agg(viewname) from pg_views where schemaname = 'epochwatch'")
        before = {name: self.db.rows(f"select * from epochwatch.{name}") for name in self.tables + views}
        self.epochwatch("backfill", "--node", self.node.url, "--db", self.db.conninfo, "--from", 214)
        self.assertGreater(self.db.value("select max(version) from epochwatch.migrations"), RELEASED_FORMAT)
        for name, rows in before.items():
            if rows:
                self.assertCountEqual(self.db.rows(f"select {', '.join(rows[0])} from epochwatch.{name}"), rows, name)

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
        # The release had no message for a deregistration, and this one still holds.
        self.assertCountEqual(told, [("epoch_triggered", 320), ("deregistered", 123), ("reveal_missed", 312)])

    def test_what_happened_during_the_upgrade_is_told(self):
        self.node.set(head=self.node.call("set_tempo", netuid=2, tempo=500) + 5)
        self.start()
        self.assertCountEqual(self.summary(), [("epoch_triggered", 4, 320), ("tempo_changed", 2, 333)])
