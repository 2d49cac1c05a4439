"""Network schedule: what runs next, what has gone wrong, and how the monitor is."""

from common import (
    COUNTDOWN,
    FIRING,
    FRESH,
    HISTORY_MENU,
    HOTKEY,
    JOB,
    JOB_MENU,
    METRICS_MENU,
    MONITOR,
    SEVERITIES,
    SHORT_NAME,
    STALE_SECONDS,
    SUBNET,
    THRESHOLDS,
    alerts_table,
    current,
    disturbances_table,
    off_schedule_chart,
)
from grafana import (
    BLUE,
    GREEN,
    GREY,
    LINE,
    NUMBER,
    ORANGE,
    PLAIN,
    RED,
    Column,
    Json,
    Look,
    chart,
    dashboard,
    instant,
    over_time,
    sql,
    table,
    tile,
    timeline,
)

EVERY_SUBNET = "null::integer"
NO_SAMPLES = "No samples in this time range"


def alerts_tile(title: str, severity: str) -> Json:
    return tile(
        title,
        "How many are firing. While the monitor has no current data, none are known to be quiet.",
        instant(f'count(ALERTS{{{FIRING}, severity="{severity}"}}) or 0 * group({FRESH})'),
        Look(decimals=0, colors=[(1, SEVERITIES[severity])]),
    )


def subnets_tile(title: str, about: str, metric: str, look: Look) -> Json:
    return tile(title, about, instant(f"sum(max by (netuid) {current(metric)})"), look)


STATES = {"Old data": GREY, "Skipping": RED, "Stopped": GREY, "Frozen": BLUE, "Open": PLAIN}
SCHEDULE = table(
    "What runs next",
    """Each subnet's next epoch if nobody makes a call, counted from now. An epoch shows as now until its block is
       finalized. During the freeze before an epoch, the chain refuses the owner's admin calls.""",
    [
        sql(
            f"""
            select netuid as "Subnet", {SHORT_NAME} as "Name",
              case when is_current then round(extract(epoch from next_epoch_time - now())) end as "Epoch in",
              next_epoch_time as "At", next_epoch_block as "Block", replace(cause, '_', ' ') as "Due by",
              tempo as "Tempo",
              case when not is_current then 'Old data' when skipping then 'Skipping'
                   when next_epoch_block is null then 'Stopped' when freeze_time <= now() then 'Frozen'
                   else 'Open' end as "State",
              case when is_current then round(extract(epoch from freeze_time - now())) end as "Freeze in"
            from epochwatch.forecasts
            left join epochwatch.subnets using (netuid, registered_block)
            cross join lateral (
              select at_time > now() - interval '{STALE_SECONDS} s' as is_current,
                at_time + (next_epoch_time - at_time) * (freeze_from_block - 1 - at_block)
                  / (next_epoch_block - at_block) as freeze_time
              from epochwatch.block_time(at_block) as at_time
            ) as clock
            order by next_epoch_block, netuid"""
        )
    ],
    [
        SUBNET,
        Column("Name"),
        Column("Epoch in", 100, COUNTDOWN),
        Column("At", 120, Look("time:ddd HH:mm:ss")),
        Column("Block", 90, NUMBER),
        Column("Due by", 100),
        Column("Tempo", 75, NUMBER),
        Column("State", 90, Look("string", words={state: (state, color) for state, color in STATES.items()})),
        Column("Freeze in", 100, COUNTDOWN),
    ],
    empty="No block has been indexed yet",
)

HELD_BACK = chart(
    "Emission held back",
    "What waits while a subnet's epochs are skipped, in that subnet's alpha. Its next epoch pays all of it.",
    [over_time(f"max by (netuid) {current('subtensor_subnet_held_back_rao')} / 1e9", "Subnet {{netuid}}")],
    Look("suffix: α", decimals=0),
    {**LINE, "axisSoftMin": 0},
    empty="No emission was held back in this time range",
)

INSTANCES = timeline(
    "Instances",
    "Each epochwatch process of the job. Its /readyz says why it is not ready.",
    over_time(f"max by (instance) (up{{{JOB}}} + epochwatch_ready{{{JOB}}} or up{{{JOB}}})", "{{instance}}"),
    {0: ("Down", RED), 1: ("Not ready", ORANGE), 2: ("Ready", GREEN)},
    empty=NO_SAMPLES,
)

NODES = timeline(
    "Nodes",
    "Each node, as the instance that gets on best with it sees it.",
    over_time(
        f"""max by (node) (
              epochwatch_node_up{{{JOB}}} == 0
              or epochwatch_node_syncing{{{JOB}}} == 1
              or 2 * (epochwatch_node_behind{{{JOB}}} == 1)
              or 3 + epochwatch_node_active{{{JOB}}})""",
        "{{node}}",
    ),
    {
        0: ("Unreachable", RED),
        1: ("Syncing", ORANGE),
        2: ("Behind", ORANGE),
        3: ("Spare", BLUE),
        4: ("Followed", GREEN),
    },
    empty=NO_SAMPLES,
)

LAG = chart(
    "Blocks behind",
    "Finalized blocks that an instance has not yet stored. Above the dashed line, EpochwatchLagging fires.",
    [over_time(f"epochwatch_lag_blocks{{{JOB}}}", "{{instance}}")],
    Look(decimals=0, colors=[(THRESHOLDS["lag"], ORANGE)], base_color="transparent"),
    {**LINE, "axisSoftMin": 0, "axisSoftMax": THRESHOLDS["lag"] * 1.2, "thresholdsStyle": {"mode": "dashed"}},
    empty=NO_SAMPLES,
)


def node_rate(metric: str, by: str) -> str:
    return f"sum by ({by}) (rate(epochwatch_node_{metric}{{{JOB}}}[$__rate_interval]))"


REPLY_TIME = chart(
    "Node reply time",
    "The mean time to a reply.",
    [
        over_time(
            f"""{node_rate("request_duration_seconds_sum", "node")}
                / ({node_rate("request_duration_seconds_count", "node")} > 0)""",
            "{{node}}",
        )
    ],
    Look("s"),
    {**LINE, "axisSoftMin": 0},
    empty=NO_SAMPLES,
)

REQUESTS = chart(
    "Node requests",
    "Requests to all nodes, and each kind of failure that occurred.",
    [
        over_time(node_rate("requests_total", "job"), "Sent"),
        over_time(f"{node_rate('failures_total', 'kind')} > 0", "Failed: {{kind}}"),
    ],
    Look("reqps"),
    {**LINE, "axisSoftMin": 0},
    empty=NO_SAMPLES,
)

TILES = [
    MONITOR,
    alerts_tile("Critical alerts", "critical"),
    alerts_tile("Warnings", "warning"),
    subnets_tile("Subnets", "All but root, which has no epochs.", "subtensor_subnet_info", NUMBER),
    subnets_tile(
        "Subnets being skipped",
        "The chain skipped their last epoch, so they pay nothing.",
        "subtensor_subnet_skipping",
        Look(decimals=0, colors=[(1, RED)]),
    ),
    tile(
        "Blocks missing from history",
        "Between the oldest and the newest stored block. They are filled in behind the head.",
        instant(f"max(epochwatch_gap_blocks{{{JOB}}})"),
        Look("locale", colors=[(1, ORANGE)]),
    ),
]

DASHBOARD = dashboard(
    "epochwatch-network",
    "Network schedule",
    "What runs next on every subnet, what has disturbed the schedule, and the health of the monitor.",
    [METRICS_MENU, HISTORY_MENU, JOB_MENU],
    [
        (3, [(4, each) for each in TILES]),
        (12, [(15, SCHEDULE), (9, alerts_table("Every alert that is firing.", "ALERTS{{}}", HOTKEY))]),
        (10, [(15, disturbances_table(EVERY_SUBNET)), (9, off_schedule_chart(EVERY_SUBNET, "15m"))]),
        (6, [(24, HELD_BACK)]),
        "Monitor",
        (5, [(12, INSTANCES), (12, NODES)]),
        (7, [(8, LAG), (8, REPLY_TIME), (8, REQUESTS)]),
    ],
    refresh="30s",
    time={"from": "now-24h", "to": "now"},
)
