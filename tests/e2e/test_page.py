"""The status page, in headless Chromium."""

import contextlib
import re
import time
import unittest
from typing import Any

from support import ALICE, BOB, Devnet, Monitor, TestCase, wait_until
from support.browser import ENTER, Browser
from support.devnet import CHARLIE, DAVE
from support.script import at
from support.watching import address, commit

DESKTOP = (1440, 900)
PHONE = (360, 740)
DEMO_SUBNETS = 128
SLOWEST_POLL_SECONDS = 4

HOSTILE_NAMES = {
    1: "<img src=x onerror=document.title=1><script>alert(1)</script>",
    3: "W" * 60,
    5: "Z" + "\u0301\u0316" * 30,
    8: "\u0634\u0628\u0643\u0629 " * 12,
}


class PageTest(TestCase):
    """One browser serves a whole class, and each test has a chain and a monitor of its own."""

    browser: Browser

    @classmethod
    def setUpClass(cls) -> None:
        cls.browser = Browser()
        cls.addClassCleanup(cls.browser.close)

    def watch(self, devnet: Devnet, *hotkeys: str, first_block: int | None = None) -> Monitor:
        flags: list[object] = ["--node", devnet.url, "--db", self.database().conninfo]
        flags += [word for hotkey in hotkeys for word in ("--watch", hotkey)]
        monitor = self.monitor(*flags, *([] if first_block is None else ["--from", first_block]))

        def has_everything() -> bool:
            status = monitor.get("/api/v1/status").json()
            return (
                status["ready"] and status["gap_blocks"] == 0 and first_block in (None, status["first_indexed_block"])
            )

        wait_until(has_everything, "the monitor to be ready")
        return monitor

    def visit(self, monitor: Monitor, fragment: str = "") -> None:
        self.browser.take_console_errors()
        self.browser.take_requested_urls()
        self.browser.emulate(*DESKTOP)
        self.browser.open(f"{monitor.url}/{fragment}")
        self.addCleanup(self.browser.open, "about:blank")
        # Each has a request of its own, and the page may be drawn between their answers.
        wait_until(
            lambda: self.listed_netuids() and self.browser.texts(".hotkey-summary"), "the subnets and the hotkeys"
        )

    def text(self, selector: str) -> str:
        return " ".join(" ".join(self.browser.texts(selector)).split())

    def expect(self, selector: str, pattern: str) -> None:
        """Waits until the text of the elements matches."""
        with contextlib.suppress(AssertionError):  # the assertion below says more than a time-out does
            wait_until(lambda: re.search(pattern, self.text(selector)))
            return
        self.assertRegex(self.text(selector), pattern, selector)

    def listed_netuids(self) -> list[int]:
        return [int(netuid) for netuid in self.browser.texts(".subnet .netuid")]

    def search(self, query: str) -> list[int]:
        self.browser.evaluate("document.getElementById('search').value = ''")
        self.browser.press("#search", query)
        return self.listed_netuids()

    def box(self, selector: str) -> Any:
        return self.browser.evaluate("document.querySelector(arguments[0]).getBoundingClientRect().toJSON()", selector)

    def assert_fits_the_screen(self) -> None:
        self.assertEqual(self.browser.evaluate("document.documentElement.scrollWidth - document.body.clientWidth"), 0)
        # A panel clips what is too wide for it, which would hide the fault from the check above.
        clipped = "[...document.querySelectorAll('.panel')].filter((panel) => panel.scrollWidth > panel.clientWidth)"
        self.assertEqual(self.browser.evaluate(f"{clipped}.map((panel) => panel.textContent.slice(0, 80))"), [])


def row(netuid: int) -> str:
    return f'.subnet[data-toggle="{netuid}"]'


def seconds(countdown: str) -> int:
    units = {"d": 86_400, "h": 3600, "m": 60, "s": 1}
    return sum(int(count) * units[unit] for count, unit in re.findall(r"(\d+)([dhms])", countdown))


class DemoTest(PageTest):
    def setUp(self) -> None:
        self.node = self.devnet(scenario="demo")
        self.server = self.watch(self.node, ALICE)

    def test_it_shows_the_demo_and_needs_nothing_from_outside(self) -> None:
        self.visit(self.server)
        self.assertEqual(self.listed_netuids(), list(range(1, DEMO_SUBNETS + 1)))
        self.expect("#health", "Live")
        self.expect("#chain", "250 ms")
        self.expect(".hotkey-summary h3", ALICE)
        self.expect(".seats tbody th", "SN3 .* mech 1")
        self.expect(".seats .standing", "Yes")
        wait_until(lambda: len(self.browser.texts(".mark .freeze")) >= 10, "freeze windows on the timeline")

        self.node.call("set_tempo", netuid=100, tempo=1234)
        self.expect("#events li", "SN100 .*Tempo set to 1,234 blocks")
        self.expect(f"{row(100)} .tempo", "^1,234$")

        self.assertEqual(self.browser.take_console_errors(), [])
        urls = self.browser.take_requested_urls()
        self.assertIn(f"{self.server.url}/api/v1/forecasts", urls)
        self.assertEqual([url for url in urls if not url.startswith(f"{self.server.url}/")], [])

    def test_refreshing_keeps_focus_selection_and_scroll(self) -> None:
        self.visit(self.server)
        self.browser.press("[data-sort=next]", ENTER)  # a click could miss, as the panels above change in height
        # A first row with the usual tempo is about to move to the end. One script picks it, before it can.
        netuid, top, *snapshot = self.browser.evaluate(
            """((rows) => {
                 const row = rows.slice(3).find((each) => each.querySelector('.tempo').textContent === '360');
                 row.querySelector('button').focus();
                 const block = row.querySelector('.block').firstChild;
                 getSelection().setBaseAndExtent(block, 0, block, block.length);
                 scrollTo(0, 1500);
                 const {top} = document.getElementById('subnets').getBoundingClientRect();
                 return [Number(row.dataset.toggle), top, document.activeElement.id, String(getSelection())];
               })([...document.querySelectorAll('.subnet')])"""
        )
        self.assertRegex(snapshot[1], r"^\d\d,\d{3}$")
        wait_until(lambda: self.listed_netuids().index(netuid) > DEMO_SUBNETS / 2, "the row to move")
        self.assertEqual(self.browser.evaluate("[document.activeElement.id, String(getSelection())]"), snapshot)
        # Not scrollY, which the browser changes to hold the table still when the timeline above it grows.
        self.assertLess(top, 0)
        self.assertAlmostEqual(self.box("#subnets")["top"], top, delta=1)

    def test_hostile_names_stay_text_and_break_no_layout(self) -> None:
        for netuid, name in HOSTILE_NAMES.items():
            self.node.call("set_name", netuid=netuid, name=name.encode().hex())
            self.node.call("set_immunity_period", netuid=netuid, immunity_period=77)
        self.server.wait_indexed(self.node.call("set_name", netuid=12, name=b"a\0b\xffc\nd".hex()))
        self.visit(self.server, "#subnet-3")

        self.expect(f"{row(12)} .name", "^a\ufffdb\ufffdc d$")
        for netuid, name in HOSTILE_NAMES.items():
            for place in (row(netuid), f'#events [data-reveal="{netuid}"]', f'.seats [data-reveal="{netuid}"]'):
                self.expect(f"{place} .name", re.escape(name.strip()))
        self.assertEqual(self.browser.texts("body img, body script, .name *"), [])
        self.assertRegex(self.browser.evaluate("document.title"), "epochwatch$")

        for width, height in (DESKTOP, PHONE):
            self.browser.emulate(width, height)
            self.assert_fits_the_screen()
            plain_height = self.box(f"{row(2)} .name")["height"]
            for netuid in HOSTILE_NAMES:
                name_box = self.box(f"{row(netuid)} .name")
                self.assertAlmostEqual(name_box["height"], plain_height, delta=1)
                self.assertLessEqual(name_box["right"], self.box(f"{row(netuid)} .next")["left"])
        self.assertEqual(self.browser.take_console_errors(), [])

    def test_a_banner_says_when_the_monitor_is_gone_until_it_is_back(self) -> None:
        self.visit(self.server)
        self.server.kill()
        self.expect(".banner[data-kind=stale]", "The monitor does not answer")
        self.assertEqual(self.browser.evaluate("document.title"), "Stale · epochwatch")
        self.assertEqual(set(self.browser.texts(".standing .badge")), {"–Unknown"})
        countdowns = self.browser.texts(".subnet .next")
        self.assertEqual(len(countdowns), DEMO_SUBNETS)
        time.sleep(1.5)
        self.assertEqual(self.browser.texts(".subnet .next"), countdowns)

        self.monitor("--node", self.node.url, "--db", self.database().conninfo, port=self.server.port)
        self.expect("#health", "Live")
        self.assertEqual(self.browser.texts(".banner[data-kind=stale]"), [])
        self.expect("#hotkeys", "No hotkey is watched")

    def test_a_banner_says_when_the_chain_has_diverged(self) -> None:
        self.visit(self.server)
        self.assertEqual(self.browser.texts(".banner[data-kind=diverged]"), [])
        block = self.node.call("silent_set_tempo", netuid=100, tempo=999)
        self.expect(".banner[data-kind=diverged]", f"last in block {block:,}")
        self.expect("[role=alert]", "The chain has diverged")
        self.expect("#health", "Diverged")


class StillChainTest(PageTest):
    """A chain of 12 s blocks from long ago, which stands at block 712 so that every figure is known."""

    def setUp(self) -> None:
        calls: list[tuple[int, str, dict[str, object]]] = [
            *(
                (5, "set_name", {"netuid": n, "name": name.encode().hex()})
                for n, name in enumerate(("Pear", "Apple"), 1)
            ),
            *((10, "register_hotkey", {"netuid": n, "hotkey": ALICE, "permit": n != 2}) for n in range(1, 7)),
            (20, "set_commit_reveal", {"netuid": 1, "enabled": False}),
            (200, "set_weights", {"netuid": 1, "hotkey": ALICE}),
            (300, "commit_weights", {"netuid": 4, "hotkey": ALICE, "reveal": False}),
            (300, "set_inconsistent", {"netuid": 6}),
            (400, "set_tempo", {"netuid": 5, "tempo": 700}),
            (410, "set_cutoff_factor", {"netuid": 3, "factor_milli": 1000}),
            (500, "set_max_epochs", {"max_epochs": 1}),
            (600, "set_tempo", {"netuid": 7, "tempo": 0}),
        ]
        script = [{"block": block, "call": call, **arguments} for block, call, arguments in calls]
        node = self.devnet(subnets=7, tempo=360, head=712, head_time_ms=1_600_000_000_000, script=script)
        self.server = self.watch(node, ALICE, BOB, first_block=300)

    def test_rows_hotkeys_and_events_say_what_is_coming_and_why(self) -> None:
        self.visit(self.server)
        self.expect(f"{row(1)} > *", r"^1 Pear★ 360 .* 720 .* Tempo Frozen$")
        self.expect(f"{row(2)} .notes", "Deferred by 1 block Node API wrong says 720: it ignores the per-block cap")
        self.expect(f"{row(5)} > *", "1,063 .* Safety net none Node API wrong says 1,100: it ignores the safety net")
        self.expect(f"{row(6)} .notes", r"Skipping \d+ blocks overdue\s+Held back [\d,]+\.00 α")
        self.expect(f"{row(7)} > *", "never Never runs")

        self.assertEqual(self.text(".mark.watched .label > span"), "★✕6 ★1 ★»2 ★»3 ★»4 ★◆5")
        freeze, other = self.box('.mark[data-reveal="1"] .freeze'), self.box('.mark[data-reveal="2"]')
        self.assertGreater(freeze["width"], 0)
        self.assertLess(freeze["right"], other["right"])

        self.expect(
            ".seats tbody :is(th b, .standing)",
            "^SN2 ✕No No validator permit.* SN3 ✕No Inactive.* SN4 ✕No No weights for another uid: commit weights.* "
            "SN5 ✕No No weights for another uid.* SN6 ✕No .*skipped.* SN1 ✓Yes Counts with its earlier weights",
        )
        self.expect(".notice", "^5FHneW…94ty ✕Registered on no subnet$")
        self.expect(
            "#events .sentence",
            "^Epoch skipped.* Tempo set to 0: no more epochs Cap set to 1 epoch a block "
            "Activity cutoff set to 1 tempo Tempo set to 700 blocks .*Epoch deferred",
        )
        self.browser.click("#with-deferrals")
        self.assertNotIn("deferred", self.text("#events"))

    def test_search_sort_and_a_subnets_epochs(self) -> None:
        self.visit(self.server)
        self.expect("#events", "Tempo set to 700 blocks")
        self.browser.press("[data-sort=name]", ENTER)
        self.assertEqual(self.listed_netuids(), [2, 1, 3, 4, 5, 6, 7])
        self.browser.click("[data-sort=next]")
        self.assertEqual(self.listed_netuids(), [6, 1, 2, 3, 4, 5, 7])
        self.browser.click("[data-sort=next]")
        self.assertEqual(self.listed_netuids(), [5, 4, 3, 2, 1, 6, 7])
        self.assertEqual(self.text("[aria-sort=descending]"), "Epoch in↓")
        self.browser.click("#watched-only")
        self.assertEqual(self.listed_netuids(), [5, 4, 3, 2, 1, 6])

        self.assertEqual(self.search("aPP"), [2])
        self.assertEqual(self.search("sn3"), [3])
        self.assertEqual(self.search("skipping"), [6])
        self.assertEqual(self.search("pear 2"), [])
        self.assertEqual(self.text("#subnet-count"), "0 of 7")

        self.browser.click('#events [data-reveal="5"]')
        self.assertEqual(self.browser.evaluate("[location.hash, document.activeElement.id]"), ["#subnet-5", "toggle-5"])
        self.expect(".subnet-detail .past td", r"^362 \S+ Tempo, deferred by 2 Ran$")
        self.expect(".subnet-detail .coming td", r"^1,063 \S+ Safety net none ")
        self.browser.press("#toggle-5", ENTER)
        self.assertEqual(self.browser.texts(".subnet-detail"), [])

    def test_countdowns_run_between_blocks_whatever_the_browsers_date(self) -> None:
        wrong_date = """{
          const wrong = () => 4e12;
          Date = class extends Date {
            static now = wrong;
            constructor(...parts) { super(...(parts.length ? parts : [wrong()])); }
          };
        }"""
        script = self.browser.devtools("Page.addScriptToEvaluateOnNewDocument", source=wrong_date)
        self.addCleanup(self.browser.devtools, "Page.removeScriptToEvaluateOnNewDocument", **script)
        self.visit(self.server)
        self.assertEqual(self.browser.evaluate("new Date().getFullYear()"), 2096)
        self.expect(".banner[data-kind=skew]", "behind the monitor's clock")

        self.assertAlmostEqual(seconds(self.text(f"{row(5)} .next")), (1063 - 712) * 12, delta=120)
        first = seconds(self.text(f"{row(1)} .next"))
        self.assertTrue(0 < first <= (720 - 712) * 12, first)
        wait_until(lambda: seconds(self.text(f"{row(1)} .next")) < first, "the countdown to fall")

    def test_it_asks_nothing_while_hidden(self) -> None:
        self.visit(self.server)
        set_hidden = """(Object.defineProperty(document, 'hidden', {value: arguments[0], configurable: true}),
                         document.dispatchEvent(new Event('visibilitychange')), performance.now())"""
        requests_since = """performance.getEntriesByType('resource')
            .filter((entry) => entry.initiatorType === 'fetch' && entry.startTime >= arguments[0]).length"""
        hidden_at = self.browser.evaluate(set_hidden, True)
        time.sleep(SLOWEST_POLL_SECONDS + 0.5)
        self.assertEqual(self.browser.evaluate(requests_since, hidden_at), 0)
        self.browser.evaluate(set_hidden, False)
        wait_until(lambda: int(self.browser.evaluate(requests_since, hidden_at)), "polling to resume")

    def test_it_follows_the_colour_scheme_and_fits_a_phone(self) -> None:
        def brightness(colour: str) -> float:
            channels = re.findall(r"\d+", self.browser.evaluate(f"getComputedStyle(document.body).{colour}"))
            return sum(map(int, channels[:3])) / (3 * 255)

        self.visit(self.server, "#subnet-6")
        self.expect(".subnet-detail .past", "Skipped")
        self.assertGreater(brightness("backgroundColor") - brightness("color"), 0.7)
        self.browser.emulate(*PHONE, scheme="dark")
        self.assertGreater(brightness("color") - brightness("backgroundColor"), 0.7)
        self.assert_fits_the_screen()
        for shown in (f"{row(1)} .next", f"{row(1)} .frozen", f"{row(5)} .notes", ".standing", "#timeline", "#search"):
            self.assertGreater(self.box(shown)["width"], 0, shown)


def seat(netuid: int) -> str:
    return f'[data-seat="{netuid}"]'


class HotkeysTest(PageTest):
    """Every subnet is due in blocks 50, 100 and so on."""

    def chain(self, *script: Any, head: int, subnets: int = 5, **flags: Any) -> Devnet:
        return self.devnet(subnets=subnets, tempo=50, max_epochs=subnets, head=head, script=list(script), **flags)

    def attributes(self, selector: str, name: str) -> list[str]:
        found = "[...document.querySelectorAll(arguments[0])].map((element) => element.getAttribute(arguments[1]))"
        return list(self.browser.evaluate(found, selector, name))

    def test_the_strip_says_why_an_epoch_did_not_count_and_grows_with_the_chain(self) -> None:
        node = self.chain(
            at(1, "set_cutoff_factor", 1, factor_milli=2000),
            at(5, "register_hotkey", 1, hotkey=ALICE),
            at(5, "add_validators", 1, count=4),
            commit(20),
            commit(160),
            at(170, "set_vtrust", 1, hotkey=ALICE, vtrust=13_107),
            head=190,
        )
        self.visit(self.watch(node, f"<b>Main</b>={ALICE}", first_block=1))
        self.expect(".hotkey-summary h3", f"^<b>Main</b> {ALICE}$")
        self.expect(".outcome", "^Not counted: inactive$")
        self.expect("[data-title='If sent now']", "^counts in 1[01]m$")
        self.assertEqual(self.attributes("[data-title='If sent now']", "title"), ["Block 250"])

        node.set(head=200)
        self.expect(".outcome.warn", r"^Vtrust 0\.20, median 0\.[89]\d$")
        tones = [names.split()[1] for names in self.attributes(".strip .epoch", "class")]
        self.assertEqual(tones, ["warn", "bad", "good", "bad"])
        self.assertRegex(self.attributes(".strip .epoch", "title")[-1], "^Block 50, .*\nNot counted: no weights")
        self.assertEqual(self.attributes(".strip", "aria-label"), ["Its weights counted in 2 of the last 4"])
        self.assertGreater(self.box(".strip .warn")["left"], self.box(".strip .good")["left"], "time runs rightwards")

    def test_standings_on_commits_a_null_subnet_and_a_stall_of_drand(self) -> None:
        node = self.chain(
            at(0, "set_consensus", 1, consensus="Null"),
            at(1, "set_cutoff_factor", 1, factor_milli=1000),
            *(at(5, "register_hotkey", netuid, hotkey=ALICE) for netuid in range(1, 5)),
            *(commit(20, netuid) for netuid in (1, 2, 3)),
            commit(110, 2, late=60),
            commit(110, 3),
            commit(110, 4),
            at(121, "stall_drand", blocks=20),
            head=120,
        )
        self.visit(self.watch(node, ALICE, first_block=1))
        self.expect(f"{seat(1)} :is(.badge, .outcome)", "^✓Yes Counted$")
        self.assertEqual(self.browser.texts(f"{seat(1)} [data-title=Cutoff]"), [])
        self.expect(f"{seat(2)} .standing", "Yes Counts.* A commit will expire")
        self.expect(f"{seat(3)} .standing", "Yes Counts, and has sent weights since the last epoch")
        self.expect(f"{seat(4)} .standing", "No No weights .*: its commit is revealed only after that epoch")
        self.assertEqual(self.browser.texts(".banner[data-kind=drand]"), [])

        node.set(head=135)
        self.expect(".banner[data-kind=drand]", "Drand has stalled")
        node.set(head=155)
        counted = {true["netuid"]: true["counted"] for true in node.validator_epochs(150, 155)}
        self.assertEqual(counted, {1: True, 2: True, 3: True, 4: False}, "the standings come true")
        self.expect("#health", "Live")

    def test_the_latest_pay_from_the_first_block_and_then_a_partly_counted_epoch(self) -> None:
        node = self.chain(
            at(0, "set_commit_reveal", 1, enabled=False),
            at(0, "set_mechanisms", 1, count=2),
            at(5, "register_hotkey", 1, hotkey=ALICE),
            at(20, "set_weights", 1, hotkey=ALICE),
            head=60,
        )
        self.visit(self.watch(node, ALICE))
        self.expect(".seats .standing", "^✕No No weights .*: the rate limit allows new weights only.* ✓Yes Counts")
        self.expect(".outcome.plain", r"^Vtrust 0\.\d\d, median")
        (true,) = node.validator_epochs(50, 50)
        shown = re.fullmatch(r"Earned ([\d.]+) α, all mechs", self.browser.texts(".earnings")[0])
        self.assertAlmostEqual(float(shown[1]) * 1e9 / true["earned"], 1, delta=0.01)
        self.assertRegex(self.attributes(".strip .epoch", "title")[0], "counted is not known(?s:.*)where 1 is par")

        node.set(head=100)
        self.expect(".outcome.bad", "^Mech 1 not counted: no weights")
        self.expect(".seats .standing", r"^!Not yet No weights for another uid: set weights By block 149: \w+ left")
        self.assertEqual(self.attributes(".strip .epoch", "class"), ["epoch bad partial"] * 2)
        self.assertRegex(self.attributes(".strip", "aria-label")[0], "counted in 0 of the last 1, and partly in 1$")

    def test_salted_and_sealed_commits_an_owner_who_burns_and_unknown_pay(self) -> None:
        node = self.chain(
            *(at(5, "register_hotkey", netuid, hotkey=ALICE) for netuid in (1, 2, 3)),
            at(10, "commit_salted", 1, hotkey=ALICE),
            commit(10, 2),
            at(6, "set_commit_reveal", 3, enabled=False),
            at(6, "set_owner_hotkey", 3, hotkey=ALICE),
            at(7, "set_mechanisms", 3, count=2, strangers=False),
            at(8, "set_emission_split", 3, split=[45_535, 20_000]),
            at(10, "set_weights", 3, hotkey=ALICE, self_weight=True),
            head=20,
        )
        self.visit(self.watch(node, ALICE))
        self.expect(f"{seat(1)} .standing", "Reveal in blocks 50 to 99")
        self.expect(f"{seat(1)} .recent", "^No epoch since it registered$")
        node.set(head=50)
        self.expect(f"{seat(1)} .standing", "Not yet .*: reveal the salted commit .* Reveal by block 99")
        self.expect(f"{seat(2)} .standing", "Unknown .*: a sealed commit may mend that in time")
        self.expect(f"{seat(3)} .badge", "^✕No ✓Yes$")
        self.expect(f"{seat(3)} .earnings", "^Earnings unknown")

    def test_a_swap_a_lost_uid_and_a_coldkey(self) -> None:
        node = self.chain(
            at(5, "register_hotkey", 1, hotkey=ALICE, coldkey=DAVE),
            at(5, "register_hotkey", 2, hotkey=BOB),
            at(12, "swap_hotkey", hotkey=ALICE, new_hotkey=CHARLIE),
            at(12, "deregister_hotkey", 2, hotkey=BOB),
            head=10,
        )
        self.visit(self.watch(node, f"Main={ALICE}", BOB, f"Wallet={DAVE}"))
        node.set(head=12)
        self.expect(
            ".notice",
            "^5FHneW…94ty ✕Deregistered It lost its uid on SN2. Wallet .*✕Registered on no subnet It is a coldkey.* "
            "Main 5Grwva…utQY –Swapped For 5FLSig…S59Y on all subnets, in block 12",
        )
        self.assertEqual(self.attributes(".seats .who .hotkey-label", "title"), [f"Main\n{CHARLIE}"])
        self.browser.emulate(*PHONE)
        self.assert_fits_the_screen()

    def test_500_seats_fold_with_the_worst_on_top_and_only_new_epochs_are_fetched(self) -> None:
        hotkeys = [address(seed) for seed in range(500)]
        script = [at(0, "set_commit_reveal", netuid, enabled=False) for netuid in range(1, 11)]
        for place, hotkey in enumerate(hotkeys):
            script.append(at(0, "register_hotkey", 1 + place % 10, hotkey=hotkey))
            script += [] if place == 499 else [at(20, "set_weights", 1 + place % 10, hotkey=hotkey)]
        node = self.chain(*script, at(56, "trigger", 7), subnets=10, head=55)
        monitor = self.watch(node, ",".join(hotkeys), first_block=45)
        self.visit(monitor)
        self.expect(".hotkey-summary", "^500 hotkeys✕No: 1 of 500✓Yes: 499 of 500$")
        self.expect(".seats tbody tr:first-child", "^SN10 .*Not counted: no weights")
        self.assertEqual(len(self.browser.texts(".seats tbody tr")), 8)
        self.browser.click(".more")
        self.assertEqual(len(self.browser.texts(".strip .epoch")), 500)

        self.browser.take_requested_urls()
        node.set(head=70)
        wait_until(lambda: len(self.browser.texts(".strip .epoch")) == 550, "the triggered epoch")
        asked = wait_until(lambda: [url for url in self.browser.take_requested_urls() if "validators/epochs" in url])
        self.assertEqual(asked, [f"{monitor.url}/api/v1/validators/epochs?limit=16&netuid=7"])
        self.assert_fits_the_screen()
        self.assertEqual(self.browser.take_console_errors(), [])

    def test_it_says_how_much_history_is_inferred(self) -> None:
        node = self.chain(head=2000)
        monitor = self.monitor(
            "--node", node.url, "--db", self.database().conninfo, "--watch", BOB, "--from", 1, "--infer"
        )
        wait_until(lambda: monitor.metrics().value("epochwatch_first_indexed_block") == 1, "the history")
        inferred = monitor.get("/api/v1/status").json()["inferred_blocks"]
        self.assertGreater(inferred, 1000)
        self.visit(monitor)
        self.expect("#chain", f"Inferred{inferred:,} blocks")
        self.expect("#history", f"begins at block 1. Of its 2,000 blocks, {inferred:,} are inferred")

    def test_a_syncing_node_is_named_and_no_standing_is_given(self) -> None:
        node = self.chain(at(5, "register_hotkey", 1, hotkey=ALICE), head=20, syncing=1)
        monitor = self.monitor("--node", node.url, "--db", self.database().conninfo, "--watch", ALICE)
        monitor.get("/healthz")
        self.browser.open(monitor.url)
        self.addCleanup(self.browser.open, "about:blank")
        self.expect(".banner[data-kind=stale]", "^The node is syncing")
        self.expect("#health", "Syncing")
        self.assertLessEqual(set(self.browser.texts(".standing .badge")), {"–Unknown"})
        node.set(syncing=0)
        self.expect("#health", "Live")


if __name__ == "__main__":
    unittest.main()
