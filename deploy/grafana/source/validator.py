"""Validator: is anything wrong, on which subnet, and what is to be done by when?

A subnet's status is its worst alert, so the dashboard cannot disagree with what pages.
"""

from dataclasses import dataclass

from common import (
    ALL,
    CHOSEN_NETUID,
    COUNTDOWN,
    FIRING,
    FRESH,
    HISTORY_MENU,
    HOTKEY,
    IN_RANGE,
    JOB,
    JOB_MENU,
    METRICS_MENU,
    MONITOR,
    NAME,
    SHORT_NAME,
    SUBNET,
    THRESHOLDS,
    WHEN,
    alerts_table,
    copy_label,
    current,
    menu_with_all,
    of_subnet,
    short_address,
    subnet_menu,
    with_netuid,
    with_short_name,
    with_who,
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
    sql,
    table,
    tile,
)

# Now, from Prometheus. A seat is a hotkey on a subnet.

CHOSEN = 'hotkey=~"$hotkey", netuid=~"$netuid"'
SEAT = "(hotkey, netuid)"


def of_seats(metric: str) -> str:
    return current(f"subtensor_validator_{metric}", CHOSEN)


def of_subnets(metric: str) -> str:
    return f"max by (netuid) {current(f'subtensor_subnet_{metric}')}"


def firing(alert: str) -> str:
    return f'ALERTS{{{FIRING}, alertname=~"{alert}", {CHOSEN}}}'


SEATS = f"group by {SEAT} {of_seats('uid')}"
HELD_SEATS = f'job:subtensor:trusted{{{JOB}, metric="validator_uid", {CHOSEN}}}'
NOT_WATCHED = f"(group({FRESH}) unless on () subtensor_validator_info{{{JOB}}})"
MUST_SEND = f"job:subtensor:must_send_weights{{{JOB}}}"
NEXT_EPOCH = f"({SEATS} * on (netuid) group_left () {of_subnets('next_epoch_timestamp_seconds')})"


def time_of(blocks: str) -> str:
    """When each seat's block is due, on the same line as the monitor's own forecast of the next epoch."""
    return f"""(
        ({blocks} - on (netuid) group_left () {of_subnets("next_epoch_block")})
          * scalar(max({current("subtensor_block_time_seconds")}))
        + on (netuid) group_left () {of_subnets("next_epoch_timestamp_seconds")})"""


CUTOFF = time_of(
    f"""
    min by {SEAT} (
      ({of_seats("last_update_block")} + {of_seats("activity_cutoff_blocks")}) and on {SEAT} {MUST_SEND})"""
)
WEIGHTS_COUNT = time_of(f"max by {SEAT} ({of_seats('weights_count_from_block')} and on {SEAT} {MUST_SEND})")


@dataclass(frozen=True)
class Status:
    text: str
    color: str
    alert: str
    advice: str
    deadline: str = ""

    def due(self) -> str:
        """The deadline of each seat that has this alert, or 0 if it sets none."""
        seats = f"group by {SEAT} ({firing(self.alert)})"
        return f"{self.deadline} and on {SEAT} {seats}" if self.deadline else f"0 * {seats}"


# The worst first.
ALARMS = [
    Status("Deregistered", RED, "ValidatorDeregistered", "Register again"),
    Status("Inactive", RED, "ValidatorInactive", "Send weights", NEXT_EPOCH),
    Status("Not counted", RED, "ValidatorNotCounted", "See the reason below"),
    Status("Near cutoff", ORANGE, "ValidatorNearCutoff", "Send weights", CUTOFF),
    Status("Permit lost", ORANGE, "ValidatorPermitLost", "Check its stake"),
    Status("Commit late", ORANGE, "ValidatorCommitLate", "Commit again", NEXT_EPOCH),
    Status("Weights due", ORANGE, "ValidatorWeightsNotSet", "Send weights", NEXT_EPOCH),
    Status("Reveal missed", ORANGE, "ValidatorRevealsMissed", "See the reason below"),
    Status("Low vtrust", ORANGE, "ValidatorVtrustLow", "Check its scoring"),
    Status("On no subnet", ORANGE, "ValidatorNotRegistered", "Check the address"),
]
# The alerts are held while the monitor is down, but their absence then proves nothing.
OTHERWISE = [
    ("Subnet skipped", ORANGE, f"{SEATS} and on (netuid) {of_subnets('skipping')} == 1"),
    ("OK", GREEN, f"{SEATS} and on {SEAT} {MUST_SEND}"),
    ("Null subnet", GREY, f"{SEATS} and on (netuid) {of_subnets('null_consensus')} == 1"),
    ("No permit", GREY, SEATS),
    # The last two give a row even without a seat, since a joined table that is empty shows only its headings.
    ("Unknown", GREY, f"{HELD_SEATS} or subtensor_validator_uid{{{JOB}, {CHOSEN}}} or on () absent({FRESH})"),
    ("No hotkey", GREY, copy_label(NOT_WATCHED, "alertname", "job", "", "NotWatched")),
]
ADVICE = {each.alert: each.advice for each in ALARMS} | {"NotWatched": "Give epochwatch one with --watch NAME=ADDRESS"}
STATUSES = [(each.text, each.color, firing(each.alert)) for each in ALARMS] + OTHERWISE


def first_of(queries: list[str]) -> str:
    return f" or on {SEAT} ".join(f"({query})" for query in queries)


WORST = first_of(
    [f"{rank} * group by (hotkey, netuid, alertname) ({query})" for rank, (_, _, query) in enumerate(STATUSES)]
)
NAMES = f"group by (hotkey, name) (topk by (hotkey) (1, job_hotkey:subtensor:name{{{JOB}}}))"
SUBNET_NAMES = f"group by (netuid, name) (topk by (netuid) (1, {current('subtensor_subnet_info')}))"
ROWS = f"group by {SEAT} ({HELD_SEATS} or {firing('Validator.+')})"
WITH_SUBNET_NAMES = f"""{ROWS} * on (netuid) group_left (subnet) {with_short_name(SUBNET_NAMES, "subnet")}"""
DEADLINES = f"({first_of([each.due() for each in ALARMS])}) > 0"

STANDING = table(
    "Standing",
    """Each hotkey on each subnet, the worst first. The status is its most severe alert. Times count from now. Weights
       count in is the first epoch to use weights sent now: under commit-reveal, normally the second one ahead.""",
    [
        instant(with_netuid(WORST)),
        instant(with_netuid(with_who(f"{ROWS} * on (hotkey) group_left (name) {NAMES}"))),
        instant(WITH_SUBNET_NAMES),
        instant(f"1000 * ({DEADLINES})"),
        instant(f"round({CUTOFF} - time())"),
        instant(f"round({NEXT_EPOCH} - time())"),
        instant(f"round({WEIGHTS_COUNT} - time())"),
    ],
    [
        Column(
            "Status",
            125,
            Look(words={rank: (text, color) for rank, (text, color, _) in enumerate(STATUSES)}),
            source="Value #A",
        ),
        SUBNET,
        NAME,
        HOTKEY,
        Column(
            "What to do",
            None,
            Look("string", words={alert: (advice, PLAIN) for alert, advice in ADVICE.items()}),
            source="alertname",
        ),
        Column("By", 100, Look("time:ddd HH:mm"), source="Value #D"),
        Column("Cutoff in", 100, Look("dthms", passed="passed"), source="Value #E"),
        Column("Next epoch in", 120, COUNTDOWN, source="Value #F"),
        Column("Weights count in", 140, COUNTDOWN, source="Value #G"),
    ],
    empty="No hotkey is watched on the chosen subnet",
    sort=["Status", "Subnet"],
)

ALERTS = alerts_table(
    "The hotkey's own alerts, a stall of drand, and the critical ones about the monitor.",
    f"""ALERTS{{{{}}, hotkey!="", {CHOSEN}}}
        or ALERTS{{{{}}, alertname="SubtensorDrandStalled"}}
        or ALERTS{{{{}}, severity="critical", hotkey="", netuid=""}}""",
)

ATTENTION = tile(
    "Subnets that need attention",
    "The rows of the table below that have an alert.",
    instant(
        f"""
        count(group by {SEAT} ({firing("Validator.+")})) or -1 * {NOT_WATCHED} or 0 * group({FRESH})"""
    ),
    Look(decimals=0, words={-1: ("No hotkey watched", GREY), 0: ("None", PLAIN)}, colors=[(1, ORANGE)]),
)
NEAREST_CUTOFF = tile(
    "Time to the nearest cutoff",
    "Until the hotkey turns inactive, on the subnets where it holds a permit and weights are expected.",
    instant(f"clamp_min(round(min({CUTOFF}) - time()), 0) or -1 * group({FRESH})"),
    Look("dthms", words={-1: ("None", GREY), 0: ("Passed", RED)}),
)

# The record, from PostgreSQL.

OF_HOTKEY = f"(${{hotkey:sqlstring}} = '{ALL}' or hotkey = ${{hotkey:sqlstring}})"
MINE = f"{OF_HOTKEY} and {of_subnet(CHOSEN_NETUID)}"
EPOCHS = f"epochwatch.validator_epochs where {MINE} and block {IN_RANGE}"
MISSES = f"epochwatch.weight_commits where {MINE} and status = 'missed' and coalesce(settled_block, block) {IN_RANGE}"
SUBNET_COLUMNS = f"""
    netuid as "Subnet",
    (select {SHORT_NAME} from epochwatch.subnets where netuid = listed.netuid and registered_block <= listed.block
     order by registered_block desc limit 1) as "Name",
    coalesce((select nullif({SHORT_NAME}, '') from epochwatch.watched_hotkeys where hotkey = listed.hotkey),
             {short_address("hotkey")}) as "Hotkey" """
NO_RECORD = "No epoch of a watched hotkey is recorded in this time range"
STRIP_LENGTH = 24
VTRUST = Look(decimals=2)

COUNTED = tile(
    "Epochs that counted",
    "Of the epochs in the time range at which the hotkey held a permit.",
    sql(f"select floor(1000 * avg(counted::integer)) / 1000 as share from {EPOCHS} and permit"),
    Look("percentunit", 1),
    empty="No epochs",
)
MISSED = tile(
    "Missed reveals",
    "In the time range. The table of that name lists each one.",
    sql(
        f"""
        select count(*) as missed from {MISSES}
        having exists (select from epochwatch.watched_hotkeys where {OF_HOTKEY})"""
    ),
    Look(decimals=0, colors=[(1, ORANGE)]),
    empty="No commits",
)

RESULTS = table(
    "Each epoch's result",
    f"""The latest {STRIP_LENGTH} epochs in the time range, the newest on the right. ● counted, ○ did not count,
        · had no permit.
        Vtrust is the latest epoch's. Earned is in the subnet's alpha, over the time range. The medians are of the
        subnet's permit holders.""",
    [
        sql(
            f"""
            select {SUBNET_COLUMNS}, right(strip, {STRIP_LENGTH}) as "Epochs",
              counted || ' of ' || epochs as "Counted",
              nullif(replace(array_to_string(reasons, ', '), '_', ' '), '') as "Why not",
              vtrust as "Vtrust", median_vtrust as "Median", vtrust - median_vtrust as "Gap",
              earned / 1e9 as "Earned", earned / nullif(median_earned, 0) as "Of median"
            from (
              select hotkey, netuid, max(block) as block,
                count(*) as epochs, count(*) filter (where counted) as counted,
                count(*) filter (where permit and not counted) as lost, bool_or(permit) as has_permit,
                max(block) filter (where not counted) as uncounted_block,
                string_agg(case when counted then '●' when permit and not counted then '○' else '·' end, ''
                           order by block) as strip,
                sum(emission_rao) as earned, sum(median_emission_rao) as median_earned
              from {EPOCHS} group by hotkey, netuid
            ) as listed
            cross join lateral (
              select vtrust, median_vtrust from epochwatch.validator_epochs
              where (hotkey, netuid, block) = (listed.hotkey, listed.netuid, listed.block)
            ) as latest
            left join lateral (
              select reasons from epochwatch.validator_epochs
              where (hotkey, netuid, block) = (listed.hotkey, listed.netuid, uncounted_block)
            ) as latest_uncounted on true
            order by has_permit desc, (uncounted_block = block) is true desc,
              (median_vtrust - vtrust > {THRESHOLDS["vtrust_gap"]}) is true desc, lost desc, netuid"""
        )
    ],
    [
        SUBNET,
        NAME,
        HOTKEY,
        Column("Epochs", 340, Look("string", patterns={"●+": GREEN}), align="right"),
        Column("Counted", 120),
        Column("Why not", None, Look("string", patterns={".*no permit.*": GREY, ".+": ORANGE})),
        Column("Vtrust", 75, VTRUST),
        Column("Median", 80, VTRUST),
        Column("Gap", 70, Look(decimals=2, base_color=ORANGE, colors=[(-THRESHOLDS["vtrust_gap"], PLAIN)])),
        Column("Earned", 110, Look("suffix: α", 2)),
        Column("Of median", 100, Look("percentunit", 0)),
    ],
    empty=NO_RECORD,
)


def record_chart(title: str, about: str, columns: str, look: Look, colors: dict[str, str], top: float) -> Json:
    query = f"select $__timeGroupAlias(time, $__interval), {columns} from {EPOCHS} and permit group by 1 order by 1"
    return chart(
        title,
        f"{about} Only epochs with a permit are shown. Choose one subnet to see it alone.",
        [sql(query, series=True)],
        look,
        {**LINE, "axisSoftMin": 0, "axisSoftMax": top},
        empty="No epoch with a permit is recorded in this time range",
        colors=colors,
        interval="2h",  # longer than the usual tempo, so that each point has every subnet
    )


def lowest(value: str) -> str:
    return f'case when count(distinct (hotkey, netuid)) > 1 then min({value}) end as "Lowest subnet"'


AGAINST_MEDIAN = {"This validator": BLUE, "Median": GREY, "Lowest subnet": ORANGE}
VTRUST_CHART = record_chart(
    "Vtrust against the median",
    "The mean over the chosen subnets. If the median falls too, the trouble is the subnet's and not yours.",
    f"""avg(median_vtrust) filter (where median_vtrust > 0) as "Median",
        avg(vtrust) filter (where median_vtrust > 0) as "This validator",
        {lowest("case when median_vtrust > 0 then vtrust end")}""",
    VTRUST,
    AGAINST_MEDIAN,
    1,
)
OF_MEDIAN = "emission_rao::double precision / nullif(median_emission_rao, 0)"
EARNINGS_CHART = record_chart(
    "Earnings against the median",
    "As a share of the median permit holder's, since one subnet's alpha is not another's. Stake moves it too.",
    f'1 as "Median", avg({OF_MEDIAN}) as "This validator", {lowest(OF_MEDIAN)}',
    Look("percentunit", 0),
    AGAINST_MEDIAN,
    1.2,
)

MISSES_TABLE = table(
    "Missed reveals",
    "Every commit that was missed in the time range. Its weights never took effect.",
    [
        sql(
            f"""
            select epochwatch.block_time(coalesce(settled_block, block)) as "When", {SUBNET_COLUMNS},
              block as "Commit",
              case reason when 'version_key' then 'New version key' when 'expired' then 'Unlocked too late'
                          when 'drand_stalled' then 'Drand stalled' else coalesce(initcap(reason), 'Not recorded') end
                || case when mechanism > 0 then ', mechanism ' || mechanism else '' end as "Why"
            from (select * from {MISSES}) as listed order by 1 desc, netuid"""
        )
    ],
    [WHEN, SUBNET, NAME, HOTKEY, Column("Commit", 90, NUMBER), Column("Why")],
    empty="No missed reveal is recorded in this time range",
)

CHANGES = table(
    "Changes",
    "The latest 500 changes in the hotkey's standing and its subnets' settings, in the time range.",
    [
        sql(
            f"""
            with changes (block, hotkey, netuid, what) as (
              select block, hotkey, netuid, 'Deregistered' from epochwatch.deregistrations
              union all
              select block, hotkey, netuid, what
              from epochwatch.hotkey_swaps, lateral (values
                (old_hotkey, 'Swapped to ' || {short_address("new_hotkey")}),
                (new_hotkey, 'Swapped from ' || {short_address("old_hotkey")})) as sides (hotkey, what)
              union all
              select block, hotkey, netuid,
                case kind when 'version_key_changed' then 'Version key is now ' || value
                          when 'reveal_period_changed' then 'Reveal period is now ' || value
                          when 'immunity_changed' then 'Immunity is now ' || value
                          else upper(left(kind, 1)) || replace(substr(kind, 2), '_', ' ') end
              from epochwatch.validator_incidents
            )
            select epochwatch.block_time(block) as "When", {SUBNET_COLUMNS}, what as "What"
            from (select * from changes
                  where {OF_HOTKEY} and {of_subnet(CHOSEN_NETUID)} is not false and block {IN_RANGE}
                  order by block desc limit 500) as listed
            order by block desc, netuid"""
        )
    ],
    [WHEN, SUBNET, NAME, HOTKEY, Column("What")],
    empty="No change is recorded in this time range",
)

HOTKEY_MENU = menu_with_all(
    "hotkey",
    "Hotkey",
    f"""select row_number() over (order by at_block desc nulls last, name, hotkey),
          concat_ws(' ', name, {short_address("hotkey")}), hotkey
        from epochwatch.watched_hotkeys""",
)
SUBNET_MENU = subnet_menu(
    f"""netuid in (
    select netuid from epochwatch.validators where {OF_HOTKEY}
    union select netuid from epochwatch.deregistrations where {OF_HOTKEY})"""
)

DASHBOARD = dashboard(
    "epochwatch-validator",
    "Validator",
    "The watched hotkeys: what needs doing and by when, whether their weights counted, and what they earned.",
    [METRICS_MENU, HISTORY_MENU, JOB_MENU, HOTKEY_MENU, SUBNET_MENU],
    [
        (3, [(4, MONITOR), (5, ATTENTION), (5, NEAREST_CUTOFF), (5, COUNTED), (5, MISSED)]),
        (10, [(18, STANDING), (6, ALERTS)]),
        (9, [(24, RESULTS)]),
        (8, [(12, VTRUST_CHART), (12, EARNINGS_CHART)]),
        (8, [(12, MISSES_TABLE), (12, CHANGES)]),
    ],
    refresh="30s",
    time={"from": "now-24h", "to": "now"},
)
