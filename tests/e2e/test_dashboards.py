"""The dashboards' structure, and their queries on real Prometheus and PostgreSQL. Grafana itself does not run."""

import json
import math
import re
import time
from collections.abc import Iterator
from typing import Any

from support import ALICE, Database, TestCase, free_port, wait_until
from support.prometheus import DEPLOY, Prometheus, read_yaml

Json = dict[str, Any]
Variables = dict[str, list[str]]

DASHBOARDS: list[Json] = [json.loads(path.read_text()) for path in sorted(DEPLOY.glob("grafana/dashboards/*.json"))]
POSTGRES = "grafana-postgresql-datasource"
# $name, ${name} and ${name:format}. Grafana's own begin with two underscores.
VARIABLE = re.compile(r"\$(?!\{?__)(?:(\w+)|\{(\w+)(?::(\w+))?\})")


def panels_of(dashboard: Json) -> list[Json]:
    return [panel for panel in dashboard["panels"] if panel["type"] != "row"]


def variables_of(dashboard: Json, kind: str) -> list[Json]:
    return [variable for variable in dashboard["templating"]["list"] if variable["type"] == kind]


def variables_in(part: object) -> set[str]:
    return {match[1] or match[2] for match in VARIABLE.finditer(json.dumps(part))}


def sql_of(dashboard: Json) -> list[str]:
    queries = [each["query"] for each in variables_of(dashboard, "query") if each["datasource"]["type"] == POSTGRES]
    return queries + [each["rawSql"] for panel in panels_of(dashboard) for each in panel["targets"] if "rawSql" in each]


class StructureTest(TestCase):
    def test_the_three_dashboards_are_there_and_their_links_lead_to_them(self) -> None:
        self.assertCountEqual(
            [each["title"] for each in DASHBOARDS], ["Validator", "Network schedule", "Epoch cadence"]
        )
        by_uid = {dashboard["uid"]: dashboard for dashboard in DASHBOARDS}
        self.assertEqual(len(by_uid), len(DASHBOARDS))
        links = set(re.findall(r'"/d/([\w-]+)\?var-(\w+)=', json.dumps(DASHBOARDS)))
        self.assertTrue(links)
        for uid, variable in links:
            self.assertIn(variable, [each["name"] for each in variables_of(by_uid[uid], "query")])

    def test_panels_have_ids_of_their_own_and_tile_the_grid(self) -> None:
        for dashboard in DASHBOARDS:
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
        for panel in (panel for dashboard in DASHBOARDS for panel in panels_of(dashboard)):
            with self.subTest(panel["title"]):
                self.assertIn(panel["type"], ("stat", "bargauge", "table", "timeseries", "state-timeline", "histogram"))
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
        for dashboard in DASHBOARDS:
            with self.subTest(dashboard["title"]):
                defined: set[str] = set()
                for variable in dashboard["templating"]["list"]:
                    self.assertLessEqual(variables_in(variable), defined)
                    defined.add(variable["name"])
                self.assertEqual(variables_in(dashboard), defined)

    def test_data_sources_are_variables_that_default_to_the_provisioned_ones(self) -> None:
        provisioned = read_yaml(DEPLOY / "grafana/provisioning/datasources/epochwatch.yml")["datasources"]
        for dashboard in DASHBOARDS:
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
        formats = {match[3] for each in DASHBOARDS for query in sql_of(each) for match in VARIABLE.finditer(query)}
        self.assertEqual(formats, {"sqlstring"})

    def test_subnet_names_stay_text(self) -> None:
        """Names reach only table cells and the subnet menu, and neither is ever read as markup or a link."""
        for panel in (panel for dashboard in DASHBOARDS for panel in panels_of(dashboard)):
            with self.subTest(panel["title"]):
                self.assertNotIn("netuid", variables_in({**panel, "targets": []}))
                self.assertNotIn("subtensor_subnet_info", json.dumps(panel))
                if "epochwatch.subnets" in json.dumps(panel):
                    self.assertEqual(panel["type"], "table")
                    self.assertEqual(panel["fieldConfig"]["defaults"]["custom"]["cellOptions"], {"type": "auto"})
                    overrides = panel["fieldConfig"]["overrides"]
                    of_name = [each["properties"] for each in overrides if each["matcher"]["options"] == "Name"]
                    self.assertEqual(of_name, [[{"id": "unit", "value": "string"}]])


def interpolate(query: str, variables: Variables) -> str:
    def value(match: re.Match[str]) -> str:
        values = variables[match[1] or match[2]]
        if match[3] == "sqlstring":
            return ",".join("'" + each.replace("'", "''") + "'" for each in values)
        return values[0] if len(values) == 1 else f"({'|'.join(values)})"

    return VARIABLE.sub(value, query)


class Grafana:
    """Fills in variables and macros as Grafana documents them, and runs the queries: PromQL as of `end`."""

    def __init__(self, prometheus: Prometheus, db: Database, end: float) -> None:
        self._prometheus, self._db, self._end = prometheus, db, end
        # The simulated chain's clock runs ahead of ours.
        self._sql_range = db.value("select array[min(time), max(time)] from epochwatch.blocks")

    def sql(self, query: str, variables: Variables) -> list[Json]:
        start, end = (f"'{limit}'" for limit in self._sql_range)
        query = interpolate(query, variables).replace("$__timeFrom()", start).replace("$__timeTo()", end)
        query = re.sub(r"\$__timeFilter\((\w+)\)", rf"\1 BETWEEN {start} AND {end}", query)
        query = re.sub(r"\$__timeGroupAlias\((\w+), [^)]+\)", r'floor(extract(epoch from \1)/60)*60 AS "time"', query)
        return self._db.rows(query)

    def promql(self, target: Json, variables: Variables) -> list[tuple[Json, list[float]]]:
        query = interpolate(target["expr"], variables).replace("$__rate_interval", "5s")
        if target["instant"]:
            found = self._prometheus.api("query", query=query, time=self._end)["result"]
        else:
            found = self._prometheus.api("query_range", query=query, start=self._end - 60, end=self._end, step=1)[
                "result"
            ]
        return [
            (each["metric"], [float(value) for _, value in each.get("values") or [each["value"]]]) for each in found
        ]

    def options(self, variable: Json, variables: Variables) -> list[str]:
        if variable["datasource"]["type"] == POSTGRES:
            return [row.get("__value") or row[variable["name"]] for row in self.sql(variable["query"], variables)]
        ((metric, label),) = re.findall(r"^label_values\((\w+), (\w+)\)$", variable["query"])
        return list(self._prometheus.api(f"label/{label}/values", **{"match[]": metric}))

    def defaults(self, dashboard: Json) -> Variables:
        """All options of a variable that has All, and otherwise the first."""
        variables: Variables = {}
        for variable in variables_of(dashboard, "query"):
            options = self.options(variable, variables)
            if not options:
                raise AssertionError(f"{dashboard['title']}: the variable {variable['name']} has no options")
            variables[variable["name"]] = options if variable.get("includeAll") else options[:1]
        return variables


def styled_columns(panel: Json) -> Iterator[str]:
    for override in panel["fieldConfig"]["overrides"]:
        matcher = override["matcher"]
        yield from [matcher["options"]] if matcher["id"] == "byName" else matcher["options"].strip("^()$").split("|")


NAME = "<b>it's</b> $job [x](y)"
LAST_BLOCK = 480
# Subnet 1 gets one of everything, as the cadence dashboard opens on it. Only a Null subnet can make it wait.
SCRIPT = [
    {"block": 0, "call": "set_name", "netuid": 1, "name": NAME.encode().hex()},
    {"block": 0, "call": "set_consensus", "netuid": 2, "consensus": "Null"},
    *({"block": 0, "call": "register_hotkey", "netuid": netuid, "hotkey": ALICE} for netuid in (1, 4, 5)),
    {"block": 305, "call": "commit_weights", "netuid": 4, "hotkey": ALICE, "reveal": False},
    {"block": 306, "call": "trigger", "netuid": 2},
    {"block": 306, "call": "trigger", "netuid": 1},
    {"block": 330, "call": "silent_set_tempo", "netuid": 6, "tempo": 50},
    {"block": 340, "call": "deregister_hotkey", "netuid": 5, "hotkey": ALICE},
    {"block": 360, "call": "set_tempo", "netuid": 1, "tempo": 30},
    {"block": 365, "call": "commit_weights", "netuid": 4, "hotkey": ALICE},
    {"block": 400, "call": "set_inconsistent", "netuid": 1},
]


class QueriesTest(TestCase):
    def test_every_query_finds_rows(self) -> None:
        grafana = self.record_a_chain()
        for dashboard in DASHBOARDS:
            variables = grafana.defaults(dashboard)
            for panel in panels_of(dashboard):
                with self.subTest(f"{dashboard['title']}: {panel['title']}"):
                    for target in panel["targets"]:
                        if panel["datasource"]["type"] == POSTGRES:
                            self.check_rows(panel, target, grafana.sql(target["rawSql"], variables))
                        else:
                            self.check_series(panel, target, grafana.promql(target, variables))

        panels = {panel["title"]: panel["targets"][0] for each in DASHBOARDS for panel in panels_of(each)}
        variables = {"job": ["epochwatch"], "hotkey": [ALICE], "netuid": ["1", "4"]}
        self.assertEqual(grafana.promql(panels["Data"], variables), [({}, [1])])
        self.assertEqual(grafana.promql(panels["Data"], {"job": ["epochwatch-gone"]}), [({}, [0])])
        self.assertEqual(grafana.promql(panels["Skipping"], variables), [({}, [1])])
        self.assertEqual(grafana.sql(panels["Missed reveals"]["rawSql"], variables), [{"missed": 1}])
        standing = panels["Standing"]["rawSql"]
        self.assertEqual({row["Subnet"]: row["Name"] for row in grafana.sql(standing, variables)}, {1: NAME, 4: None})
        self.assertEqual(grafana.sql(standing, {**variables, "hotkey": ["' or '' = '"]}), [])
        self.assertEqual(grafana.sql(standing, {**variables, "netuid": []}), [])

    def record_a_chain(self) -> Grafana:
        devnet, db = self.devnet(subnets=6, tempo=40, head=300, script=SCRIPT), self.database()
        source = ("--node", devnet.url, "--db", db.conninfo)
        monitor = self.monitor(*source, "--watch", ALICE)
        jobs = {"epochwatch": [monitor.port], "epochwatch-gone": [free_port()]}
        prometheus = self.closing(Prometheus(self.folder(), jobs))
        prometheus.wait_for("instance:epochwatch:fresh")
        for block in range(320, LAST_BLOCK + 1, 20):
            devnet.set(head=block)
            prometheus.wait_for(f'job:subtensor:trusted{{metric="indexed_block"}} == {block}')
        # At any time but that of a good scrape, one that failed or was cut short may have ended every series.
        scraped = f"timestamp(epochwatch_ready) > {time.time()} and epochwatch_ready == 1"
        ((_, end),) = wait_until(lambda: prometheus.query(scraped), "one more scrape")
        monitor.terminate()
        self.epochwatch("backfill", *source, "--from", 1, "--to", 100)  # leaves a gap, now that nothing fills it
        db.execute("create role grafana login in role epochwatch_reader")
        return Grafana(prometheus, Database(f"{db.conninfo} user=grafana"), end)

    def check_rows(self, panel: Json, target: Json, rows: list[Json]) -> None:
        self.assertTrue(rows, "no rows")
        self.assertLessEqual(set(styled_columns(panel)), rows[0].keys())
        if panel["type"] != "table":
            for column in rows[0].keys() - {"time"}:
                self.assertTrue(any(isinstance(row[column], int | float) for row in rows), f"no number in {column}")
        self.assertEqual(target["format"] == "time_series", panel["type"] == "timeseries")
        if target["format"] == "time_series":
            times = [row["time"] for row in rows]
            self.assertEqual(times, sorted(times))

    def check_series(self, panel: Json, target: Json, found: list[tuple[Json, list[float]]]) -> None:
        self.assertTrue(found, "no series")
        self.assertTrue(any(math.isfinite(value) for _, values in found for value in values), "no number")
        naming = target.get("legendFormat", "") + panel["fieldConfig"]["defaults"].get("displayName", "")
        for labels, _ in found:
            self.assertLessEqual(set(re.findall(r"(?:\{\{|labels\.)(\w+)", naming)), labels.keys())
        if panel["type"] == "stat":
            self.assertEqual(len(found), 1)
