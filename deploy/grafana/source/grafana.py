"""Builds the JSON of Grafana's panels and dashboards. It knows nothing of epochwatch but its two data sources."""

import re
import string
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

Json = dict[str, Any]

PROMETHEUS = {"type": "prometheus", "uid": "${prometheus}"}
POSTGRES = {"type": "grafana-postgresql-datasource", "uid": "${postgres}"}

RED, ORANGE, GREEN, BLUE, PURPLE, PLAIN, GREY = "red", "orange", "green", "blue", "purple", "text", "#8e8e96"

# For each value, the text and the colour to show in its place.
Words = Mapping[Any, tuple[str, str]]


def _one_line(text: str) -> str:
    return re.sub(r"\s+", " ", text).strip()


def sql(query: str, *, series: bool = False) -> Json:
    kind = "time_series" if series else "table"
    return {"datasource": POSTGRES, "editorMode": "code", "rawQuery": True, "format": kind, "rawSql": _one_line(query)}


def instant(query: str, **options: str) -> Json:
    return {"datasource": PROMETHEUS, "expr": _one_line(query), "instant": True, "range": False, **options}


def over_time(query: str, legend: str) -> Json:
    return {**instant(query, legendFormat=legend), "instant": False, "range": True}


@dataclass(frozen=True)
class Look:
    """How a value is shown."""

    unit: str = "none"
    decimals: int | None = None
    words: Words = field(default_factory=dict)
    colors: Sequence[tuple[float, str]] = ()  # each colour applies from its value up
    base_color: str = PLAIN
    passed: str = ""  # shown in place of a countdown that has run out
    patterns: Mapping[str, str] = field(default_factory=dict)  # the colour of text that matches each pattern

    def config(self) -> Json:
        mappings: list[Json] = []
        if self.words:
            options = {str(value): {"text": text, "color": color} for value, (text, color) in self.words.items()}
            mappings.append({"type": "value", "options": options})
        if self.passed:
            mappings.append({"type": "range", "options": {"from": -1e12, "to": 0, "result": {"text": self.passed}}})
        for pattern, color in self.patterns.items():
            mappings.append({"type": "regex", "options": {"pattern": pattern, "result": {"color": color}}})
        steps = [{"color": color, "value": value} for value, color in [(None, self.base_color), *self.colors]]
        return {
            "unit": self.unit,
            **({} if self.decimals is None else {"decimals": self.decimals}),
            **({"mappings": mappings} if mappings else {}),
            "thresholds": {"mode": "absolute", "steps": steps},
        }


TEXT = Look("string")
NUMBER = Look(decimals=0)
TIME = Look("time:MMM D, HH:mm")
TIME_WIDTH = 125


@dataclass(frozen=True)
class Column:
    """A table's column. Columns without a width share the remaining room. Text wraps, and is never cut off."""

    title: str
    width: int | None = None
    look: Look = TEXT
    link: Json | None = None
    source: str = ""  # the column's name in the query's result, if that is not the title
    align: str = ""

    def override(self) -> Json:
        properties = self.look.config()
        if self.width:
            properties["custom.width"] = self.width
        if self.look.unit == "string":
            properties["custom.wrapText"] = True
        if self.align:
            properties["custom.align"] = self.align
        if self.look.words or self.look.colors or self.look.patterns:
            properties["custom.cellOptions"] = {"type": "color-text"}
        else:
            del properties["thresholds"]
        if self.link:
            properties["links"] = [self.link]
        return _override("byName", self.title, properties)


def _override(matcher: str, option: str, properties: Json) -> Json:
    return {
        "matcher": {"id": matcher, "options": option},
        "properties": [{"id": name, "value": value} for name, value in properties.items()],
    }


def _panel(kind: str, title: str, about: str, targets: Sequence[Json], defaults: Json, **more: Any) -> Json:
    return {
        "type": kind,
        "title": title,
        "description": _one_line(about),
        "datasource": targets[0]["datasource"],
        "targets": [{"refId": letter, **target} for letter, target in zip(string.ascii_uppercase, targets)],
        "fieldConfig": {
            "defaults": {"color": {"mode": "thresholds"}, **defaults},
            "overrides": more.pop("overrides", []),
        },
        **more,
    }


def tile(title: str, about: str, target: Json, look: Look, *, empty: str = "Unknown", filled: bool = False) -> Json:
    """A single figure. Grafana shows "no data" in the base colour, which must therefore not be green."""
    options = {
        "reduceOptions": {"calcs": ["lastNotNull"], "fields": "", "values": False},
        "colorMode": "background" if filled else "value",
        "graphMode": "none",
        "textMode": "value",
        "justifyMode": "center",
        "text": {"valueSize": 26},
    }
    return _panel("stat", title, about, [target], {**look.config(), "noValue": empty}, options=options)


def table(
    title: str, about: str, targets: Sequence[Json], columns: Sequence[Column], *, empty: str, sort: Sequence[str] = ()
) -> Json:
    """Prometheus's results are joined on the labels that they share, and sorted by the columns in `sort`."""
    steps: list[tuple[str, Json]] = []
    if targets[0]["datasource"] == PROMETHEUS:
        targets = [{**target, "format": "table"} for target in targets]
        titles = {column.source: column.title for column in columns}
        numbers = [column.title for column in columns if column.look == NUMBER]
        steps = [
            ("merge", {}),
            ("filterFieldsByName", {"include": {"names": list(titles)}}),
            ("organize", {"indexByName": {name: place for place, name in enumerate(titles)}, "renameByName": titles}),
            (
                "convertFieldType",
                {"conversions": [{"targetField": name, "destinationType": "number"} for name in numbers]},
            ),
            *(("sortBy", {"sort": [{"field": name}]}) for name in reversed(sort)),
        ]
    custom = {"align": "left", "minWidth": 90, "filterable": False, "cellOptions": {"type": "auto"}}
    return _panel(
        "table",
        title,
        about,
        targets,
        {**Look().config(), "noValue": empty, "custom": custom},
        # The text for an empty table would otherwise fill each empty cell.
        overrides=[_override("byRegexp", ".*", {"noValue": "–"}), *(column.override() for column in columns)],
        options={"showHeader": True, "cellHeight": "sm"},
        transformations=[{"id": name, "options": options} for name, options in steps],
    )


LINE: Json = {"drawStyle": "line", "showPoints": "auto", "pointSize": 4, "lineWidth": 2, "fillOpacity": 0}
POINTS: Json = {"drawStyle": "points", "showPoints": "always", "pointSize": 6}
BARS: Json = {
    "drawStyle": "bars",
    "showPoints": "never",
    "lineWidth": 0,
    "fillOpacity": 80,
    "stacking": {"mode": "normal", "group": "A"},
}


def chart(
    title: str,
    about: str,
    targets: Sequence[Json],
    look: Look,
    style: Json,
    *,
    empty: str,
    colors: Mapping[str, str] | None = None,
    bands: Mapping[str, str] | None = None,
    **panel: Any,
) -> Json:
    """A series in `bands` shades the chart's full height wherever it is 1."""

    def fixed(color: str) -> Json:
        return {"color": {"mode": "fixed", "fixedColor": color}}

    band = {
        "unit": "bool",
        "min": 0,
        "max": 1,
        "custom.axisPlacement": "hidden",
        "custom.scaleDistribution": {"type": "linear"},
        "custom.drawStyle": "line",
        "custom.lineWidth": 0,
        "custom.fillOpacity": 15,
        "custom.showPoints": "never",
        "custom.stacking": {"mode": "none"},
    }
    return _panel(
        "timeseries",
        title,
        about,
        targets,
        {**look.config(), "color": {"mode": "palette-classic"}, "noValue": empty, "custom": style},
        overrides=[
            _override("byRegexp", ".*", {"noValue": "–"}),
            *(_override("byName", name, fixed(color)) for name, color in (colors or {}).items()),
            *(_override("byName", name, fixed(color) | band) for name, color in (bands or {}).items()),
        ],
        options={
            "legend": {"showLegend": True, "displayMode": "list", "placement": "bottom", "calcs": []},
            "tooltip": {"mode": "multi", "sort": "none"},
        },
        **panel,
    )


def timeline(title: str, about: str, target: Json, words: Words, *, empty: str) -> Json:
    # With colours from thresholds, Grafana would label each state with its threshold in place of its word.
    defaults = {**Look(words=words).config(), "color": {"mode": "fixed", "fixedColor": GREY}, "noValue": empty}
    options = {"showValue": "auto", "mergeValues": True, "legend": {"showLegend": False}}
    return _panel("state-timeline", title, about, [target], defaults, options=options)


def source_menu(label: str, source: Json, name: str, uid: str) -> Json:
    variable = source["uid"].strip("${}")
    current = {"text": name, "value": uid}
    return {
        "type": "datasource",
        "name": variable,
        "label": label,
        "query": source["type"],
        "refresh": 1,
        "current": current,
    }


def menu(name: str, label: str, source: Json, query: str, **more: Any) -> Json:
    """A menu whose query runs at each refresh, so that a display that is never reloaded sees new entries."""
    options = {"datasource": source, "query": _one_line(query), "refresh": 2}
    return {"type": "query", "name": name, "label": label, **options, **more}


# A heading, or a height and the panels side by side with their widths, which add up to 24.
Row = str | tuple[int, Sequence[tuple[int, Json]]]


def dashboard(uid: str, title: str, about: str, menus: Sequence[Json], rows: Sequence[Row], **settings: Any) -> Json:
    panels: list[Json] = []
    top = 0
    for row in rows:
        if isinstance(row, str):
            row = (1, [(24, {"type": "row", "title": row, "collapsed": False, "panels": []})])
        height, cells = row
        left = 0
        for width, panel in cells:
            panels.append({"id": len(panels) + 1, "gridPos": {"x": left, "y": top, "w": width, "h": height}, **panel})
            left += width
        top += height
    return {
        "uid": uid,
        "title": title,
        "description": about,
        "tags": ["epochwatch"],
        "schemaVersion": 39,
        "editable": True,
        "graphTooltip": 1,
        "timezone": "browser",
        **settings,
        "links": [{"type": "dashboards", "title": "epochwatch", "tags": ["epochwatch"], "asDropdown": False}],
        "templating": {"list": list(menus)},
        "panels": panels,
    }
