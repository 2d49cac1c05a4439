"""Epoch cadence: how regularly the subnets have run. It needs no Prometheus."""

from common import (
    BAND_COLORS,
    BANDS,
    CHOSEN_NETUID,
    FIRST_BLOCK,
    HISTORY_MENU,
    IN_RANGE,
    LAST_BLOCK,
    SHORT_NAME,
    STALE_SECONDS,
    SUBNET_LINK,
    THRESHOLDS,
    disturbances_table,
    of_subnet,
    off_schedule_chart,
    overlapping,
    subnet_menu,
)
from grafana import (
    BLUE,
    GREEN,
    GREY,
    NUMBER,
    ORANGE,
    POINTS,
    PURPLE,
    RED,
    Column,
    Look,
    chart,
    dashboard,
    sql,
    table,
    tile,
)

INTERVALS = f"epochwatch.intervals_between({FIRST_BLOCK}, {LAST_BLOCK}, {CHOSEN_NETUID})"
NO_EPOCHS = "No epochs"
# Rounded down, so that one late epoch among thousands does not show as 100%.
ON_TIME = "floor(1000 * avg((drift_blocks = 0)::integer)) / 1000"
SHARE = Look("percentunit", 1)

TILES = [
    tile(
        "History",
        "Current while the newest stored block is recent. Otherwise its age.",
        sql(
            f"""
            select case when age > {STALE_SECONDS} then round(age) else 0 end as age
            from (select extract(epoch from now() - time) as age from epochwatch.blocks order by number desc limit 1)
              as newest"""
        ),
        Look("dtdurations", 0, words={0: ("Current", GREEN)}, colors=[(1, RED)], base_color=GREY),
        empty="No blocks yet",
        filled=True,
    ),
    tile(
        "Epochs",
        "Those that ran in the time range.",
        sql(
            f"""
            select count(*) as epochs from epochwatch.epochs
            where block {IN_RANGE} and {of_subnet(CHOSEN_NETUID)} and outcome = 'ran'"""
        ),
        Look("locale"),
    ),
    tile(
        "On time",
        "Epochs that came exactly one tempo after the one before. Those after a change of tempo are left out.",
        sql(f"select {ON_TIME} as share from {INTERVALS}"),
        SHARE,
        empty=NO_EPOCHS,
    ),
    tile(
        "Inferred history",
        "The share of the indexed blocks in the time range that --infer worked out. The charts shade them.",
        sql(
            f"""
            select (select coalesce(sum(last_block - first_block + 1), 0) from {overlapping("inferred_ranges")})
              / sum(last_block - first_block + 1) as share
            from {overlapping("indexed_ranges")} where first_block <= last_block"""
        ),
        Look("percentunit", 0, words={0: ("None", "text")}, colors=[(1e-9, PURPLE)]),
        empty="None",
    ),
]


def count_column(title: str, width: int, color: str) -> Column:
    return Column(title, width, Look(decimals=0, colors=[(1, color)], base_color=GREY))


COMPARISON = table(
    "Subnets compared",
    """The least punctual first. Click a subnet to narrow the other panels to it. Tempo and worst delay are in
       blocks. Where a netuid has changed hands, each holder has a row.""",
    [
        sql(
            f"""
            with counts as (
              select netuid, registered_block, (max(array[block, tempo]))[2] as tempo,
                count(*) filter (where outcome = 'ran') as epochs,
                count(*) filter (where outcome = 'ran' and due_block < block) as deferred,
                count(*) filter (where outcome = 'ran' and cause = 'trigger') as triggered,
                count(*) filter (where outcome = 'skipped') as skipped
              from epochwatch.epochs where block {IN_RANGE} group by netuid, registered_block
            ), drifts as (
              select netuid, registered_block, {ON_TIME} as on_time, greatest(max(drift_blocks), 0) as latest
              from epochwatch.intervals_between({FIRST_BLOCK}, {LAST_BLOCK}) group by netuid, registered_block
            )
            select netuid as "Subnet", {SHORT_NAME} as "Name", tempo as "Tempo", epochs as "Epochs",
              on_time as "On time", latest as "Worst delay", deferred as "Deferred", triggered as "Triggered",
              skipped as "Skipped"
            from counts
            left join drifts using (netuid, registered_block)
            left join epochwatch.subnets using (netuid, registered_block)
            order by skipped desc, on_time, netuid"""
        )
    ],
    [
        Column("Subnet", 75, NUMBER, {**SUBNET_LINK, "url": SUBNET_LINK["url"] + "&${__url_time_range}"}),
        Column("Name"),
        Column("Tempo", 75, NUMBER),
        Column("Epochs", 78, NUMBER),
        Column("On time", 82, SHARE),
        Column(
            "Worst delay",
            105,
            Look(decimals=0, colors=[(1, "text"), (THRESHOLDS["deferred"] + 1, ORANGE)], base_color=GREY),
        ),
        count_column("Deferred", 88, BLUE),
        count_column("Triggered", 92, GREEN),
        count_column("Skipped", 84, RED),
    ],
    empty="No epoch is recorded in this time range",
)

DRIFT = chart(
    "Blocks late or early",
    """How far epochs came from one tempo after the one before. Each point is the worst of its period, on a scale that
       shows one block as well as thousands, so a single late epoch stands out.""",
    [
        sql(
            f"""select $__timeGroupAlias(time, $__interval),
                  max(drift_blocks) filter (where drift_blocks = 0) as "On time",
                  max(drift_blocks) filter (where drift_blocks > 0) as "Late",
                  min(drift_blocks) filter (where drift_blocks < 0) as "Early"
                from {INTERVALS} group by 1 order by 1""",
            series=True,
        ),
        *BANDS,
    ],
    NUMBER,
    {
        **POINTS,
        "scaleDistribution": {"type": "symlog", "log": 10, "linearThreshold": 1},
        "axisGridShow": False,
    },
    empty="No two epochs in a row are recorded in this time range",
    colors={"On time": GREY, "Late": ORANGE, "Early": GREEN},
    bands=BAND_COLORS,
    maxDataPoints=300,
)

DASHBOARD = dashboard(
    "epochwatch-cadence",
    "Epoch cadence",
    "How regularly the subnets have run: all compared, and then one.",
    [HISTORY_MENU, subnet_menu()],
    [
        (3, [(6, each) for each in TILES]),
        (12, [(14, COMPARISON), (10, DRIFT)]),
        (10, [(14, disturbances_table(CHOSEN_NETUID)), (10, off_schedule_chart(CHOSEN_NETUID, "15m"))]),
    ],
    refresh="5m",
    time={"from": "now-30d", "to": "now"},
)
