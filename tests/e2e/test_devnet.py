"""The simulated node itself, on which all other tests here rely."""

import time
import unittest
import urllib.error
from typing import Any

from support import ALICE, Devnet, RpcError, TestCase, wait_until

SYSTEM_EVENTS = "0x26aa394eea5630e07c48ae0c9558cef780d41e5e16056765bc8461851072c9d7"
LAST_RUNTIME_UPGRADE = "0x26aa394eea5630e07c48ae0c9558cef7f9cce9c888469bb1a0dceaa129672ef8"


def read(devnet: Devnet, key: str, block: int) -> Any:
    (result,) = devnet.rpc("state_queryStorageAt", [key], devnet.rpc("chain_getBlockHash", block))
    return result["changes"][0][1]


class ChainTest(TestCase):
    def test_the_cap_defers_subnets_that_are_due_together(self) -> None:
        epochs = self.devnet(subnets=3, tempo=20, head=25).epochs(0, 25)
        self.assertEqual(
            [(epoch["netuid"], epoch["block"], epoch["due_block"]) for epoch in epochs],
            [(1, 20, 20), (2, 20, 20), (3, 21, 20)],
        )

    def test_a_call_takes_effect_in_the_block_that_it_names(self) -> None:
        devnet = self.devnet(head=10)
        block = devnet.call("trigger", netuid=2)
        devnet.call("trigger", netuid=3, checked=True)
        head = devnet.advance(20)
        self.assertEqual(block, 13)
        self.assertEqual([(epoch["block"], epoch["cause"]) for epoch in devnet.epochs(0, head)], [(23, "trigger")])
        self.assertEqual([call["error"] for call in devnet.refusals(0, head)], ["DynamicTempoBlockedByCommitReveal"])
        with self.assertRaisesRegex(RpcError, "takes no temp"):
            devnet.call("set_tempo", netuid=1, temp=5)

    def test_weights_follow_the_subnets_mode(self) -> None:
        calls = ["register_hotkey", "commit_weights", "set_weights"]
        script = [{"block": 2, "call": call, "netuid": 1, "hotkey": ALICE} for call in calls]
        refusals = self.devnet(script=script).refusals(0, 10)
        self.assertEqual([(call["call"], call["error"]) for call in refusals], [("set_weights", "CommitRevealEnabled")])

    def test_peers_serve_one_chain_and_another_seed_another(self) -> None:
        devnet = self.devnet(scenario="storm", head=300)
        peer = self.peer(devnet)
        self.assertEqual(peer.blocks(0, 300), devnet.blocks(0, 300))
        self.assertEqual(peer.events(0, 300), devnet.events(0, 300))
        self.assertNotEqual(self.peer(devnet, seed=2).genesis_hash, devnet.genesis_hash)

    def test_an_upgrade_is_reported_one_block_before_it_executes(self) -> None:
        devnet = self.devnet(spec=422, upgrade=["5:423", "7:483"])
        hashes = devnet.rpc("chain_getBlockHash", [4, 5, 7])
        self.assertEqual([devnet.rpc("state_getRuntimeVersion", at)["specVersion"] for at in hashes], [422, 423, 483])
        before, during, after = (read(devnet, LAST_RUNTIME_UPGRADE, block) for block in (4, 5, 6))
        self.assertEqual(before, during)
        self.assertNotEqual(during, after)

    def test_a_storm_has_every_event_cause_and_outcome(self) -> None:
        devnet = self.devnet(scenario="storm", head=1000)
        epochs = devnet.epochs(0, 1000)
        self.assertEqual({epoch["cause"] for epoch in epochs}, {"tempo", "trigger", "safety_net"})
        self.assertEqual({epoch["outcome"] for epoch in epochs}, {"ran", "skipped"})
        self.assertGreater(max(epoch["netuid"] for epoch in epochs), 255)
        self.assertEqual(len({event["name"] for event in devnet.events(0, 1000)}), 11)

    def test_the_demo_shows_its_incidents_within_160_blocks(self) -> None:
        devnet = self.devnet(scenario="demo", block_ms=0)
        first, last = devnet.head, devnet.advance(160)
        events = {event["name"]: event for event in devnet.events(first, last)}
        self.assertEqual(set(events), {"TempoSet", "EpochTriggered", "EpochDeferred", "EpochSkipped"})
        skipped = events["EpochSkipped"]
        later = devnet.epochs(skipped["block"] + 1, last)
        self.assertIn((skipped["args"]["netuid"], "ran"), [(epoch["netuid"], epoch["outcome"]) for epoch in later])

    def test_a_paced_chain_follows_the_clock_until_it_is_ended(self) -> None:
        devnet = self.devnet(block_ms=20)
        wait_until(lambda: devnet.head >= 20)
        self.assertAlmostEqual(devnet.blocks(20, 20)[0]["time_ms"] / 1000, time.time(), delta=10)
        self.assertEqual(devnet.terminate(), 0)

    def test_tls(self) -> None:
        certificate = self.authority().issue()
        devnet = self.devnet(cert=certificate.cert, key=certificate.key)
        self.assertTrue(devnet.url.startswith("wss://"))
        self.assertEqual(devnet.rpc("chain_getBlockHash", 0), devnet.genesis_hash)


class FaultTest(TestCase):
    def test_old_state_is_discarded(self) -> None:
        for devnet in self.devnet(head=2100, keep=100), self.devnet(head=2100, history=45):
            self.assertIsNotNone(read(devnet, LAST_RUNTIME_UPGRADE, 2001))
            with self.assertRaisesRegex(RpcError, "4003.*State already discarded"):
                read(devnet, SYSTEM_EVENTS, 2000)

    def test_a_request_during_a_named_wait_is_counted(self) -> None:
        devnet = self.devnet(rate=1, rate_form="-32029:retryAfter", retry_after_ms=30_000)
        with self.assertRaises(RpcError) as refusal:
            for _ in range(10):
                devnet.rpc("chain_getFinalizedHead")
        self.assertEqual((refusal.exception.code, refusal.exception.data), (-32029, {"retryAfter": 30}))
        self.assertEqual(devnet.stats()["early_requests"], 0)
        time.sleep(0.3)
        devnet.set(rate=0)
        devnet.rpc("chain_getFinalizedHead")
        self.assertEqual(devnet.stats()["early_requests"], 1)

    def test_http_429_names_its_wait(self) -> None:
        devnet = self.devnet(rate=1, rate_form="http429", retry_after_ms=1500)
        with self.assertRaises(urllib.error.HTTPError) as refusal:
            for _ in range(10):
                devnet.rpc("chain_getFinalizedHead")
        with refusal.exception as reply:
            self.assertEqual((reply.code, reply.headers["Retry-After"]), (429, "2"))

    def test_faults_spare_the_controls_and_are_counted(self) -> None:
        devnet = self.devnet()
        whole = read(devnet, SYSTEM_EVENTS, 5)
        devnet.set(cut_events_at=5)
        self.assertLess(len(read(devnet, SYSTEM_EVENTS, 5)), len(whole))
        devnet.set(drop_every=1)
        with self.assertRaises(OSError):
            devnet.rpc("chain_getFinalizedHead")
        fired = {name: count for name, count in devnet.stats()["fired"].items() if count}
        self.assertEqual(fired, {"cut_events_at": 1, "drop_every": 1})


if __name__ == "__main__":
    unittest.main()
