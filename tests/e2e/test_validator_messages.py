"""What the webhook tells a validator: one message an incident, and none without one."""

import unittest
from typing import Any

from support import ALICE, BOB, wait_until
from support.script import at
from support.watching import REGISTER, commit
from support.webhook_case import WebhookCase

# Two tempos: near from 25 blocks before it.
SHORT_CUTOFF = at(1, "set_cutoff_factor", 1, factor_milli=2000)


class ValidatorMessagesTest(WebhookCase):
    def messages(self, *script: Any, stops: tuple[int, ...], watch: str = f"Main={ALICE}") -> list[tuple[str, int]]:
        """Follows the chain to each stop, with a restart at the first."""
        self.set_up(*script)
        monitor = self.start("--watch", watch)
        for block in stops:
            self.follow(monitor, block)
            if block == stops[0]:
                self.delivered()
                monitor.terminate()
                monitor = self.start("--watch", watch)
        return sorted(((kind, block) for kind, _, block in self.summary()), key=lambda message: message[::-1])

    def text_of(self, kind: str) -> str:
        (text,) = (message["text"] for message in self.delivered() if message["type"] == kind)
        return str(text)

    def test_near_the_cutoff_inactive_and_active_again(self) -> None:
        self.assertEqual(
            self.messages(SHORT_CUTOFF, REGISTER, commit(160), stops=(90, 106, 107, 200)),
            [("validator_near_cutoff", 81), ("validator_inactive", 106), ("validator_active_again", 160)],
        )
        self.assertIn(f"Main ({ALICE}) as inactive from block 106", self.text_of("validator_near_cutoff"))
        self.assertIn("first count at the epoch in block 200", self.text_of("validator_inactive"))

    def test_weights_in_time_end_a_warning_without_a_word_and_the_next_lapse_is_news(self) -> None:
        self.assertEqual(
            self.messages(SHORT_CUTOFF, REGISTER, commit(90), stops=(85, 170)),
            [("validator_near_cutoff", 81), ("validator_near_cutoff", 166)],
        )

    def test_a_lower_cutoff_can_make_it_inactive_at_once(self) -> None:
        lower = at(70, "set_cutoff_factor", 1, factor_milli=1000)
        self.assertEqual(self.messages(REGISTER, lower, stops=(70, 120)), [("validator_inactive", 70)])

    def test_inactivity_is_no_news_on_a_null_subnet_or_without_a_permit(self) -> None:
        null = [at(0, "set_consensus", 1, consensus="Null"), SHORT_CUTOFF, REGISTER, commit(150), commit(151)]
        miner = [
            at(1, "set_cutoff_factor", 2, factor_milli=2000),
            at(5, "register_hotkey", 2, hotkey=ALICE, permit=False),
        ]
        self.assertEqual(self.messages(*null, *miner, stops=(110, 260)), [])

    def test_a_lost_permit_is_told_once_for_all_mechanisms_and_ends_the_warnings(self) -> None:
        no_stake = at(20, "set_stake", 1, hotkey=ALICE, stake=0)
        script = [SHORT_CUTOFF, at(1, "set_mechanisms", 1, count=2), REGISTER, no_stake]
        self.assertEqual(self.messages(*script, stops=(50, 160)), [("permit_lost", 50)])

    def test_a_deregistration_and_a_dissolved_subnet_void_their_commits_in_silence(self) -> None:
        seats = [REGISTER, at(5, "register_hotkey", 2, hotkey=ALICE), commit(12), commit(12, 2)]
        losses = [at(20, "deregister_hotkey", 1, hotkey=ALICE), at(30, "dissolve_subnet", 2)]
        self.assertEqual(self.messages(*seats, *losses, stops=(25, 110)), [("deregistered", 20), ("deregistered", 30)])
        evicted, dissolved = (message["text"] for message in self.delivered())
        self.assertIn("until it registers again", evicted)
        self.assertIn("the subnet is dissolved", dissolved)

    def test_a_swap_is_no_deregistration_and_the_new_key_has_the_name(self) -> None:
        seats = [REGISTER, at(5, "register_hotkey", 2, hotkey=ALICE), commit(12)]
        after = [at(20, "swap_hotkey", hotkey=ALICE, new_hotkey=BOB), commit(21, hotkey=BOB, reveal=False)]
        self.assertEqual(
            self.messages(*seats, *after, stops=(20, 110)), [("hotkey_swapped", 20), ("reveal_missed", 53)]
        )
        self.assertIn(f"Main ({BOB})", self.text_of("reveal_missed"))

    def test_a_subnets_settings_are_told_once_for_all_its_hotkeys_and_only_where_one_has_a_seat(self) -> None:
        script = [REGISTER, at(5, "register_hotkey", 1, hotkey=BOB)]
        for netuid in (1, 2):
            script += [
                at(20, "set_version_key", netuid, version_key=7),
                at(21, "set_reveal_period", netuid, epochs=2),
                at(22, "set_immunity_period", netuid, immunity_period=99),
                at(30, "set_reveal_period", netuid, epochs=2),
                at(30, "set_immunity_period", netuid, immunity_period=99),
            ]
        self.assertEqual(
            self.messages(*script, stops=(21, 60), watch=f"{ALICE},{BOB}"),
            [("version_key_changed", 20), ("reveal_period_changed", 21), ("immunity_changed", 22)],
        )

    def test_commits_that_a_version_key_fails_make_one_message_which_names_it(self) -> None:
        script = [REGISTER, commit(12), commit(15), at(20, "set_version_key", 1, version_key=7)]
        self.assertEqual(self.messages(*script, stops=(53, 110)), [("version_key_changed", 20), ("reveal_missed", 53)])
        self.assertRegex(self.text_of("reveal_missed"), "2 times, first at block 12: its version key has changed")

    def test_a_late_round_is_told_when_it_is_foreseen_and_when_it_expires(self) -> None:
        self.assertEqual(
            self.messages(REGISTER, commit(12, late=60), stops=(12, 30, 60, 110)),
            [("reveal_late", 12), ("reveal_missed", 100)],
        )

    def test_a_stall_of_drand_is_one_incident_however_many_commits_it_costs(self) -> None:
        seats = [REGISTER, at(5, "register_hotkey", 2, hotkey=ALICE), commit(12), commit(12, 2), commit(60)]
        stalled, resumed = self.messages(*seats, at(40, "stall_drand", blocks=120), stops=(70, 210))
        self.assertEqual((stalled[0], resumed), ("drand_stalled", ("drand_resumed", 160)))
        self.assertEqual(self.db.value("select count(*) from epochwatch.weight_commits where status = 'missed'"), 3)

    def test_what_happened_in_a_long_outage_and_still_holds_is_told(self) -> None:
        """The blocks are old by then, but the validator is still out."""
        self.set_up(
            SHORT_CUTOFF,
            REGISTER,
            at(5, "register_hotkey", 2, hotkey=ALICE),
            at(60, "deregister_hotkey", 2, hotkey=ALICE),
        )
        self.start("--watch", ALICE).terminate()
        self.node.set(head=600)
        monitor = self.start("--watch", ALICE)
        monitor.wait_for_log("history is complete")
        self.follow(monitor, 602)
        self.assertCountEqual(
            [message[:2] for message in self.summary()], [("validator_inactive", 1), ("deregistered", 2)]
        )

    def test_losses_in_a_gap_that_cannot_be_filled_are_told_at_once_and_not_again_when_it_is(self) -> None:
        losses = [at(60, "set_stake", 1, hotkey=ALICE, stake=0), at(60, "deregister_hotkey", 2, hotkey=ALICE)]
        self.set_up(at(1, "set_cutoff_factor", 1, factor_milli=50_000), REGISTER, at(5, "register_hotkey", 2, hotkey=ALICE), *losses)
        self.start("--watch", ALICE).terminate()
        self.node.set(head=600, keep=256)
        monitor = self.start("--watch", ALICE)
        wait_until(lambda: len(self.hook.accepted()) >= 2, "the messages")
        self.node.set(keep=0)
        self.epochwatch("backfill", "--node", self.node.url, "--db", self.db.conninfo, "--from", 1, "--watch", ALICE)
        self.follow(monitor, 602)
        self.assertCountEqual(self.summary(), [("permit_lost", 1, 600), ("deregistered", 2, 600)])

    def test_a_new_tempo_or_the_same_version_key_again_is_no_new_incident(self) -> None:
        keys = [at(block, "set_version_key", 1, version_key=key) for block, key in ((20, 7), (30, 7), (40, 8))]
        told = self.messages(SHORT_CUTOFF, REGISTER, *keys, at(400, "set_tempo", 1, tempo=60), stops=(300, 500))
        self.assertEqual(
            [(kind, block) for kind, block in told if kind in ("version_key_changed", "validator_inactive")],
            [("version_key_changed", 20), ("version_key_changed", 40), ("validator_inactive", 106)],
        )


if __name__ == "__main__":
    unittest.main()
