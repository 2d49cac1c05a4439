"""The shipped dashboards, and their queries with variables and macros filled in as Grafana documents them."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

from .process import ROOT

Json = dict[str, Any]

FOLDER = ROOT / "deploy/grafana/dashboards"
DASHBOARDS: dict[str, Json] = {
    each["title"]: each for each in (json.loads(path.read_text("utf-8")) for path in sorted(FOLDER.glob("*.json")))
}
POSTGRES = "grafana-postgresql-datasource"
# $name, ${name} and ${name:format}. Grafana's own begin with two underscores, and $1 is a regular expression's.
VARIABLE = re.compile(r"\$(?:([a-z]\w*)|\{([a-z]\w*)(?::(\w+))?\})")
POINTS = 300  # of a chart


def panels_of(dashboard: Json) -> list[Json]:
    return [panel for panel in dashboard["panels"] if panel["type"] != "row"]


def variables_of(dashboard: Json, kind: str) -> list[Json]:
    return [variable for variable in dashboard["templating"]["list"] if variable["type"] == kind]


def sql_of(dashboard: Json) -> list[tuple[str, str]]:
    """Each SQL query, after the name of its menu or panel."""
    menus = [each for each in variables_of(dashboard, "query") if each["datasource"]["type"] == POSTGRES]
    panels = [each for each in panels_of(dashboard) if each["datasource"]["type"] == POSTGRES]
    return [(f"{menu['label']} menu", menu["query"]) for menu in menus] + [
        (panel["title"], target["rawSql"]) for panel in panels for target in panel["targets"]
    ]


@dataclass(frozen=True)
class View:
    """What a user has chosen: a time range, and a value in each menu."""

    start: datetime
    end: datetime
    variables: Mapping[str, str]

    @classmethod
    def default(cls, dashboard: Json, end: datetime | None = None, **chosen: str) -> "View":
        end = end or datetime.now(UTC)
        ((count, unit),) = re.findall(r"^now-(\d+)([hd])$", dashboard["time"]["from"])
        saved = {
            each["name"]: each["current"]["value"] for each in variables_of(dashboard, "query") if "current" in each
        }
        return cls(end - int(count) * timedelta(hours=24 if unit == "d" else 1), end, saved | chosen)

    def fill(self, query: str) -> str:
        def value(match: re.Match[str]) -> str:
            text = self.variables[match[1] or match[2]]
            return "'" + text.replace("'", "''") + "'" if match[3] == "sqlstring" else text

        seconds = max(round((self.end - self.start).total_seconds() / POINTS), 1)
        query = query.replace("$__timeFrom()", f"'{self.start}'").replace("$__timeTo()", f"'{self.end}'")
        bucket = f'floor(extract(epoch from time)/{seconds})*{seconds} AS "time"'
        query = re.sub(r"\$__timeGroupAlias\(time, \$__interval(, 0)?\)", bucket, query)
        query = query.replace("$__interval_ms", str(seconds * 1000))
        return VARIABLE.sub(value, query.replace("$__rate_interval", "5s"))
