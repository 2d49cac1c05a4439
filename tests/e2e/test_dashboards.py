"""The dashboards' structure, and their queries on real Prometheus and PostgreSQL. Grafana itself does not run."""

import json
import math
import re
import shutil
import subprocess
import sys
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

from history import History, create_schema
from support import ALICE, BOB, ROOT, Database, TestCase, free_port, wait_until
from support.grafana import (
    DASHBOARDS,
    FOLDER,
    POINTS,
    POSTGRES,
    VARIABLE,
    Json,
    View,
    panels_of,
    sql_of,
    variables_of,
)
from support.prometheus import DEPLOY, Prometheus, read_yaml

sys.path.append(str(ROOT / "tests/bench"))

from synthetic import Size, generate

PANELS = [panel for dashboard in DASHBOARDS.values() for panel in panels_of(dashboard)]
TABLES = [panel for panel in PANELS if panel["type"] == "table"]
(RULE_GROUP,) = read_yaml(DEPLOY / "prometheus/rules.yml")["groups"]
ALERT_NAMES = {rule["alert"] for rule in RULE_GROUP["rules"] if "alert" in rule}


def titled(title: str, kind: str | None = None) -> Json:
    return next(each for each in PANELS if each["title"] == title and kind in (None, each["type"]))


def variables_in(part: object) -> set[str]:
    return {match[1] or match[2] for match in VARIABLE.finditer(json.dumps(part))}


def columns_of(table: Json) -> dict[str, Json]:
    """Each column's settings by its title."""
    return {
        override["matcher"]["options"]: {setting["id"]: setting["value"] for setting in override["properties"]}
        for override in table["fieldConfig"]["overrides"]
        if override["matcher"]["id"] == "byName"
    }


def words_of(settings: Json) -> dict[str, str]:
    """The text that stands for each value."""
    mapped = [mapping["options"] for mapping in settings.get("mappings", []) if mapping["type"] == "value"]
    return {value: shown["text"] for options in mapped for value, shown in options.items()}


def sources_of(table: Json) -> dict[str, str]:
    """For a table from Prometheus, the title of each label and each query's value that is shown."""
    (organize,) = (step["options"] for step in table["transformations"] if step["id"] == "organize")
    return dict(organize["renameByName"])


class SourceTest(TestCase):
    def generated(self, deploy: Path) -> dict[str, str]:
        out = self.folder()
        subprocess.run([sys.executable, deploy / "grafana/source/generate.py", "--out", out], check=True)
        return {path.name: path.read_text("utf-8") for path in out.iterdir()}

    def test_the_files_are_what_their_source_generates(self) -> None:
        shipped = {path.name: path.read_text("utf-8") for path in FOLDER.iterdir()}
        self.assertTrue(shipped == self.generated(DEPLOY), "run deploy/grafana/source/generate.py")

    def test_panels_follow_the_thresholds_in_the_alert_rules(self) -> None:
        deploy = shutil.copytree(DEPLOY, self.folder() / "deploy")
        rules = deploy / "prometheus/rules.yml"
        changes = {"lag": "7771", "deferred": "7772", "head_age": "1001", "vtrust_gap": "0.7774"}
        for name, value in changes.items():
            rules.write_text(re.sub(rf"(name: {name}}}, expr: vector\()[\d.]+", rf"\g<1>{value}", rules.read_text()))
        text = "".join(self.generated(deploy).values())
        self.assertEqual([each for each in ("7771", "blocks > 7772", "12012 s", "-0.7774") if each not in text], [])

    def test_the_status_page_has_the_same_threshold(self) -> None:
        gap = re.findall(r"name: vtrust_gap}, expr: vector\(([\d.]+)", (DEPLOY / "prometheus/rules.yml").read_text())
        strip = (DEPLOY.parent / "exporters/page/epoch_strip.js").read_text()
        self.assertIn(f"const LOW_VTRUST_GAP = {gap[0]};", strip)


class StructureTest(TestCase):
    def test_the_three_dashboards_are_there_and_their_links_lead_to_them(self) -> None:
        self.assertCountEqual(DASHBOARDS, ["Validator", "Network schedule", "Epoch cadence"])
        by_uid = {dashboard["uid"]: dashboard for dashboard in DASHBOARDS.values()}
        self.assertEqual(len(by_uid), len(DASHBOARDS))
        links = set(re.findall(r'"/d/([\w-]+)\?var-(\w+)=', json.dumps(DASHBOARDS)))
        self.assertTrue(links)
        for uid, variable in links:
            self.assertIn(variable, [each["name"] for each in variables_of(by_uid[uid], "query")])

    def test_panels_have_ids_of_their_own_and_tile_the_grid(self) -> None:
        for dashboard in DASHBOARDS.values():
            with self.subTest(dashboard["title"]):
                ids = [panel["id"] for panel in dashboard["panels"]]
                self.assertEqual(len(ids), len(set(ids)))
                cells = sorted(
                    (place["y"] + down, place["x"] + across)
                    for place in (panel["gridPos"] for panel in dashboard["panels"])
                    for down in range(place["h"])
                    for across in range(place["w"])
                )
                self.assertTrue(cells == [divmod(cell, 24) for cell in range(len(cells))], "an overlap or a hole")

    def test_panels_are_of_current_types_and_explain_themselves(self) -> None:
        for panel in PANELS:
            with self.subTest(panel["title"]):
                self.assertIn(panel["type"], ("stat", "table", "timeseries", "state-timeline"))
                self.assertTrue(panel["description"])
                defaults = panel["fieldConfig"]["defaults"]
                self.assertTrue(defaults["unit"])
                references = [target["refId"] for target in panel["targets"]]
                self.assertEqual(len(references), len(set(references)))
                if defaults["color"]["mode"] == "thresholds" or "thresholds" in defaults:
                    base, *limits = [step["value"] for step in defaults["thresholds"]["steps"]]
                    self.assertIsNone(base)
                    self.assertEqual(limits, sorted(set(limits)))

    def test_variables_are_defined_before_they_are_used_and_all_are_used(self) -> None:
        for dashboard in DASHBOARDS.values():
            with self.subTest(dashboard["title"]):
                defined: set[str] = set()
                for variable in dashboard["templating"]["list"]:
                    self.assertLessEqual(variables_in(variable), defined)
                    defined.add(variable["name"])
                self.assertEqual(variables_in(dashboard), defined)

    def test_data_sources_are_variables_that_default_to_the_provisioned_ones(self) -> None:
        provisioned = read_yaml(DEPLOY / "grafana/provisioning/datasources/epochwatch.yml")["datasources"]
        for dashboard in DASHBOARDS.values():
            choices = variables_of(dashboard, "datasource")
            for choice in choices:
                self.assertIn(
                    (choice["query"], choice["current"]["value"], choice["current"]["text"]),
                    [(source["type"], source["uid"], source["name"]) for source in provisioned],
                )
            allowed = [{"type": choice["query"], "uid": f"${{{choice['name']}}}"} for choice in choices]
            for user in panels_of(dashboard) + variables_of(dashboard, "query"):
                self.assertIn(user["datasource"], allowed)

    def test_variables_enter_sql_as_quoted_strings(self) -> None:
        formats = {
            match[3] for each in DASHBOARDS.values() for _, query in sql_of(each) for match in VARIABLE.finditer(query)
        }
        self.assertEqual(formats, {"sqlstring"})

    def test_names_stay_text(self) -> None:
        """Names reach only table cells and menus, and neither is ever read as markup or a link."""
        for panel in PANELS:
            with self.subTest(panel["title"]):
                self.assertFalse({"netuid", "hotkey"} & variables_in({**panel, "targets": []}))
                self.assertNotRegex(json.dumps(panel), r"\{\{(name|subnet|who)\}\}")
                if re.search(r"\bname\b", json.dumps(panel["targets"])):
                    self.assertEqual(panel["type"], "table")
                    self.assertEqual(panel["fieldConfig"]["defaults"]["custom"]["cellOptions"], {"type": "auto"})
                    for title, settings in columns_of(panel).items():
                        if title in ("Name", "Hotkey", "Detail"):
                            self.assertLessEqual(settings.keys(), {"unit", "custom.width", "custom.wrapText"})
                            self.assertEqual(settings["unit"], "string")

    def test_menus_are_filled_anew_at_each_refresh(self) -> None:
        for dashboard in DASHBOARDS.values():
            self.assertTrue(dashboard["refresh"])
            self.assertEqual({menu["refresh"] for menu in variables_of(dashboard, "query")}, {2})

    def test_no_data_is_never_green_and_each_panel_says_what_it_means(self) -> None:
        for panel in PANELS:
            with self.subTest(panel["title"]):
                defaults = panel["fieldConfig"]["defaults"]
                self.assertNotIn(defaults["thresholds"]["steps"][0]["color"], ("green", "red"))
                self.assertNotIn(defaults.get("noValue"), (None, "No data"))

    def test_columns_have_room_for_their_text_at_1620_pixels(self) -> None:
        def width_of(text: str) -> float:
            return 7.3 * len(text) + 14  # a little over the mean width of Inter at 14 px, and the cell's padding

        for table in TABLES:
            columns = columns_of(table)
            spare = table["gridPos"]["w"] * 66.5 - 26 - sum(each.get("custom.width", 0) for each in columns.values())
            for title, settings in columns.items():
                texts = [title, *(text for value, text in words_of(settings).items() if value != "NotWatched")]
                if settings["unit"].startswith("time:"):
                    texts.append(settings["unit"].removeprefix("time:").replace(" D", " DD"))
                if title == "Alert":
                    texts += ALERT_NAMES
                with self.subTest(f"{table['title']}: {title}"):
                    self.assertGreaterEqual(settings.get("custom.width", spare), max(map(width_of, texts)))
                    self.assertTrue(settings["unit"] != "string" or settings["custom.wrapText"])

    def test_the_standing_has_advice_for_every_alert_about_a_validator(self) -> None:
        advised = words_of(columns_of(titled("Standing"))["What to do"])
        self.assertEqual(
            {key for key in advised if key.startswith("Validator")},
            {name for name in ALERT_NAMES if name.startswith("Validator")},
        )


def query(title: str, kind: str | None = None, number: int = 0) -> str:
    return str(titled(title, kind)["targets"][number]["rawSql"])


def everything(start: datetime, end: datetime, **chosen: str) -> View:
    return View(start, end, {"job": "epochwatch", "hotkey": ".*", "netuid": ".*", **chosen})


class HistoryTest(TestCase):
    """The SQL, on rows that are made for it."""

    def load(self, history: History, **chosen: str) -> None:
        self.db, self.view = self.database(), everything(history.time(0), history.time(10**6), **chosen)
        create_schema(self.db)
        self.db.execute(history.script())

    def rows(self, title: str, kind: str | None = None, number: int = 0) -> list[Json]:
        return self.db.rows(self.view.fill(query(title, kind, number)))

    def test_an_empty_history_fails_no_query_and_leaves_no_menu_empty(self) -> None:
        self.load(History())
        for dashboard in DASHBOARDS.values():
            for name, sql in sql_of(dashboard):
                with self.subTest(name):
                    rows = self.db.rows(View.default(dashboard).fill(sql))
                    if name.endswith(" menu"):
                        self.assertEqual([row["__value"] for row in rows], [".*"])

    def test_one_late_epoch_shows_among_thousands_and_a_punctual_subnet_has_numbers(self) -> None:
        history = History().indexed(1, 30_000)
        history.subnet(1).ran(*range(10, 30_000, 10), tempo=10)
        subnet = history.subnet(3).ran(*range(10, 15_000, 10), tempo=10).deferred(15_000, 15_000)
        subnet.ran(15_001, due=15_000, tempo=10).ran(*range(15_011, 30_000, 10), tempo=10)
        self.load(history, netuid="1")

        compared = [(row["Subnet"], row["On time"], row["Worst delay"]) for row in self.rows("Subnets compared")]
        self.assertEqual(compared, [(3, 0.999, 1), (1, 1, 0)])
        self.assertEqual({(row["On time"], row["Late"]) for row in self.rows("Blocks late or early")}, {(0, None)})
        self.view = everything(self.view.start, self.view.end, netuid="3")
        self.assertEqual([row["Late"] for row in self.rows("Blocks late or early") if row["Late"]], [1])
        self.assertEqual(
            [(row["What"], row["Detail"]) for row in self.rows("Disturbances")], [("Deferred", "Waited 1 block")]
        )

    def test_one_list_has_every_kind_of_disturbance_and_inferred_history_is_marked(self) -> None:
        history = History().indexed(1, 600).indexed(701, 1100)
        history.insert("inferred_ranges", first_block=701, last_block=950)
        history.insert("divergences", block=50, subject="MaxEpochsPerBlock", predicted=2, found=3)
        subnet = history.subnet(1).set_tempo(60, 100).trigger(70).deferred(80, 100).ran(101, due=80)
        subnet.skipped(201).ran(202).skipped(302).skipped(303, cause="safety_net").deferred(400, 401)
        self.load(history)
        self.db.execute("delete from epochwatch.blocks where number between 702 and 949")
        self.assertEqual(
            [(row["Block"], row["What"], row["Detail"]) for row in self.rows("Disturbances")],
            [
                (950, "Inferred", "From block 701"),
                (700, "Not indexed", "From block 601"),
                (303, "Skipped", "2 times since block 302, past the safety net"),
                (201, "Skipped", "Once"),
                (100, "Deferred", "Waited 21 blocks"),
                (70, "Triggered", "Epoch due in block 80"),
                (60, "Tempo set", "To 100 blocks"),
                (50, "Unexpected", "MaxEpochsPerBlock is 3, not 2"),
            ],
        )
        self.assertEqual(self.rows("Inferred history"), [{"share": 0.25}])
        self.view = everything(history.time(799), history.time(2000))
        shaded = [row["time"] for row in self.rows("Blocks late or early", number=1) if row["Inferred"]]
        self.assertEqual(shaded, [history.time(800).isoformat(), history.time(950).isoformat()])

    def test_results_show_partly_counted_epochs_unknown_pay_and_dividends_per_stake(self) -> None:
        history = History().indexed(1, 300)
        old = {"reasons": "{}"}
        paid = {"earned_rao": 4 * 10**9, "dividends": 0.01, "stake_share": 0.02, "mechanisms": 2}
        whole = {**paid, "reasons": "{}", "counted_mechanisms": "{0,1}"}
        partly = {**paid, "reasons": "{inactive}", "counted_mechanisms": "{0}"}
        tiny = {**whole, "earned_rao": 900_000}
        for netuid, epochs in {1: [whole, partly], 2: [old, whole], 3: [old], 4: [tiny]}.items():
            seat = {"hotkey": ALICE, "netuid": netuid, "registered_block": 0, "uid": 2, "permit": True, "counted": True}
            for block, epoch in zip((100, 200), epochs):
                place = {"block": block, "time": history.time(block), "weights_age_blocks": 5}
                history.insert("validator_epochs", **seat, **place, **epoch, emission_rao=1)
        self.load(history)
        columns = ("Epochs", "Counted", "Why not", "Earned", "Per stake")
        self.assertEqual(
            [tuple(row[column] for column in columns) for row in self.rows("Each epoch's result")],
            [
                ("●◐", "1 of 2, 1 partly", "inactive on mechanism 1", "8.00 α", 0.5),
                ("●●", "2 of 2", None, "≥ 4.00 α", 0.5),
                ("●", "1 of 1", None, "unknown", None),
                ("●", "1 of 1", None, "0.0009 α", 0.5),
            ],
        )
        self.assertEqual(self.rows("Epochs that counted"), [{"share": 0.833}])
        (point,) = self.rows("Dividends in proportion to stake")
        self.assertEqual((point["Par"], point["This validator"]), (1, 0.5))

    def test_a_charts_newest_point_has_every_subnet_whenever_the_range_ends(self) -> None:
        history = History().indexed(1, 2400)
        seat = {"hotkey": ALICE, "registered_block": 0, "uid": 2, "permit": True, "counted": True, "reasons": "{}"}
        results = {"weights_age_blocks": 5, "emission_rao": 1, "stake_share": 0.5, "median_vtrust": 1}
        for netuid, tempo, share in ((1, 99, 0.5), (2, 99, 0.5), (3, 360, 0.125)):
            for block in range(tempo, 2400, tempo):
                epoch = {"netuid": netuid, "block": block, "time": history.time(block)}
                history.insert("validator_epochs", **seat, **results, **epoch, dividends=share, vtrust=2 * share)
        self.load(history)
        for title in ("Vtrust against the median", "Dividends in proportion to stake"):
            self.assertEqual(titled(title)["interval"], "2h")
            for last_block in range(1750, 2400, 100):
                with self.subTest(title, last_block=last_block):
                    end = history.time(last_block)
                    self.view = everything(end - POINTS * timedelta(hours=2), end)
                    newest = self.rows(title)[-1]
                    self.assertEqual((newest["Lowest subnet"], newest["time"]), (0.25, end.isoformat()))

    def test_countdowns_run_from_now_and_stop_on_old_data(self) -> None:
        history = History(datetime.now(UTC).replace(microsecond=0) - timedelta(seconds=100 * 12 + 40)).indexed(1, 100)
        history.subnet(1).forecast(100, 360, 400)
        self.load(history)
        self.db.execute(
            f"update epochwatch.forecasts set next_epoch_time = '{history.time(400)}', freeze_from_block = 391"
        )

        def at(block: int) -> Json:
            (row,) = self.db.rows(query("What runs next").replace("now()", f"timestamptz '{history.time(block)}'"))
            return {column: row[column] for column in ("Epoch in", "Freeze in", "State")}

        self.assertEqual(at(103), {"Epoch in": 297 * 12, "Freeze in": 287 * 12, "State": "Open"})
        self.assertEqual(at(200), {"Epoch in": None, "Freeze in": None, "State": "Old data"})

    def test_no_query_reads_the_history_outside_its_time_range(self) -> None:
        """Counts rows and not milliseconds. tests/bench/analytics.py has those."""
        db = self.database()
        create_schema(db)
        generate(db, Size(blocks=200_000, subnets=32))
        large = ("blocks", "epochs", "deferrals", "events", "validator_epochs")
        rows_read = f"""
            select sum(pg_stat_get_xact_tuples_returned(oid)) from pg_class
            where relnamespace = 'epochwatch'::regnamespace and relname ~ '^({"|".join(large)})'"""

        def cost(sql: str) -> int:
            # On tables this small a scan can be the cheaper plan. What matters is that an index would serve.
            return int(db.execute(f"begin; set enable_seqscan = off; {sql}; {rows_read}").splitlines()[-1])

        end, limit = datetime.now(UTC), 1000
        self.assertGreater(cost(f"select * from epochwatch.crowded_blocks where time > '{end}'"), limit)
        for dashboard in DASHBOARDS.values():
            for name, sql in sql_of(dashboard):
                for netuid in (".*", "7"):
                    with self.subTest(name, netuid=netuid):
                        self.assertLess(cost(everything(end - timedelta(hours=3), end, netuid=netuid).fill(sql)), limit)


NAME = "<b>it's</b> $job [x]"
LAST_BLOCK = 610
NEXT_EPOCH = "select next_epoch_block from epochwatch.forecasts where netuid = {}"
# Alice is idle on the Null subnet 2 and on 3, misses a reveal on 4, and loses her uid on 5. Bob mines on 6,
# validates well on 7, and has weights for only one of the two mechanisms of 8.
SCRIPT = [
    {"block": 0, "call": "set_name", "netuid": 4, "name": NAME.encode().hex()},
    {"block": 0, "call": "set_consensus", "netuid": 2, "consensus": "Null"},
    *({"block": 0, "call": "register_hotkey", "netuid": netuid, "hotkey": ALICE} for netuid in (2, 3, 4, 5)),
    {"block": 0, "call": "register_hotkey", "netuid": 6, "hotkey": BOB, "permit": False},
    *({"block": 0, "call": "register_hotkey", "netuid": netuid, "hotkey": BOB} for netuid in (7, 8)),
    *({"block": 0, "call": "set_commit_reveal", "netuid": netuid, "enabled": False} for netuid in (7, 8)),
    *({"block": 0, "call": "set_cutoff_factor", "netuid": netuid, "factor_milli": 50_000} for netuid in (7, 8)),
    *({"block": 1, "call": "set_weights", "netuid": netuid, "hotkey": BOB} for netuid in (7, 8)),
    {"block": 1, "call": "set_mechanisms", "netuid": 8, "count": 2},
    {"block": 305, "call": "commit_weights", "netuid": 4, "hotkey": ALICE, "reveal": False},
    {"block": 306, "call": "trigger", "netuid": 1},
    {"block": 340, "call": "deregister_hotkey", "netuid": 5, "hotkey": ALICE},
    {"block": 360, "call": "set_tempo", "netuid": 1, "tempo": 30},
    *({"block": block, "call": "commit_weights", "netuid": 4, "hotkey": ALICE} for block in (410, 480, 608)),
    {"block": 400, "call": "set_inconsistent", "netuid": 1},
]


class LiveTest(TestCase):
    def test_the_panels_show_a_scripted_chain(self) -> None:
        self.record_a_chain()
        for each in PANELS:
            with self.subTest(each["title"]):
                self.check_panel(each)
        for check in (self.check_standing, self.check_tiles, self.check_record, self.check_what_is_missing):
            with self.subTest(check.__name__):
                check()

    def record_a_chain(self) -> None:
        devnet, db = self.devnet(subnets=8, tempo=40, head=300, script=SCRIPT), self.database()
        monitor = self.monitor("--node", devnet.url, "--db", db.conninfo, "--watch", f"Alice={ALICE}", "--watch", BOB)
        plain = self.monitor("--node", devnet.url, "--db", self.database().conninfo)
        jobs = {"epochwatch": [monitor.port], "epochwatch-no-watch": [plain.port], "epochwatch-gone": [free_port()]}
        self.prometheus = self.closing(Prometheus(self.folder(), jobs))
        self.prometheus.wait_for("count(instance:epochwatch:fresh) == 2")
        for block in range(330, LAST_BLOCK + 1, 40):
            devnet.set(head=block)
            self.prometheus.wait_for(f'count(job:subtensor:trusted{{metric="indexed_block"}} == {block}) == 2')
        # At any time but that of a good scrape, one that failed or was cut short may have ended every series.
        scraped = f"count(timestamp(epochwatch_ready) > {time.time() + 1} and instance:epochwatch:fresh) == 2"
        ((_, self.now),) = wait_until(lambda: self.prometheus.query(f"time() * group({scraped})"), "one more scrape")
        monitor.terminate()
        db.execute("create role grafana login in role epochwatch_reader")
        self.db = Database(f"{db.conninfo} user=grafana")
        # The simulated chain's clock runs ahead of ours.
        self.span = [
            datetime.fromisoformat(at) for at in db.value("select array[min(time), max(time)] from epochwatch.blocks")
        ]

    def series(self, target: Json, **chosen: str) -> list[tuple[Json, list[float]]]:
        expression = everything(*self.span, **chosen).fill(target["expr"])
        if target["instant"]:
            found = self.prometheus.api("query", query=expression, time=self.now)
        else:
            found = self.prometheus.api("query_range", query=expression, start=self.now - 60, end=self.now, step=1)
        return [
            (each["metric"], [float(value) for _, value in each.get("values") or [each["value"]]])
            for each in found["result"]
        ]

    def table(self, panel: Json, **chosen: str) -> list[Json]:
        """Its rows. Those of Prometheus are joined, named and put into words as Grafana would."""
        if panel["datasource"]["type"] == POSTGRES:
            return self.db.rows(everything(*self.span, **chosen).fill(panel["targets"][0]["rawSql"]))
        joined: dict[tuple[str, ...], Json] = {}
        for target in panel["targets"]:
            column = f"Value #{target['refId']}" if len(panel["targets"]) > 1 else "Value"
            for labels, (value,) in self.series(target, **chosen):
                key = tuple(labels.get(label, "") for label in ("hotkey", "netuid", "alert"))
                joined.setdefault(key, {}).update(labels, **{column: f"{value:.0f}"})
        columns = columns_of(panel)
        return [
            {
                title: words_of(columns[title]).get(row[name], row[name])
                for name, title in sources_of(panel).items()
                if name in row
            }
            for row in joined.values()
        ]

    def tile(self, title: str, **chosen: str) -> object:
        panel = titled(title, "stat")
        if panel["datasource"]["type"] == POSTGRES:
            values = [value for row in self.table(panel, **chosen) for value in row.values()]
        else:
            values = [value for _, (value,) in self.series(panel["targets"][0], **chosen)]
        defaults = panel["fieldConfig"]["defaults"]
        (value,) = values or [None]
        return defaults["noValue"] if value is None else words_of(defaults).get(f"{value:g}", value)

    def check_panel(self, panel: Json) -> None:
        target = panel["targets"][0]
        if panel["type"] == "stat":
            self.assertNotEqual(self.tile(panel["title"]), "Unknown")
        elif panel["type"] == "table":
            self.assertEqual({title for row in self.table(panel) for title in row}, columns_of(panel).keys())
        elif "rawSql" in target:
            times = [row["time"] for row in self.table(panel)]
            self.assertTrue(times)
            self.assertEqual(times, sorted(times))
        else:
            found = self.series(target)
            self.assertTrue(found)
            for labels, values in found:
                self.assertTrue(all(map(math.isfinite, values)))
                self.assertLessEqual(set(re.findall(r"\{\{(\w+)", target["legendFormat"])), labels.keys())

    def check_standing(self) -> None:
        rows = {row["Subnet"]: row for row in self.table(titled("Standing"))}
        self.assertEqual(
            {netuid: (row["Hotkey"], row["Status"]) for netuid, row in rows.items()},
            {
                "2": ("Alice", "Null subnet"),
                "3": ("Alice", "Inactive"),
                "4": ("Alice", "Reveal missed"),
                "5": ("Alice", "Deregistered"),
                "6": ("5FHneW…94ty", "No permit"),
                "7": ("5FHneW…94ty", "OK"),
                "8": ("5FHneW…94ty", "No weights"),
            },
        )
        self.assertEqual(rows["4"]["Name"], NAME)
        self.assertEqual([netuid for netuid, row in sorted(rows.items()) if "Cutoff in" in row], ["3", "4", "7", "8"])
        due = self.db.value("select date_part('epoch', next_epoch_time) from epochwatch.forecasts where netuid = 3")
        self.assertAlmostEqual(int(rows["3"]["Next epoch in"]), due - self.now, delta=1)
        self.assertEqual(rows["3"]["What to do"], "Send weights")
        self.assertNotIn("By", rows["3"], "no commit is revealed in time")
        epoch_on_8 = self.now + int(rows["8"]["Next epoch in"])
        self.assertAlmostEqual(int(rows["8"]["By"]) / 1000, epoch_on_8 - 12, delta=1, msg="the block before the epoch")
        self.assertEqual(int(rows["3"]["Weights count in"]) - int(rows["3"]["Next epoch in"]), 40 * 12)
        self.assertEqual([row["Subnet"] for row in self.table(titled("Standing"), hotkey=ALICE, netuid="4")], ["4"])

        (trouble,) = self.table(titled("Weights that will not count"), netuid="8")
        self.assertEqual(
            (trouble["Mechanism"], trouble["Counts"], trouble["Why, and what to do"], trouble["By block"] + 1),
            (1, "No", "No weights for another uid: set weights", self.db.value(NEXT_EPOCH.format(8))),
        )

    def check_tiles(self) -> None:
        self.assertEqual([self.tile(each) for each in ("Monitor", "Subnets being skipped")], ["Current", 1])
        titles = ("Subnets that need attention", "Time to the nearest cutoff")
        self.assertEqual(self.tile(titles[0]), 4)
        last_active = self.db.value(
            """select date_part('epoch', time) + 12 * (inactive_from_block - 1 - at_block)
               from epochwatch.validators join epochwatch.blocks on number = at_block where netuid = 3"""
        )
        self.assertAlmostEqual(self.tile(titles[1]), last_active - self.now, delta=1)
        # Neither a miner nor a validator on a Null subnet has a cutoff to mind.
        for chosen in ({"netuid": "6"}, {"netuid": "2"}):
            self.assertEqual([self.tile(each, **chosen) for each in titles], ["None", "None"])
        self.assertEqual(self.tile("Epochs that counted", netuid="6"), "No epochs")

    def check_record(self) -> None:
        misses = titled("Missed reveals", "table")
        self.assertEqual(
            [(row["Name"], row["Commit"], row["Why"]) for row in self.table(misses)], [(NAME, 305, "Rejected")]
        )
        for chosen in ({}, {"netuid": "3"}, {"hotkey": BOB}):
            self.assertEqual(self.tile("Missed reveals", **chosen), len(self.table(misses, **chosen)))
        strips = {row["Subnet"]: row["Epochs"] for row in self.table(titled("Each epoch's result"))}
        self.assertRegex(f"{strips[3]} {strips[4]} {strips[6]} {strips[8]}", "^○+ ○+●+ ·+ ◐+$")
        self.assertEqual(self.table(titled("Each epoch's result"), hotkey="' or '' = '"), [])

    def check_what_is_missing(self) -> None:
        (hint,) = self.table(titled("Standing"), job="epochwatch-no-watch")
        self.assertIn("--watch", hint["What to do"])
        self.assertEqual(self.tile("Subnets that need attention", job="epochwatch-no-watch"), "No hotkey watched")

        self.assertEqual([row["Status"] for row in self.table(titled("Standing"), job="epochwatch-gone")], ["Unknown"])
        tiles = [each["title"] for each in PANELS if each["type"] == "stat" and each["datasource"]["type"] != POSTGRES]
        shown = {title: self.tile(title, job="epochwatch-gone") for title in tiles}
        shown.pop("Critical alerts")  # EpochwatchDown may have fired by now
        self.assertEqual(shown, dict.fromkeys(shown, "Unknown") | {"Monitor": "Down"})
