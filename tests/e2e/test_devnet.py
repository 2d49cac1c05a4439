"""The simulated node itself, on which all other tests here rely."""

import struct
import time
import unittest
import urllib.error
from typing import Any

from support import ALICE, BOB, Devnet, RpcError, TestCase, wait_until
from support.devnet import CHARLIE, DAVE, Row
from support.script import at

SYSTEM_EVENTS = "0x26aa394eea5630e07c48ae0c9558cef780d41e5e16056765bc8461851072c9d7"
LAST_RUNTIME_UPGRADE = "0x26aa394eea5630e07c48ae0c9558cef7f9cce9c888469bb1a0dceaa129672ef8"
ENTERED_UNTIL = "0xf35b44951b86069d9273a961f1e3fbeb1fd1ae5c7c15443bedf0311e151a2a4a"
SUBTENSOR = "0x658faa385070e074c85bf6b568cf0555"
IDENTITIES = SUBTENSOR + "c7cb9786b286b680ca204a6c0920ee52"
LAST_TRANSACTIONS = SUBTENSOR + "061a5536cddc3d3b3bed00eb37dee6c2"
REGISTERED_AT = SUBTENSOR + "271d29b9b717ce3d8c571f1cbc180fa2"
KEYS = SUBTENSOR + "9f99a2ce711f3a31b2fc05604c93f179"
OWNED_HOTKEYS = SUBTENSOR + "882f0d11afa27a40918e90f095800125"
PERMITS = SUBTENSOR + "56af5b07ace59da2c9d7f0d48bc93143"
WEIGHTS = SUBTENSOR + "a1e7036061f484bc3048a64b64e35ec4"
LAST_UPDATES = SUBTENSOR + "696e262a16e52255a69d8acd79354146"
INCENTIVES = SUBTENSOR + "89c69c2c416b8105d37501394f4de849"
UID_COUNT = SUBTENSOR + "a1048e9d244171852dfe8db314dc68ca"
OWNERS = SUBTENSOR + "eca6b7a1fdc9f689184ecb4f359c0518"
STAKES = SUBTENSOR + "ee25c3b5b1886863480497907f1829e6"
RATE_LIMITS = SUBTENSOR + "7e1acdaa2002f0505824e25a590c1b71"
TIMELOCKED_QUEUES = SUBTENSOR + "119e1c428ff5c7c6dac4c888a10d1443"
SALTED_QUEUES = SUBTENSOR + "9f14c8e879f1adfb03db481d61f6798c"
RESULTS = {
    "active": (SUBTENSOR + "0f41321f75df7ea5127be2db4983c8b2", "?"),
    "vtrust": (SUBTENSOR + "372b10ce520c756285796e436e44318e", "H"),
    "dividends": (SUBTENSOR + "86752d66f11480ecef37769cdd736b9b", "H"),
    "stake_weight": (SUBTENSOR + "77ad8cc9064f1da3a4455d92db4661ef", "H"),
    "emission": (SUBTENSOR + "93916af563e2313a574d6cd48caec1a5", "Q"),
}
STORED_ROUND = "0xa285cdb66e8b8524ea70b1693c7b1e05087f3dd6e0ceded0e388dd34f810a73d"
BOB_HEX = "8eaf04151687736326c9fea17e25fc5287613693c912909cb226aa4794f26a48"
ALICE_HEX = "d43593c715fdd31c61141abd04a99fd6822c8558854ccde39a5684e7a56da27d"


def read(devnet: Devnet, key: str, block: int) -> Any:
    (result,) = devnet.rpc("state_queryStorageAt", [key], devnet.rpc("chain_getBlockHash", block))
    return result["changes"][0][1]


def number(devnet: Devnet, key: str, block: int) -> int | None:
    value = read(devnet, key, block)
    return value and int.from_bytes(bytes.fromhex(value[2:]), "little")


def keys(devnet: Devnet, prefix: str, block: int) -> Any:
    return devnet.rpc("state_getKeysPaged", prefix, 1000, None, devnet.rpc("chain_getBlockHash", block))


def vector(devnet: Devnet, key: str, item: str, block: int) -> list[Any]:
    """Subnet 1's list of fewer than 64 items, each in this format of `struct`."""
    return [value for (value,) in struct.iter_unpack("<" + item, bytes.fromhex(read(devnet, key + "0100", block)[4:]))]


def by_alice(block: int, call: str, **args: Any) -> Row:
    return at(block, call, 1, hotkey=ALICE, **args)


def commit(block: int, **args: Any) -> Row:
    return by_alice(block, "commit_weights", **args)


def salted(block: int, **args: Any) -> Row:
    return by_alice(block, "commit_salted", **args)


def values(devnet: Devnet, prefix: str, block: int) -> list[str]:
    return [read(devnet, key, block) for key in keys(devnet, prefix, block)]


PLAIN = at(0, "set_commit_reveal", 1, enabled=False)
MINER = at(2, "register_hotkey", 1, hotkey=BOB, permit=False)  # at uid 3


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
        self.assertEqual([devnet.rpc("state_getRuntimeVersion", on)["specVersion"] for on in hashes], [422, 423, 483])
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

    def test_owners_make_most_of_a_storms_tempo_changes(self) -> None:
        devnet = self.devnet(scenario="storm", head=300)
        blocks = [event["block"] for event in devnet.events(0, 300) if event["name"] == "TempoSet"]
        by_owners = [
            block for block in blocks if block in [number(devnet, key, block) for key in keys(devnet, LAST_TRANSACTIONS, block)]
        ]
        self.assertTrue(len(blocks) / 2 < len(by_owners) < len(blocks), (by_owners, blocks))

    def test_a_quiet_chain_has_rare_incidents_that_leave_little_trace(self) -> None:
        last = 40_000
        devnet = self.devnet(scenario="quiet", spec=424, head=last)
        events, epochs = devnet.events(0, last), devnet.epochs(0, last)
        self.assertLess(len({event["block"] for event in events}), last / 100)
        self.assertEqual({row["cause"] for row in devnet.deferrals(0, last)}, {"tempo", "trigger"})

        slots = sorted(epochs, key=lambda slot: slot["netuid"])
        seen = set()
        for before, slot, after in zip(slots, slots[1:], slots[2:]):
            tempo = before["tempo"]
            if after["block"] - before["block"] != 2 * tempo or after["tempo"] != tempo:
                continue
            if slot["block"] != before["block"] + tempo:
                seen.add("changes that cancel" if slot["tempo"] != tempo else "other")
            elif before["outcome"] == after["outcome"] == "ran":
                seen.add((slot["outcome"], slot["cause"]))
        self.assertLessEqual({"changes that cancel", ("skipped", "tempo"), ("ran", "trigger")}, seen)

    def test_root_never_restores_a_tempo_on_a_quiet_chain(self) -> None:
        events = self.devnet(scenario="quiet", spec=400, subnets=2, head=20_000).events(0, 20_000)
        changes = [tuple(event["args"].values()) for event in events if event["name"] == "TempoSet"]
        self.assertGreater(len(changes), 20)
        self.assertEqual(len(set(changes)), len(changes))

    def test_a_branch_shares_only_the_genesis_block(self) -> None:
        devnet = self.devnet()
        pairs = zip(devnet.blocks(0, 2), self.peer(devnet, branch=1).blocks(0, 2))
        self.assertEqual([ours["hash"] == theirs["hash"] for ours, theirs in pairs], [True, False, False])

    def test_halts_delay_later_blocks_and_leave_the_first_head_its_time(self) -> None:
        devnet = self.devnet(head=3, head_time_ms=1_000_000, halt=["2:100", "4:50"])
        self.assertEqual([block["time_ms"] // 1000 for block in devnet.blocks(1, 5)], [876, 988, 1000, 1062, 1074])

    def test_safe_mode_filters_owners_calls_and_commits_up_to_its_last_block(self) -> None:
        script = [at(1, "register_hotkey", 1, hotkey=ALICE), {"block": 3, "call": "set_safe_mode", "until": 5}]
        for block in 5, 6:
            script += [at(block, "commit_weights", 1, hotkey=ALICE), at(block, "set_tempo", 2, tempo=400, checked=True)]
        devnet = self.devnet(script=script)
        self.assertEqual([(call["block"], call["error"]) for call in devnet.refusals(0, 10)], [(5, "CallFiltered")] * 2)
        self.assertEqual([number(devnet, ENTERED_UNTIL, block) for block in (2, 3, 5, 6)], [None, 5, 5, None])

    def test_a_dissolution_removes_the_subnets_keys_unless_they_linger(self) -> None:
        script = [at(3, "register_subnet", 1), *(by_alice(4, call) for call in ("register_hotkey", "commit_salted")), commit(4)]
        devnet = self.devnet(subnets=0, script=[*script, at(5, "dissolve_subnet", 1)])
        accounts = {*keys(devnet, OWNERS, 5), *keys(devnet, OWNED_HOTKEYS, 5)}
        left = set(keys(devnet, SUBTENSOR, 5)) - set(keys(devnet, SUBTENSOR, 2)) - accounts
        self.assertEqual({key: number(devnet, key, 5) for key in left}, {RATE_LIMITS + "02": 3})
        devnet = self.devnet(script=[*script, at(5, "dissolve_subnet", 1, linger=True)])
        self.assertEqual(number(devnet, REGISTERED_AT + "0100", 6), 3)

    def test_an_identity_and_the_commit_event_can_be_spoiled(self) -> None:
        script = [at(1, call, 1, hotkey=ALICE) for call in ("register_hotkey", "commit_weights")]
        devnet = self.devnet(script=[*script, at(2, "break_identity", 1)])
        self.assertEqual([read(devnet, key, 2) for key in keys(devnet, IDENTITIES, 2)], ["0x28" + b"Unf".hex()])
        odd = self.peer(devnet, odd_commit_event=True)
        self.assertIn(ALICE_HEX + "0100", read(devnet, SYSTEM_EVENTS, 1))
        self.assertNotIn(ALICE_HEX + "0100", read(odd, SYSTEM_EVENTS, 1))

    def test_the_demo_shows_its_incidents_within_160_blocks(self) -> None:
        devnet = self.devnet(scenario="demo", block_ms=0)
        first, last = devnet.head, devnet.advance(160)
        events = {event["name"]: event for event in devnet.events(first, last)}
        self.assertEqual(set(events), {"TempoSet", "EpochTriggered", "EpochDeferred", "EpochSkipped"})
        skipped = events["EpochSkipped"]
        later = devnet.epochs(skipped["block"] + 1, last)
        self.assertIn((skipped["args"]["netuid"], "ran"), [(epoch["netuid"], epoch["outcome"]) for epoch in later])

    def test_the_demo_has_calm_history_and_validators_with_every_kind_of_trouble(self) -> None:
        devnet = self.devnet(scenario="demo", block_ms=0)
        first, last = devnet.head, devnet.advance(800)
        old = devnet.events(1, first - 1000)
        self.assertEqual({event["name"] for event in old}, {"TempoSet", "EpochTriggered", "EpochDeferred", "EpochSkipped"})
        self.assertLess(len({event["block"] for event in old}), first / 500)
        self.assertEqual(devnet.refusals(0, last), [])

        self.assertEqual(
            {(row["hotkey"], row["netuid"], row["reason"] or row["status"]) for row in devnet.commits(first, last)}
            - {(ALICE, netuid, "pending") for netuid in (1, 5, 9)}
            - {(CHARLIE, 14, "pending")},
            {(ALICE, 1, "revealed"), (ALICE, 1, "rejected"), (ALICE, 1, "expired"), (ALICE, 5, "revealed")}
            | {(ALICE, 5, "version_key"), (ALICE, 9, "revealed"), (ALICE, 9, "superseded")}
            | {(BOB, 14, "swapped"), (CHARLIE, 14, "revealed")},
        )
        results = devnet.validator_epochs(first, last)
        self.assertEqual({row["netuid"] for row in results if not row["counted"]}, {12})
        self.assertEqual({row["netuid"] for row in results if row["vtrust"] < 30_000}, {8, 9})
        self.assertEqual(number(devnet, STORED_ROUND, first + 200), number(devnet, STORED_ROUND, first + 230))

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


class ValidatorTest(TestCase):
    def chain(self, *script: Row, **flags: Any) -> Devnet:
        """Alice has uid 2 on the one subnet, whose epochs are in blocks 50, 100 and so on."""
        script = (by_alice(1, "register_hotkey"), *script)
        return self.devnet(**{"subnets": 1, "tempo": 50, "head": 200, "script": list(script), **flags})

    def endings(self, *script: Row, **flags: Any) -> list[tuple[Any, ...]]:
        commits = self.chain(*script, **flags).commits(0, 200)
        return [(row["status"], row["settled_block"], row["reason"]) for row in commits]

    def test_the_stored_round_follows_the_time_unless_drand_stalls(self) -> None:
        devnet = self.chain(at(2, "stall_drand", blocks=2), head=5, head_time_ms=(1_692_803_367 + 60) * 1000)
        self.assertEqual([number(devnet, STORED_ROUND, block) for block in range(5)], [1, 5, 5, 5, 17])

    def test_how_a_commit_ends(self) -> None:
        def deferred(after: int, last: int) -> list[Row]:
            return [at(after, "set_max_epochs", max_epochs=0), at(last, "set_max_epochs", max_epochs=2)]

        two, one = at(2, "set_mechanisms", 1, count=2), at(30, "set_mechanisms", 1, count=1)
        swap = by_alice(30, "swap_hotkey", new_hotkey=BOB)
        for script, ending in [
            ([commit(20)], ("revealed", 53, None)),
            ([commit(49)], ("revealed", 53, None)),
            ([commit(50)], ("revealed", 103, None)),
            ([commit(200)], ("pending", None, None)),
            ([commit(20, late=46)], ("revealed", 99, None)),
            ([commit(20, late=47)], ("missed", 100, "expired")),
            ([commit(20, reveal=False)], ("missed", 53, "rejected")),
            ([commit(20), at(50, "stall_drand", blocks=10)], ("revealed", 61, None)),
            ([commit(20), at(21, "set_tempo", 1, tempo=5)], ("missed", 27, "expired")),
            ([commit(20), at(21, "set_tempo", 1, tempo=60)], ("revealed", 62, None)),  # after the safety net, in 61
            ([at(2, "set_reveal_period", 1, epochs=2), commit(20)], ("revealed", 103, None)),
            ([commit(20), at(52, "set_version_key", 1, version_key=7)], ("missed", 53, "version_key")),
            ([at(10, "set_version_key", 1, version_key=7), commit(20)], ("revealed", 53, None)),
            ([commit(20), by_alice(30, "set_stake", stake=0)], ("missed", 53, "no_permit")),
            ([commit(20), by_alice(30, "deregister_hotkey")], ("void", 30, "deregistered")),
            ([commit(20), swap], ("void", 30, "swapped")),
            ([commit(20), at(30, "register_subnet", 1)], ("void", 30, "dissolved")),
            ([commit(20), at(30, "trim", 1, count=2)], ("void", 30, "deregistered")),
            ([commit(20), by_alice(30, "deregister_hotkey"), by_alice(40, "register_hotkey")], ("revealed", 53, None)),
            ([commit(20, uids=[3])], ("missed", 53, "invalid_uid")),
            ([commit(20), at(51, "set_stake_threshold", stake=10**6)], ("missed", 53, "no_stake")),
            ([two, commit(20, mechanism=1), one], ("void", 30, "mechanism_removed")),
            ([commit(20), by_alice(21, "delay_reveal", blocks=60)], ("revealed", 113, None)),
            ([commit(20), *deferred(49, 57)], ("revealed", 58, None)),
            ([commit(20, late=47), *deferred(99, 104)], ("missed", 105, "expired")),
            ([salted(20), by_alice(49, "reveal_salted"), by_alice(50, "reveal_salted")], ("revealed", 50, None)),
            ([salted(20), by_alice(100, "reveal_salted")], ("missed", 100, "expired")),
            ([salted(20), *deferred(99, 104)], ("missed", 100, "expired")),
            ([salted(20), swap, at(60, "reveal_salted", 1, hotkey=BOB)], ("revealed", 60, None)),
            ([two, salted(20, mechanism=1), one], ("void", 30, "mechanism_removed")),
        ]:
            with self.subTest(script):
                self.assertEqual(self.endings(*script), [ending])

    def test_a_single_reveal_drops_earlier_salted_commits_and_a_batch_does_not(self) -> None:
        revealed, expired = ("revealed", 60, None), ("missed", 100, "expired")
        for reveal, endings, queued in [
            (by_alice(60, "reveal_salted", commit_blocks=[20]), [("superseded", 60, None), revealed, expired], 1),
            (by_alice(60, "batch_reveal_salted", commit_blocks=[20, 30]), [expired, revealed, revealed], 1),
            (by_alice(60, "batch_reveal_salted"), [revealed] * 3, 0),
        ]:
            with self.subTest(reveal):
                script = [salted(10), salted(20), salted(30), reveal]
                self.assertEqual(self.endings(*script), endings)
                self.assertEqual(len(values(self.chain(*script), SALTED_QUEUES, 200)), queued)

    def test_the_queues_are_in_storage(self) -> None:
        devnet = self.chain(commit(60), salted(61), by_alice(70, "swap_hotkey", new_hotkey=BOB))
        timelocked, _ = devnet.commits(0, 200)
        (key,) = keys(devnet, TIMELOCKED_QUEUES, 102)
        self.assertTrue(key.endswith(struct.pack("<Q", 1).hex()), "the key ends in the epoch")
        self.assertEqual(
            struct.unpack("<B32sQ33xQ", bytes.fromhex(read(devnet, key, 102)[2:])),
            (4, bytes.fromhex(ALICE_HEX), 60, timelocked["round"]),
        )
        self.assertEqual([len(keys(devnet, TIMELOCKED_QUEUES, block)) for block in (59, 60, 103)], [0, 1, 0])
        self.assertEqual([key[-64:] for block in (69, 70) for key in keys(devnet, SALTED_QUEUES, block)], [ALICE_HEX, BOB_HEX])
        (queue,) = values(devnet, SALTED_QUEUES, 70)
        self.assertEqual(struct.unpack("<B32xQQQ", bytes.fromhex(queue[2:])), (4, 1, 61, 0))

    def test_why_weights_do_not_count(self) -> None:
        owner, burn = by_alice(2, "set_owner_hotkey"), by_alice(40, "set_weights", self_weight=True)
        weights, poor = by_alice(40, "set_weights"), at(45, "set_stake_threshold", stake=10**6)
        replace = at(30, "deregister_hotkey", 1, hotkey=BOB)
        for script, spec, reasons in [
            ([PLAIN, burn], 424, ["no_weights"]),
            ([PLAIN, owner, burn], 251, ["no_weights"]),
            ([PLAIN, owner, burn], 252, []),
            ([PLAIN, weights, poor], 424, ["no_permit", "no_stake"]),
            ([PLAIN, owner, weights, poor], 400, ["no_permit", "no_stake"]),
            ([PLAIN, owner, weights, poor], 401, []),
            ([PLAIN, MINER, by_alice(20, "set_weights", uids=[3]), replace], 424, ["no_weights"]),
            ([PLAIN, MINER, by_alice(20, "set_weights", uids=[1, 3]), replace], 424, []),
            ([MINER, commit(20, uids=[3]), replace], 424, ["masked"]),
            ([MINER, commit(20, uids=[3]), replace, commit(60)], 424, []),
            ([MINER, commit(20, uids=[3]), commit(51), {**replace, "block": 52}, commit(60)], 424, ["masked"]),
            ([MINER, commit(20, uids=[3]), salted(51), {**replace, "block": 52}, commit(60)], 424, ["masked"]),
        ]:
            with self.subTest(script, spec=spec):
                (second_epoch,) = self.chain(*script, spec=spec).validator_epochs(60, 110)
                self.assertEqual((second_epoch["reasons"], second_epoch["counted"]), ([reasons], not reasons))

    def test_emission_is_too_low_with_several_mechanisms(self) -> None:
        script = [PLAIN, at(2, "set_cutoff_factor", 1, factor_milli=800), at(2, "set_mechanisms", 1, count=2)]
        script += [by_alice(block, "set_weights", mechanism=1) for block in (40, 90, 140)]
        script += [at(60, "set_emission_split", 1, split=[49151, 16384]), at(110, "set_consensus", 1, consensus="Null")]
        devnet = self.chain(*script)
        self.assertIsNone(read(devnet, LAST_UPDATES + "0110", 39))
        equal, split, null = devnet.validator_epochs(0, 150)
        self.assertEqual((equal["counted_mechanisms"], equal["reasons"]), ([1], [["inactive", "no_weights"], []]))
        for row, factor in (equal, 2), (split, 4), (null, 1):
            self.assertAlmostEqual(row["earned"] / row["emission"], factor, places=3)
        self.assertEqual([len(value) for value in values(devnet, INCENTIVES, 50)], [len("0x0c") + 3 * 4] * 2)

    def test_a_mechanism_on_which_no_weights_count_pays_by_stake(self) -> None:
        devnet = self.chain(at(2, "set_mechanisms", 1, count=2, strangers=False))
        (row,) = devnet.validator_epochs(0, 50)
        self.assertEqual((row["counted"], row["dividends"], row["earned"]), (False, 0, 820_000_000 * 50 // 2))
        self.assertEqual(read(devnet, INCENTIVES + "0110", 50), "0x0c" + "0000" * 3)

    def test_a_trim_renumbers_uids_weights_and_results(self) -> None:
        script = [PLAIN, MINER, at(3, "register_hotkey", 1, hotkey=DAVE), at(40, "set_weights", 1, hotkey=DAVE, uids=[3])]
        for trim in {"count": 4}, {"uids": [2]}:  # Alice has set no weights, and so is paid least
            devnet = self.chain(*script, at(50, "trim", 1, **trim))
            rows = devnet.validator_epochs(0, 50)
            self.assertEqual([(row["uid"], row["erased"]) for row in rows], [(2, True), (3, False), (4, False)])
            self.assertEqual(vector(devnet, *RESULTS["emission"], 50)[2:], [row["emission"] for row in rows[1:]])
            self.assertEqual([number(devnet, UID_COUNT + "0100", block) for block in (49, 50)], [5, 4])
            self.assertEqual([read(devnet, KEYS + seat, 50) for seat in ("01000200", "01000400")], ["0x" + BOB_HEX, None])
            self.assertEqual([read(devnet, WEIGHTS + seat, 50) for seat in ("01000300", "01000400")], ["0x040200ffff", None])

    def test_every_hotkey_has_a_coldkey_and_a_stake(self) -> None:
        script = [at(2, "add_validators", 1, count=2, coldkey=BOB), by_alice(3, "set_stake", stake=7)]
        devnet = self.chain(*script, by_alice(4, "swap_hotkey", new_hotkey=BOB))
        coldkeys = {key[-64:]: read(devnet, key, 4) for key in keys(devnet, OWNERS, 4)}
        self.assertEqual((len(coldkeys), len(set(coldkeys.values()))), (6, 4))
        self.assertEqual(coldkeys[BOB_HEX], coldkeys[ALICE_HEX])
        stakes = {key[-68:-4]: number(devnet, key, 4) for key in keys(devnet, STAKES, 4)}
        self.assertEqual((len(stakes), stakes[BOB_HEX]), (5, 7 * 10**9))

    def test_a_commit_on_the_legacy_grid(self) -> None:
        self.assertEqual(self.endings(commit(47), commit(48), spec=400), [("revealed", 52, None), ("revealed", 103, None)])

    def test_fast_blocks_reveal_within_half_a_round_of_the_aim(self) -> None:
        for shift_ms in 0, 1000, 2000:
            ((status, block, _),) = self.endings(commit(20, late=10), block_ms=250, head_time_ms=1_800_000_000_000 + shift_ms)
            self.assertEqual(status, "revealed")
            self.assertAlmostEqual(block, 63, delta=6)

    def test_a_null_subnet_keeps_an_epochs_last_commit(self) -> None:
        self.assertEqual(
            self.endings(at(2, "set_consensus", 1, consensus="Null"), commit(20), commit(30), commit(51)),
            [("superseded", 30, None), ("revealed", 53, None), ("revealed", 103, None)],
        )

    def test_who_counts_at_an_epoch(self) -> None:
        plain = [PLAIN, by_alice(40, "set_weights")]
        null, cutoff = at(2, "set_consensus", 1, consensus="Null"), at(2, "set_cutoff_factor", 1, factor_milli=1199)
        for script, counted in [
            (plain, [True, True]),
            ([plain[0], by_alice(50, "set_weights")], [False, True]),
            ([*plain, by_alice(60, "set_weights", self_weight=True)], [True, False]),
            ([*plain, by_alice(50, "set_permit", permit=False)], [True, False]),
            ([*plain, by_alice(60, "set_stake", stake=0)], [True, False]),
            ([*plain, at(2, "set_cutoff_factor", 1, factor_milli=1200)], [True, True]),
            ([*plain, cutoff], [True, False]),
            ([*plain, cutoff, null], [True, True]),
            ([*plain, null, by_alice(45, "set_stake", stake=5000)], [False, False]),
            ([commit(20)], [False, True]),
            ([commit(5), at(10, "set_tempo", 1, tempo=60)], [False]),  # the safety net comes before the reveal
        ]:
            with self.subTest(script):
                self.assertEqual([row["counted"] for row in self.chain(*script).validator_epochs(0, 100)], counted)

    def test_storage_holds_each_epochs_results(self) -> None:
        script = [at(2, "add_validators", 1, count=3), commit(20), by_alice(120, "set_vtrust", vtrust=1234)]
        devnet = self.chain(*script, at(160, "set_consensus", 1, consensus="Null"))
        rows = devnet.validator_epochs(0, 200)
        for row in rows:
            stored = {name: vector(devnet, *item, row["block"])[2] for name, item in RESULTS.items()}
            self.assertEqual(stored, {name: row[name] for name in RESULTS})
        self.assertEqual([min(row["vtrust"], 50_000) for row in rows], [0, 50_000, 1234, 0])
        self.assertEqual([row["emission"] > 0 for row in rows], [False, True, True, True])
        self.assertEqual([sum(vector(devnet, PERMITS, "?", block)) for block in (199, 200)], [5, 1])
        self.assertEqual([read(devnet, WEIGHTS + "01000200", block) for block in (52, 53)], [None, "0x080000ffff0100ffff"])

    def test_a_registration_in_the_epochs_block_clears_the_uid(self) -> None:
        devnet = self.chain(commit(20), by_alice(100, "deregister_hotkey"))
        row = devnet.validator_epochs(100, 200)[-1]
        self.assertEqual((row["block"], row["counted"], row["erased"]), (100, True, True))
        self.assertEqual(vector(devnet, *RESULTS["emission"], 100)[2], 0)
        self.assertIsNone(read(devnet, WEIGHTS + "01000200", 100))

    def test_a_swap_moves_one_uid_or_all(self) -> None:
        script = [at(1, "register_on_root", hotkey=ALICE, coldkey=DAVE)]
        script += [at(1, "register_hotkey", netuid, hotkey=ALICE) for netuid in (1, 2)]
        script += [at(1, "register_hotkey", 1, hotkey=CHARLIE), at(2, "swap_hotkey", hotkey=ALICE, new_hotkey=CHARLIE)]
        for netuid, seats, owned in [
            (1, [ALICE_HEX, BOB_HEX, ALICE_HEX], "0x08" + ALICE_HEX + BOB_HEX),
            (None, [BOB_HEX] * 3, "0x04" + BOB_HEX),
        ]:
            devnet = self.devnet(script=[*script, at(3, "swap_hotkey", netuid, hotkey=ALICE, new_hotkey=BOB)])
            self.assertEqual([call["block"] for call in devnet.refusals(0, 10)], [2])
            self.assertEqual([read(devnet, KEYS + seat, 3)[2:] for seat in ("00000000", "01000200", "02000200")], seats)
            self.assertIn(owned, [read(devnet, key, 3) for key in keys(devnet, OWNED_HOTKEYS, 3)])
            self.assertIn(ALICE_HEX + BOB_HEX, read(devnet, SYSTEM_EVENTS, 3))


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

    def test_health_can_say_syncing_or_be_refused(self) -> None:
        devnet = self.devnet(syncing=True)
        self.assertTrue(devnet.rpc("system_health")["isSyncing"])
        devnet.set(syncing=False)
        self.assertFalse(devnet.rpc("system_health")["isSyncing"])
        devnet.set(refuse_health=True)
        with self.assertRaisesRegex(RpcError, "-32601"):
            devnet.rpc("system_health")

    def test_refusals_have_their_codes_and_words(self) -> None:
        for fault, words in [
            ({"error_code": -32050}, "-32050: busy"),
            ({"error_code": 4001}, "4001: .*Header was not found"),
            ({"max_keys": 1}, "-32008: Response is too big"),
            ({"max_request_bytes": 150}, "-32007"),
        ]:
            with self.subTest(fault), self.assertRaisesRegex(RpcError, words):
                self.devnet(**fault).rpc("state_queryStorageAt", [SYSTEM_EVENTS, LAST_RUNTIME_UPGRADE])

    def test_old_state_costs_the_budget_by_the_key(self) -> None:
        devnet = self.devnet(head=300, budget=3, budget_refill=0, budget_code=32000)
        both = ("state_queryStorageAt", [SYSTEM_EVENTS, LAST_RUNTIME_UPGRADE])
        old, recent = devnet.rpc("chain_getBlockHash", [44, 45])
        devnet.rpc(*both, old)
        with self.assertRaisesRegex(RpcError, "-32000: Historical work"):
            devnet.rpc(*both, old)
        devnet.rpc(*both, recent)
        read(devnet, SYSTEM_EVENTS, 44)
        devnet.set(budget_refill=1_000_000_000)
        devnet.rpc(*both, old)
        self.assertEqual(devnet.stats()["storage_keys"], 7)

    def test_odd_replies_come_as_often_as_asked(self) -> None:
        devnet = self.devnet(script=[at(3, "register_subnet", 1)], empty_keys=1, null_values=1)
        self.assertEqual([len(keys(devnet, REGISTERED_AT, 5)) for _ in range(2)], [0, 1])
        self.assertEqual([number(devnet, REGISTERED_AT + "0100", 5) for _ in range(2)], [None, 3])

    def test_a_wiped_node_knows_nothing_above_its_head(self) -> None:
        devnet = self.devnet(head=100, served_head=20)
        hashes = [block["hash"] for block in devnet.blocks(0, 100)]
        self.assertEqual(devnet.rpc("chain_getFinalizedHead"), hashes[20])
        self.assertEqual(devnet.rpc("chain_getBlockHash", [22, 23]), [hashes[22], None])
        with self.assertRaisesRegex(RpcError, "4001"):
            devnet.rpc("state_queryStorageAt", [SYSTEM_EVENTS], hashes[23])
        devnet.set(served_head=0)
        self.assertEqual(devnet.rpc("chain_getFinalizedHead"), hashes[100])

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
