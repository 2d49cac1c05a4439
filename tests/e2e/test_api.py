"""The JSON API and the health checks."""

import json
import re
import unittest
from typing import Any

from support import ALICE, BOB, ROOT, TestCase, free_port, wait_until
from support.names import CLEANED_NAMES, HOSTILE_NAME_CALLS
from support.script import at

SCRIPT = [
    *HOSTILE_NAME_CALLS,
    at(5, "register_hotkey", 1, hotkey=ALICE),
    at(12, "set_tempo", 2, tempo=80),
    at(20, "set_inconsistent", 3),
    at(105, "commit_weights", 1, hotkey=ALICE),
    at(105, "dissolve_subnet", 10),
]


def keys_of(value: Any) -> Any:
    """A document without its values, and with the first item standing for a list."""
    if isinstance(value, dict):
        return {key: keys_of(item) for key, item in value.items()}
    return keys_of(value[0]) if isinstance(value, list) and value else None


class ApiTest(TestCase):
    def setUp(self) -> None:
        self.node = self.devnet(subnets=10, tempo=50, max_epochs=10, script=SCRIPT)
        self.running = self.monitor(
            "--node", self.node.url, "--db", self.database().conninfo, "--watch", f"Main={ALICE},{BOB}"
        )
        self.running.wait_indexed(10)
        self.running.wait_indexed(self.node.advance(100))

    def api(self, route: str, status: int = 200) -> Any:
        response = self.running.get(f"/api/v1/{route}")
        self.assertEqual(response.status, status, response.text)
        # Together these keep a browser from taking a subnet's name for markup.
        self.assertEqual(response.headers["Content-Type"], "application/json")
        self.assertEqual(response.headers["X-Content-Type-Options"], "nosniff")
        return response.json()

    def test_the_documented_examples_have_the_real_keys(self) -> None:
        examples = re.findall(r"(?s)```json\n(.*?)```", (ROOT / "docs/api.md").read_text("utf-8"))
        routes = ("status", "forecasts", "subnets/1/epochs", "events", "validators")
        for route, example in zip(routes, examples, strict=True):
            with self.subTest(route):
                real, documented = keys_of(self.api(route)), keys_of(json.loads(example))
                if route == "events":  # each event has its own
                    real["events"]["args"] = documented["events"]["args"]
                self.assertEqual(real, documented)

    def test_forecasts_are_those_of_the_command(self) -> None:
        served = self.api("forecasts")
        self.assertEqual(served, self.epochwatch("forecast", "--node", self.node.url, "--epochs", 3, "--json").json())
        self.assertEqual({subnet["netuid"]: subnet["name"] for subnet in served["subnets"]}, CLEANED_NAMES)
        self.assertEqual(self.api("forecasts?netuid=2")["subnets"], [served["subnets"][1]])

    def test_a_subnets_epochs_are_newest_first(self) -> None:
        true = [slot for slot in reversed(self.node.epochs(10, 110)) if slot["netuid"] == 3]
        served = [{"netuid": 3, **slot} for slot in self.api("subnets/3/epochs?limit=1000")["epochs"]]
        self.assertEqual([{key: slot[key] for key in true[0]} for slot in served], true)
        self.assertEqual(len(self.api("subnets/3/epochs")["epochs"]), 50)
        self.assertEqual([slot["block"] for slot in self.api("subnets/10/epochs")["epochs"]], [100, 50], "dissolved")

    def test_a_run_of_skips_is_one_event(self) -> None:
        events = [(event["block"], event["name"], event["netuid"]) for event in self.api("events")["events"]]
        self.assertEqual(events, [(110, "EpochSkipped", 3), (105, "NetworkRemoved", 10), (12, "TempoSet", 2)])
        self.assertEqual(len(self.api("events?limit=2")["events"]), 2)

    def test_validators(self) -> None:
        alice, bob = self.api("validators")["hotkeys"]
        (seat,) = alice["registrations"]
        self.assertEqual((alice["hotkey"], seat["netuid"], seat["uid"], seat["last_update_block"]), (ALICE, 1, 2, 105))
        self.assertLess(seat["joined_block"], 105)
        (true,) = self.node.commits(1, 110)
        window = {"reveal_from_block": 150, "reveal_to_block": 199}
        self.assertEqual(
            seat["pending_commits"],
            [{"block": 105, "kind": "timelocked", "round": true["round"], **window, "late": False}],
        )
        self.assertEqual(
            seat["standing"],
            {
                "will_count": False,
                "reasons": ["no_weights"],
                "act_by_block": None,
                "text": "No weights for another uid: its commit is revealed only after that epoch",
                "activity": "active",
            },
        )
        (stored,) = self.api("validators/epochs?limit=1")["registrations"][0]["epochs"]
        self.assertEqual((stored["block"], stored["mechanisms"], stored["counted_mechanisms"]), (100, 1, []))
        for key, value in seat["last_epoch"].items():
            self.assertAlmostEqual(value, stored[key], msg=key)
        self.assertEqual((alice["name"], seat["commit_reveal"], seat["weights_count_from_block"]), ("Main", True, 200))
        expected = {"hotkey": BOB, "name": None, "swaps": [], "lost_netuids": [], "registrations": []}
        self.assertEqual({key: bob[key] for key in expected}, expected)

    def test_validator_epochs_by_hotkey_and_subnet(self) -> None:
        def blocks(query: str) -> list[list[int]]:
            return [[one["block"] for one in seat["epochs"]] for seat in self.api(f"validators/epochs{query}")["registrations"]]

        self.assertEqual(blocks(""), [[100, 50]])
        self.assertEqual(blocks(f"?hotkey={ALICE}&netuid=1&limit=1"), [[100]])
        self.assertEqual(blocks(f"?hotkey={BOB}") + blocks("?netuid=2"), [])

    def test_forecasts_have_the_index_that_each_epoch_gets_and_the_pending_block(self) -> None:
        self.running.wait_indexed(self.node.set(head=self.node.call("trigger", netuid=4))["head"])
        subnets = {subnet["netuid"]: subnet for subnet in self.api("forecasts")["subnets"]}
        slots = self.node.epochs(114, self.node.advance(250))
        for netuid in (1, 2, 3, 4):
            promised = [(epoch["block"], epoch["epoch_index"]) for epoch in subnets[netuid]["epochs"]]
            true = [(slot["block"], slot["epoch_index"]) for slot in slots if slot["netuid"] == netuid]
            self.assertEqual((promised, subnets[netuid]["next_epoch_index"]), (true[:3], true[0][1]))
        self.assertEqual((subnets[1]["pending_block"], subnets[4]["pending_block"]), (None, 123))

    def test_a_bad_request_gets_the_reason(self) -> None:
        for route, status, reason in [
            ("forecasts?netuid=99", 404, "there is no subnet 99"),
            ("forecasts?netuid=x", 400, "netuid must be"),
            ("subnets/99/epochs", 404, "there is no subnet 99"),
            ("subnets/65536/epochs", 400, "netuid must be"),
            ("subnets//epochs", 400, "netuid must be"),
            ("subnets/epochs", 404, "no such route"),
            ("subnets/1/epochs?limit=0", 400, "limit must be"),
            ("events?limit=1001", 400, "limit must be"),
            ("events?limit=%ff", 400, "limit must be"),
            ("validators/epochs?hotkey=x", 404, "not watched"),
            ("validators/epochs?netuid=x", 400, "netuid must be"),
            ("validators/epochs?limit=0", 400, "limit must be"),
            ("nothing", 404, "no such route"),
        ]:
            with self.subTest(route):
                self.assertIn(reason, self.api(route, status)["error"])

    def test_status_and_forecasts_while_the_database_is_unreachable(self) -> None:
        def blocks(status: Any) -> tuple[bool, int, int]:
            return status["ready"], status["indexed_block"], status["forecast_block"]

        self.assertEqual(blocks(self.api("status")), (True, 110, 110))
        self.assertEqual(self.running.get("/readyz").status, 200)
        self.postgres.stop()
        self.node.advance(5)
        wait_until(lambda: blocks(self.api("status")) == (False, 110, 115), "the outage to show")
        self.assertEqual((self.api("forecasts")["block"], self.api("validators")["block"]), (115, 110))
        self.assertIn("database", self.api("events", 503)["error"])
        self.assertEqual((self.running.get("/healthz").status, self.running.get("/readyz").status), (200, 503))
        self.postgres.start()
        wait_until(lambda: blocks(self.api("status")) == (True, 115, 115), "the recovery to show")
        self.assertEqual(self.api("events")["events"][0]["block"], 115)


class BeforeTheFirstBlockTest(TestCase):
    def test_it_is_healthy_and_not_ready(self) -> None:
        monitor = self.monitor("--node", f"ws://127.0.0.1:{free_port()}", "--db", self.database().conninfo)
        paths = ("/healthz", "/readyz", "/api/v1/forecasts", "/api/v1/validators")
        self.assertEqual([monitor.get(path).status for path in paths], [200, 503, 503, 503])
        status = monitor.get("/api/v1/status").json()
        self.assertIn("No node answers.", status["problems"])
        self.assertIsNone(status["indexed_block"])
        self.assertEqual(monitor.metrics().value("epochwatch_ready"), 0)


if __name__ == "__main__":
    unittest.main()
