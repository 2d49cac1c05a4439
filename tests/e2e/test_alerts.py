"""The alert rules: their unit tests, their runbook, and the way from a skipped subnet to a receiver."""

import re
import subprocess
import time
from typing import Any
from urllib.parse import urlsplit

from support import ALICE, ROOT, Receiver, TestCase, wait_until
from support.prometheus import DEPLOY, Alertmanager, Prometheus, read_yaml
from support.script import at

RULES_FILE = DEPLOY / "prometheus/rules.yml"
CASES_FILE = DEPLOY / "prometheus/rules_test.yml"
(GROUP,) = read_yaml(RULES_FILE)["groups"]
ALERTS = [rule for rule in GROUP["rules"] if "alert" in rule]
RUNBOOK = (ROOT / "docs/alerts.md").read_text("utf-8")


class RulesTest(TestCase):
    def test_promtool_passes_the_cases(self) -> None:
        done = subprocess.run(["promtool", "test", "rules", CASES_FILE], capture_output=True, text=True)
        self.assertEqual(done.returncode, 0, done.stdout + done.stderr)

    def test_each_alert_is_shown_firing_and_quiet(self) -> None:
        checks = [check for case in read_yaml(CASES_FILE)["tests"] for check in case.get("alert_rule_test", [])]
        firing = {
            (check["alertname"], alert["exp_labels"]["severity"]) for check in checks for alert in check["exp_alerts"]
        }
        quiet = {check["alertname"] for check in checks if not check["exp_alerts"]}
        self.assertEqual(firing, {(rule["alert"], rule["labels"]["severity"]) for rule in ALERTS})
        self.assertEqual(quiet, {rule["alert"] for rule in ALERTS} - {"EpochwatchWatchdog"})

    def test_each_alert_has_a_severity_a_summary_its_value_and_a_link(self) -> None:
        for rule in ALERTS:
            with self.subTest(rule["alert"]):
                severities = ("none",) if rule["alert"] == "EpochwatchWatchdog" else ("critical", "warning", "info")
                self.assertIn(rule["labels"]["severity"], severities)
                self.assertRegex(rule["annotations"]["summary"], r"^[A-Z].+\.$")
                self.assertIn("$value", rule["annotations"]["description"])
                self.assertRegex(rule["annotations"]["runbook_url"], rf"/alerts\.md#{rule['alert'].lower()}$")

    def test_the_runbook_has_an_entry_for_each_alert_and_the_true_thresholds(self) -> None:
        self.assertCountEqual(re.findall(r"^### (\w+)$", RUNBOOK, re.MULTILINE), {rule["alert"] for rule in ALERTS})
        thresholds = {
            rule["labels"]["name"]: rule["expr"]
            for rule in GROUP["rules"]
            if rule.get("record", "").startswith("epochwatch:threshold")
        }
        documented = re.findall(r"^\| `(\w+)` \| ([\d.]+)\b", RUNBOOK, re.MULTILINE)
        self.assertEqual({name: f"vector({value})" for name, value in documented}, thresholds)

    def test_the_cases_and_the_runbook_speak_of_what_a_monitor_has(self) -> None:
        script = [
            {"block": 0, "call": "register_hotkey", "netuid": 1, "hotkey": ALICE},
            {"block": 5, "call": "commit_weights", "netuid": 1, "hotkey": ALICE},
            {"block": 0, "call": "register_hotkey", "netuid": 2, "hotkey": ALICE},  # its standing has a reason
            {"block": 5, "call": "set_inconsistent", "netuid": 3},  # its emission is held back
        ]
        devnet, db = self.devnet(subnets=3, tempo=40, head=10, script=script), self.database()
        monitor = self.monitor(
            "--node", devnet.url, "--db", db.conninfo, "--watch", ALICE, "--webhook", self.receiver().url
        )
        monitor.wait_indexed(devnet.head)
        exported = monitor.wait_indexed(devnet.advance(130)).samples  # the epochs' results need an epoch
        recorded = {rule.get("record") for rule in GROUP["rules"]}
        for series in {each["series"] for case in read_yaml(CASES_FILE)["tests"] for each in case["input_series"]}:
            name, *labels = re.findall(r"^\w+|\w+(?==)", series)
            if name != "up" and series.partition("{")[0] not in recorded:
                with self.subTest(series):
                    self.assertIn(name, exported.keys())
                    self.assertEqual(set(labels), {"job", "instance", *exported[name][0][0]})
        queries = re.findall(r"```sql\n(.+?)```", RUNBOOK, re.DOTALL)
        self.assertTrue(queries)
        db.execute("\n".join(queries))


class StandingTest(TestCase):
    def test_each_mechanism_in_trouble_alerts_and_an_owner_who_burns_does_not(self) -> None:
        script = [
            *(at(0, "set_commit_reveal", netuid, enabled=False) for netuid in (1, 2, 3)),
            *(at(0, "register_hotkey", netuid, hotkey=ALICE) for netuid in (1, 2, 3)),
            at(0, "set_owner_hotkey", 1, hotkey=ALICE),
            *(at(0, "set_mechanisms", netuid, count=2) for netuid in (2, 3)),
            at(0, "set_cutoff_factor", 2, factor_milli=2000),
            at(105, "set_weights", 1, hotkey=ALICE, self_weight=True),
            *(at(105, "set_weights", netuid, hotkey=ALICE) for netuid in (2, 3)),
        ]
        devnet = self.devnet(subnets=3, tempo=50, max_epochs=3, head=110, script=script)
        monitor = self.monitor("--node", devnet.url, "--db", self.database().conninfo, "--watch", ALICE)
        monitor.wait_indexed(110)
        prometheus = self.closing(Prometheus(self.folder(), {"epochwatch": [monitor.port]}))
        prometheus.wait_for("count(job:subtensor:last_excused_block) == 1")  # recorded after the alerts below
        alerts = [labels for labels, _ in prometheus.query('ALERTS{hotkey!=""}')]
        self.assertCountEqual(
            [(each["alertname"], each["netuid"], each["mechanism"]) for each in alerts],
            [("ValidatorInactive", "2", "1"), ("ValidatorNoUsableWeights", "3", "1")],
        )
        self.assertEqual(prometheus.rule_errors(), [])


def _notices(receiver: Receiver, name: str) -> list[dict[str, Any]]:
    """The alerts in the posts to one of Alertmanager's receivers, in order of arrival."""
    return [alert for post in receiver.posts if post.path.endswith(f"/{name}") for alert in post.json()["alerts"]]


def _warned(receiver: Receiver) -> set[tuple[str, str]]:
    return {(notice["labels"]["alertname"], notice["labels"]["netuid"]) for notice in _notices(receiver, "notify")}


class DeliveryTest(TestCase):
    def test_a_missed_safety_net_pages_once_and_resolves(self) -> None:
        # All 24 subnets are first due in one block, so the cap keeps healthy ones overdue for up to 11 blocks.
        devnet, db, receiver = self.devnet(subnets=24, tempo=40), self.database(), self.receiver()
        flags = ("--node", devnet.url, "--db", db.conninfo)
        pair = [self.monitor(*flags), self.monitor(*flags)]
        alertmanager = self.closing(Alertmanager(self.folder(), receiver.url))
        prometheus = self.closing(Prometheus(self.folder(), {"epochwatch": [each.port for each in pair]}, alertmanager))
        prometheus.wait_for("count(instance:epochwatch:fresh) == 2")

        def follow(block: int) -> None:
            devnet.set(head=block)
            for monitor in pair:
                monitor.wait_indexed(block)
            prometheus.wait_for(f'job:subtensor:trusted{{metric="indexed_block"}} == {block}')

        follow(50)
        prometheus.wait_for('job:subtensor:trusted{metric="subnet_safety_net_overdue_blocks"} > 5')
        for block in range(60, 131, 10):
            follow(block)
        wait_until(lambda: len(_notices(receiver, "watchdog")) >= 2, "the watchdog to repeat")
        self.assertEqual({post.path.rpartition("/")[2] for post in receiver.posts}, {"watchdog"})

        # The chain waits between the two thresholds, since the page silences a warning that is not out yet.
        devnet.call("set_inconsistent", netuid=9)
        follow(230)
        wait_until(lambda: len(_warned(receiver)) >= 2, "the warnings")
        self.assertEqual(_notices(receiver, "page"), [])
        follow(330)
        (page,) = wait_until(lambda: _notices(receiver, "page"), "the page")
        self.assertEqual(
            page["labels"],
            {"alertname": "SubnetSafetyNetMissed", "job": "epochwatch", "netuid": "9", "severity": "critical"},
        )
        self.assertRegex(page["annotations"]["description"], r"^Subnet 9 has been past its safety net for \d{3} blocks")
        link = urlsplit(page["annotations"]["runbook_url"])
        self.assertEqual(link.port, prometheus.port)
        self.assertIn(f"### {link.fragment}\n", prometheus.get(link.path).lower())

        # Losing both monitors is no recovery.
        for monitor in pair:
            monitor.terminate()
        prometheus.wait_for("time() - job:epochwatch:last_fresh_timestamp_seconds > 3")
        self.assertEqual([notice["status"] for notice in _notices(receiver, "page")], ["firing"])

        self.monitor(*flags, port=pair[0].port)
        devnet.call("set_inconsistent", netuid=9, inconsistent=False)
        devnet.advance(10)
        wait_until(lambda: len(_notices(receiver, "page")) > 1, "the page to resolve")
        time.sleep(1.5)  # longer than the group's interval, so that a second page would have come
        self.assertEqual([notice["status"] for notice in _notices(receiver, "page")], ["firing", "resolved"])

        self.assertEqual(_warned(receiver), {("SubnetEpochsSkipped", "9"), ("SubnetSafetyNetMissed", "9")})
        ever_fired = prometheus.query(
            'group by (netuid) (last_over_time(ALERTS{alertstate="firing", severity!="none"}[1h]))'
        )
        self.assertEqual([labels for labels, _ in ever_fired], [{"netuid": "9"}])
        self.assertEqual(prometheus.rule_errors(), [])
