"""Every query of docs/cookbook.md, run as the read-only role."""

import re
from datetime import UTC, datetime

from history import BLOCK_TIME, History, create_schema
from support import ALICE, ROOT, Database, TestCase

HEAD = 10_000


def eventful_days() -> History:
    """Something for every recipe, in blocks that end at the present."""
    history = History(genesis=datetime.now(UTC) - HEAD * BLOCK_TIME).indexed(1, 50).indexed(60, HEAD)
    first = history.subnet(1).ran(*range(100, 8801, 100)).skipped(8900).ran(9000)
    first.trigger(9020).moved(9020, 9100, 9030).deferred(9030, 9030, cause="trigger")
    first.ran(9031, cause="trigger", due=9030)
    first.set_tempo(9050, 1000).forecast(HEAD, tempo=1000, next_epoch=10_032)
    second = history.subnet(2).ran(8930, 9030).skipped(9130).skipped(9131, 9132, cause="safety_net")
    second.ran(9133, cause="safety_net")
    history.insert(
        "validators",
        hotkey=ALICE,
        netuid=1,
        mechanism=0,
        uid=2,
        at_block=HEAD,
        last_update_block=9900,
        weights_set_since_epoch=True,
        weights_allowed_from_block=10_000,
        inactive_from_block=14_901,
        permit=True,
        immune_until_block=5000,
        pending_commits=0,
        missed_reveals=0,
        will_count=False,
        reasons="{no_weights}",
        activity="active",
    )
    seat = {"hotkey": ALICE, "netuid": 1, "registered_block": 0}
    epoch = {**seat, "uid": 2, "weights_age_blocks": 5, "counted": True, "emission_rao": 10**9}
    partly = {"mechanisms": 2, "counted_mechanisms": "{0}", "reasons": "{inactive}"}
    paid = {"earned_rao": 2 * 10**9, "dividends": 0.1, "stake_share": 0.2}
    history.insert("validator_epochs", **epoch, **partly, **paid, block=9000, time=history.time(9000))
    history.insert("validator_epochs", **epoch, reasons="{}", block=100, time=history.time(100))
    history.insert("weight_commits", **seat, block=9900, event_index=0, mechanism=0, commit_epoch=91, kind="salted")
    history.insert("weight_commits", **seat, block=8750, event_index=0, mechanism=0, commit_epoch=87, status="missed")
    return history


class CookbookTest(TestCase):
    def test_every_recipe_returns_rows(self):
        db = self.database()
        create_schema(db)
        db.execute(eventful_days().script() + "create role analyst login in role epochwatch_reader;")
        reader = Database(f"{db.conninfo} user=analyst")

        queries = re.findall(r"^```sql\n(.*?)^```", (ROOT / "docs/cookbook.md").read_text(), re.DOTALL | re.MULTILINE)
        self.assertTrue(queries)
        for query in queries:
            with self.subTest(query):
                rows = reader.rows(query)
                self.assertTrue(any(value is not None for row in rows for value in row.values()), rows)
                if "earned_alpha" in query:
                    self.assertEqual(
                        [(row["earned_alpha"], row["dividends_per_stake"]) for row in rows], [(2, 0.5), (None, None)]
                    )
