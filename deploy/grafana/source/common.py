"""What the dashboards share: thresholds, menus, pieces of queries, and the panels that appear twice."""

import re
from pathlib import Path

from grafana import (
    BARS,
    BLUE,
    GREEN,
    GREY,
    NUMBER,
    ORANGE,
    PLAIN,
    POSTGRES,
    PROMETHEUS,
    PURPLE,
    RED,
    TIME,
    TIME_WIDTH,
    Column,
    Json,
    Look,
    chart,
    instant,
    menu,
    source_menu,
    sql,
    table,
    tile,
)

RULES = (Path(__file__).resolve().parents[2] / "prometheus/rules.yml").read_text("utf-8")
THRESHOLDS = {name: float(value) for name, value in re.findall(r"\{name: (\w+)\}, expr: vector\((.+?)\)", RULES)}
# SQL panels cannot ask Prometheus for the block time, so they suppose mainnet's 12 s.
STALE_SECONDS = round(THRESHOLDS["head_age"] * 12)

# Menus. "All" is an entry like any other, so no menu is ever empty, and no list of subnets can go out of date.

ALL = ".*"  # as a label's pattern, it matches every value
METRICS_MENU = source_menu("Metrics", PROMETHEUS, "epochwatch metrics", "epochwatch-prometheus")
HISTORY_MENU = source_menu("History", POSTGRES, "epochwatch history", "epochwatch-postgres")
JOB_MENU = menu("job", "Job", PROMETHEUS, "label_values(epochwatch_build_info, job)", sort=1)


def menu_with_all(name: str, label: str, entries: str) -> Json:
    """A menu that opens with "All". `entries` is a query for each other entry's position, text and value."""
    everything = f"All {label.lower()}s"
    query = f"""
        select __text, __value from (select -1, '{everything}', '{ALL}' union all ({entries}))
          as entries (place, __text, __value)
        order by place"""
    return menu(name, label, POSTGRES, query, current={"text": everything, "value": ALL})


def subnet_menu(where: str = "true") -> Json:
    entries = f"""
        select distinct on (netuid) netuid, concat_ws(' ', netuid, name), netuid::text as value
        from epochwatch.subnets where {where} order by netuid, registered_block desc"""
    return menu_with_all("netuid", "Subnet", entries)


# SQL.

CHOSEN_NETUID = f"nullif(${{netuid:sqlstring}}, '{ALL}')::integer"
FIRST_BLOCK = "(select epochwatch.block_at($__timeFrom()) + 1)"
LAST_BLOCK = "(select epochwatch.block_at($__timeTo()))"
IN_RANGE = f"between {FIRST_BLOCK} and {LAST_BLOCK}"
NAME_LENGTH = 20
SHORT_NAME = f"case when length(name) > {NAME_LENGTH} then left(name, {NAME_LENGTH - 1}) || '…' else name end"


def short_address(column: str) -> str:
    return f"left({column}, 6) || '…' || right({column}, 4)"


def of_subnet(netuid: str) -> str:
    """An SQL condition that keeps one subnet's rows, or all rows if the expression `netuid` is null."""
    return f"({netuid} is null or netuid = {netuid})"


def overlapping(ranges: str) -> str:
    """A subquery for the block ranges in the table `ranges`, cut to the dashboard's time range."""
    return f"""(
        select greatest(first, {FIRST_BLOCK}) as first_block, least(last, {LAST_BLOCK}) as last_block
        from epochwatch.{ranges} as ranges (first, last) where last >= {FIRST_BLOCK} and first <= {LAST_BLOCK}
    ) as {ranges}"""


def band(name: str, ranges: str) -> Json:
    """A series that shades a chart over each block range in the table `ranges`."""
    return sql(
        f"""select epochwatch.block_time(block) + pause as time, value as "{name}"
            from {overlapping(ranges)},
              lateral (values (first_block, interval '0 s', 1), (last_block, '0 s', 1), (last_block, '1 s', null))
                as corners (block, pause, value)
            order by 1""",
        series=True,
    )


BANDS = [band("Inferred", "inferred_ranges"), band("Not indexed", "gaps")]
BAND_COLORS = {"Inferred": PURPLE, "Not indexed": GREY}

# PromQL.

JOB = 'job="$job"'
FRESH = f"instance:epochwatch:fresh{{{JOB}}}"
FIRING = f'{JOB}, alertstate="firing"'
NO_RULES = "absent(epochwatch:threshold_blocks)"


def current(metric: str, matchers: str = "") -> str:
    """A metric as the instances with current data report it."""
    return f"({metric}{{{JOB}{matchers and ', '}{matchers}}} and on (instance) {FRESH})"


def copy_label(query: str, target: str, source: str, pattern: str = "(.+)", replacement: str = "$1") -> str:
    return f'label_replace({query}, "{target}", "{replacement}", "{source}", "{pattern}")'


def with_short_name(query: str, target: str) -> str:
    shortened = f"(.{{{NAME_LENGTH - 1}}}).{{2,}}"
    return copy_label(copy_label(query, target, "name"), target, "name", shortened, "$1…")


def with_who(query: str) -> str:
    """Adds the label `who`: the hotkey's name, or else the two ends of its address."""
    return with_short_name(copy_label(query, "who", "hotkey", "(.{6}).*(.{4})", "$1…$2"), "who")


def with_netuid(query: str) -> str:
    """Sets an absent netuid to "none", which Grafana shows as an empty cell. It would show an absent label as 0."""
    return copy_label(query, "netuid", "netuid", "", "none")


# Columns and panels.

COUNTDOWN = Look("dthms", passed="now")
NAME_WIDTH = 165
SUBNET_LINK = {
    "title": "Epoch cadence",
    "url": "/d/epochwatch-cadence?var-netuid=${__value.raw}&${postgres:queryparam}",
}
SUBNET = Column("Subnet", 75, NUMBER, SUBNET_LINK, source="netuid")
NAME = Column("Name", NAME_WIDTH, source="subnet")
HOTKEY = Column("Hotkey", NAME_WIDTH, source="who")
WHEN = Column("When", TIME_WIDTH, TIME)
SEVERITIES = {"critical": RED, "warning": ORANGE, "info": BLUE}

MONITOR = tile(
    "Monitor",
    "Current while an instance is ready and its head is recent. Otherwise nothing here says how the chain is now.",
    instant(
        f"""
        5 * group({FRESH}) or 4 * group({NO_RULES}) or 3 * group(epochwatch_ready{{{JOB}}} == 1)
        or 2 * (min(subtensor_finality_stalled{{{JOB}}}) == 1) or group(epochwatch_ready{{{JOB}}}) or vector(0)"""
    ),
    Look(
        words={
            0: ("Down", RED),
            1: ("Not ready", RED),
            2: ("No new blocks", RED),
            3: ("Old data", RED),
            4: ("No alert rules", RED),
            5: ("Current", GREEN),
        },
        base_color=GREY,
    ),
    filled=True,
)


def alerts_table(about: str, alerts: str, *columns: Column) -> Json:
    """`alerts` is a query of ALERTS. Each {} in it is replaced by the matchers for firing alerts of one severity."""
    by_severity = (alerts.replace("{}", f'{FIRING}, severity="{severity}"') for severity in SEVERITIES)
    ranked = " or ".join(f"{rank} * ({each})" for rank, each in enumerate(by_severity, 1))
    noted = copy_label(
        copy_label(f"({ranked})", "note", "mechanism", "([1-9].*)", ", mechanism $1"), "note", "node", "(.+)", ", $1"
    )
    named = with_who(f'label_join({noted}, "alert", "", "alertname", "note")')
    no_rules = copy_label(NO_RULES, "alert", "job", "", "Rules are not loaded")
    query = with_netuid(f"min by (alert, netuid, hotkey, who) ({named}) or {no_rules}")
    severity = Look(words={rank: (name.title(), color) for rank, (name, color) in enumerate(SEVERITIES.items(), 1)})
    return table(
        "Alerts",
        f"{about} The most severe come first. docs/alerts.md says what to do about each.",
        [instant(query)],
        [Column("Severity", 85, severity, source="Value"), Column("Alert", source="alert"), SUBNET, *columns],
        empty="No alert is firing",
        sort=["Severity", "Alert", "Subnet"],
    )


def off_schedule_chart(netuid: str, interval: str) -> Json:
    kinds = {
        "Deferred": ("cause = 'tempo' and due_block < block", BLUE),
        "Triggered": ("cause = 'trigger'", GREEN),
        "Safety net": ("cause = 'safety_net'", ORANGE),
        "Unexplained": ("cause = 'unknown'", PLAIN),
    }
    counts = ", ".join(
        f"count(*) filter (where outcome = 'ran' and {test}) as \"{name}\"" for name, (test, _) in kinds.items()
    )
    query = f"""
        select $__timeGroupAlias(time, $__interval, 0), {counts},
          count(distinct netuid) filter (where outcome = 'skipped') as "Subnets skipped"
        from (select netuid, block, time, due_block, outcome, cause from epochwatch.epochs
              where block {IN_RANGE} and {of_subnet(netuid)}
                and (outcome, cause, due_block) is distinct from ('ran', 'tempo', block)) as unusual
        group by 1 order by 1"""
    return chart(
        "Epochs off schedule",
        "The epochs that did not simply run when their tempo was up. A skipped subnet counts once a bar.",
        [sql(query, series=True), *BANDS],
        NUMBER,
        {**BARS, "axisSoftMin": 0, "axisSoftMax": 4},
        empty="None is recorded in this time range",
        colors={name: color for name, (_, color) in kinds.items()} | {"Subnets skipped": RED},
        bands=BAND_COLORS,
        interval=interval,
        maxDataPoints=100,
    )


def disturbances_table(netuid: str) -> Json:
    chosen = of_subnet(netuid)
    longest_usual_wait = f"{THRESHOLDS['deferred']:g}"
    query = f"""
        with disturbances (block, netuid, kind, detail) as (
          select last_block, netuid, 'Skipped',
            case when skipped_slots = 1 then 'Once' else skipped_slots || ' times since block ' || first_block end
            || case when safety_net_slots > 0 then ', past the safety net' else '' end
          from epochwatch.skip_incidents_between({FIRST_BLOCK}, {LAST_BLOCK}, {netuid})
          union all
          select last_block, netuid, 'Deferred',
            'Waited ' || blocks || case blocks when 1 then ' block' else ' blocks' end
          from epochwatch.deferral_chains_between({FIRST_BLOCK}, {LAST_BLOCK}, {netuid}),
            lateral (values (last_block - least(due_block, first_block) + 1)) as wait (blocks)
          where blocks > {longest_usual_wait} or {netuid} is not null
          union all
          select block, netuid,
            case name when 'TempoSet' then 'Tempo set' when 'EpochTriggered' then 'Triggered'
                      when 'NetworkAdded' then 'Registered' else 'Dissolved' end,
            coalesce('To ' || (args ->> 'tempo') || ' blocks', 'Epoch due in block ' || (args ->> 'fires_at'))
          from epochwatch.events
          where name in ('TempoSet', 'EpochTriggered', 'NetworkAdded', 'NetworkRemoved')
            and block {IN_RANGE} and {chosen}
          union all
          select block, netuid, 'Unexpected', subject || ' is ' || found || ', not ' || predicted
          from epochwatch.divergences where block {IN_RANGE} and {chosen} is not false
          union all
          select last_block, null, 'Not indexed', 'From block ' || first_block from {overlapping("gaps")}
          union all
          select last_block, null, 'Inferred', 'From block ' || first_block from {overlapping("inferred_ranges")}
        )
        select epochwatch.block_time(block) as "When", netuid as "Subnet",
          (select {SHORT_NAME} from epochwatch.subnets
           where netuid = latest.netuid and registered_block <= block order by registered_block desc limit 1) as "Name",
          kind as "What", block as "Block", detail as "Detail"
        from (select * from disturbances order by block desc, netuid limit 500) as latest
        order by block desc, netuid"""
    colors = {"Skipped": RED, "Unexpected": ORANGE, "Not indexed": ORANGE, "Deferred": BLUE, "Inferred": PURPLE}
    kinds = Look("string", words={kind: (kind, color) for kind, color in colors.items()})
    return table(
        "Disturbances",
        f"""The latest 500 in the time range. Unexpected is a divergence: the chain did not follow its known rules.
            Waits of up to {longest_usual_wait} blocks are common, and are listed only for a single subnet.""",
        [sql(query)],
        [WHEN, SUBNET, NAME, Column("What", 105, kinds), Column("Block", 90, NUMBER), Column("Detail")],
        empty="No disturbance is recorded in this time range",
    )
