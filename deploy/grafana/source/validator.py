"""Validator: is anything wrong, on which subnet, and what is to be done by when?

A subnet's status is its worst alert, or else the standing that the monitor exports. The dashboard decides
neither, so it cannot disagree with what pages.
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

# The present, from Prometheus. Here a seat is a hotkey on a subnet, with all its mechanisms.

CHOSEN = 'hotkey=~"$hotkey", netuid=~"$netuid"'
SEAT = "(hotkey, netuid)"


def of_seats(metric: str) -> str:
    return current(f"subtensor_validator_{metric}", CHOSEN)


def of_subnets(metric: str) -> str:
    return f"max by (netuid) {current(f'subtensor_subnet_{metric}')}"


def with_reason(reason: str) -> str:
    return current("subtensor_validator_standing_reason", f'{CHOSEN}, reason="{reason}"')


def firing(alert: str) -> str:
    return f'ALERTS{{{FIRING}, alertname=~"{alert}", {CHOSEN}}}'


SEATS = f"group by {SEAT} {of_seats('uid')}"
HELD_SEATS = f'job:subtensor:trusted{{{JOB}, metric="validator_uid", {CHOSEN}}}'
NOT_WATCHED = f"(group({FRESH}) unless on () subtensor_validator_info{{{JOB}}})"
MUST_SEND = f"job:subtensor:must_send_weights{{{JOB}}}"
NEXT_EPOCH = f"({SEATS} * on (netuid) group_left () {of_subnets('next_epoch_timestamp_seconds')})"


def time_of(blocks: str) -> str:
    """Turns a block for each seat into a time, counting from the monitor's forecast of the subnet's next epoch."""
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
ACT_BY = time_of(f"min by {SEAT} {of_seats('act_by_block')}")
SEE_BELOW = "See the reason below"


@dataclass(frozen=True)
class Status:
    text: str
    color: str
    query: str  # for the seats that have this status
    advice: str = ""
    deadline: str = ""  # a query for each seat's time to act by
    key: str = ""  # the label `alertname` of the row, which Grafana turns into the advice

    def ranked(self, rank: int) -> str:
        seats = f"{rank} * group by {SEAT} ({self.query})"
        return copy_label(seats, "alertname", "job", "", self.key or self.text) if self.advice else seats

    def due(self) -> str:
        """The deadline of each seat that has this status, or 0 if there is none."""
        seats = f"group by {SEAT} ({self.query})"
        return first_of([f"{self.deadline} and on {SEAT} {seats}", f"0 * {seats}"]) if self.deadline else f"0 * {seats}"


def alarm(text: str, color: str, alert: str, advice: str, deadline: str = "") -> Status:
    return Status(text, color, firing(alert), advice, deadline, alert)


def first_of(queries: list[str]) -> str:
    """For each seat, the result of the first query that has one."""
    return f" or on {SEAT} ".join(f"({query})" for query in queries)


# The worst first.
ALARMS = [
    alarm("Deregistered", RED, "ValidatorDeregistered", "Register again"),
    alarm("Inactive", RED, "ValidatorInactive", "Send weights", ACT_BY),
    alarm("Not counted", RED, "ValidatorNotCounted", SEE_BELOW, ACT_BY),
    alarm("No weights", ORANGE, "ValidatorNoUsableWeights", SEE_BELOW, ACT_BY),
    alarm("Near cutoff", ORANGE, "ValidatorNearCutoff", "Send weights", CUTOFF),
    alarm("Permit lost", ORANGE, "ValidatorPermitLost", "Check its stake"),
    alarm("Commit late", ORANGE, "ValidatorCommitLate", "Commit again", NEXT_EPOCH),
    alarm("Weights due", ORANGE, "ValidatorWeightsNotSet", "Send weights", NEXT_EPOCH),
    alarm("Reveal missed", ORANGE, "ValidatorRevealsMissed", SEE_BELOW),
    alarm("Low vtrust", ORANGE, "ValidatorVtrustLow", "Check its scoring"),
    alarm("On no subnet", ORANGE, "ValidatorNotRegistered", "Check the address"),
]
# A seat without an alert shows its standing, and only from current data: while the monitor is down, the absence
# of an alert proves nothing.
STANDINGS = [
    Status("Subnet skipped", ORANGE, with_reason("epochs_skipped")),
    Status("No epoch", GREY, with_reason("no_epoch")),
    Status("Null subnet", GREY, f"{SEATS} and on (netuid) {of_subnets('null_consensus')} == 1"),
    Status("No permit", GREY, with_reason("no_permit")),
    Status("Low stake", ORANGE, with_reason("no_stake"), "Add stake", ACT_BY),
    Status("Inactive soon", ORANGE, with_reason("inactive"), "Send weights", ACT_BY),
    Status("Commit sealed", GREY, f"{of_seats('uid')} unless {of_seats('counts_at_next_epoch')}"),
]
# The last two give a row even without a seat, since a joined table that is empty shows only its headings.
CALM = [
    Status("OK", GREEN, f"min by {SEAT} {of_seats('counts_at_next_epoch')} == 1"),
    Status("Unknown", GREY, f"{HELD_SEATS} or subtensor_validator_uid{{{JOB}, {CHOSEN}}} or on () absent({FRESH})"),
    Status("No hotkey", GREY, NOT_WATCHED, "Give epochwatch one with --watch NAME=ADDRESS", key="NotWatched"),
]
STATUSES = ALARMS + STANDINGS + CALM
ADVICE = {each.key or each.text: each.advice for each in STATUSES if each.advice}

WORST = first_of([each.ranked(rank) for rank, each in enumerate(STATUSES)])
NAMES = f"group by (hotkey, name) (topk by (hotkey) (1, job_hotkey:subtensor:name{{{JOB}}}))"
SUBNET_NAMES = f"group by (netuid, name) (topk by (netuid) (1, {current('subtensor_subnet_info')}))"
ROWS = f"group by {SEAT} ({HELD_SEATS} or {firing('Validator.+')})"
WITH_SUBNET_NAMES = f"""{ROWS} * on (netuid) group_left (subnet) {with_short_name(SUBNET_NAMES, "subnet")}"""
DEADLINES = f"({first_of([each.due() for each in ALARMS + STANDINGS])}) > 0"

STANDING = table(
    "Standing",
    """Each hotkey on each subnet, the worst first. The status is its most severe alert, or else its standing on
       its worst mechanism. OK means that its weights will count on all. Times count from now. Weights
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
            Look(words={rank: (each.text, each.color) for rank, each in enumerate(STATUSES)}),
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
PER_STAKE = Look(decimals=2)
# `reasons` says why the weights did not count on some mechanism, even if they did on another.
FULLY_COUNTED = "(counted and reasons = '{}')"

TROUBLES = table(
    "Weights that will not count",
    """Each mechanism on which the weights will not count at the next epoch, or only if a sealed commit holds usable
       ones. By block is the last in which a call can still mend that.""",
    [
        sql(
            f"""
            select {SUBNET_COLUMNS}, mechanism as "Mechanism",
              case when will_count is null then 'Unknown' else 'No' end as "Counts",
              standing as "Why, and what to do", act_by_block as "By block"
            from (select *, at_block as block from epochwatch.validators where {MINE} and reasons <> '{{}}') as listed
            order by act_by_block, permit desc, netuid, mechanism"""
        )
    ],
    [
        SUBNET,
        NAME,
        HOTKEY,
        Column("Mechanism", 105, NUMBER),
        Column("Counts", 90, Look("string", words={"No": ("No", RED), "Unknown": ("Unknown", GREY)})),
        Column("Why, and what to do"),
        Column("By block", 100, NUMBER),
    ],
    empty="None as of the newest stored block",
)

COUNTED = tile(
    "Epochs that counted",
    "Those that counted on every mechanism, of the epochs in the time range at which the hotkey held a permit.",
    sql(f"select floor(1000 * avg({FULLY_COUNTED}::integer)) / 1000 as share from {EPOCHS} and permit"),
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
    f"""The latest {STRIP_LENGTH} epochs in the time range, the newest on the right. ● counted, ◐ counted on
        some mechanisms, ○ did not count, · had no permit. Vtrust is the latest epoch's, and the median is of the
        subnet's permit holders. Earned is in the subnet's alpha, over the time range, with ≥ if some epochs' pay is
        unknown. Per stake is its share of the dividends over its share of the stake, where 1 is par.""",
    [
        sql(
            f"""
            select {SUBNET_COLUMNS}, right(strip, {STRIP_LENGTH}) as "Epochs",
              counted || ' of ' || epochs || case when partly > 0 then ', ' || partly || ' partly' else '' end
                as "Counted",
              replace(array_to_string(reasons, ', '), '_', ' ') || coalesce(' on mechanism ' || others, '')
                as "Why not",
              vtrust as "Vtrust", median_vtrust as "Median", vtrust - median_vtrust as "Gap",
              coalesce(case when earned_epochs < epochs then '≥ ' else '' end
                       || case when earned between 1 and 1e7 then trim_scale(round(earned / 1e9, 9))
                               else round(earned / 1e9, 2) end || ' α', 'unknown') as "Earned",
              per_stake as "Per stake"
            from (
              select hotkey, netuid, max(block) as block,
                count(*) as epochs, count(*) filter (where {FULLY_COUNTED}) as counted,
                count(*) filter (where counted and not {FULLY_COUNTED}) as partly,
                count(*) filter (where permit and not {FULLY_COUNTED}) as lost, bool_or(permit) as has_permit,
                max(block) filter (where reasons <> '{{}}') as uncounted_block,
                string_agg(case when {FULLY_COUNTED} then '●' when counted then '◐'
                                when permit and not counted then '○' else '·' end, '' order by block) as strip,
                sum(earned_rao) as earned, count(earned_rao) as earned_epochs,
                sum(dividends) filter (where stake_share > 0) / nullif(sum(stake_share), 0) as per_stake
              from {EPOCHS} group by hotkey, netuid
            ) as listed
            cross join lateral (
              select vtrust, median_vtrust from epochwatch.validator_epochs
              where (hotkey, netuid, block) = (listed.hotkey, listed.netuid, listed.block)
            ) as latest
            left join lateral (
              select reasons,
                (select string_agg(mechanism::text, ', ') from generate_series(0, mechanisms - 1) as mechanism
                 where counted and mechanism <> all (counted_mechanisms)) as others
              from epochwatch.validator_epochs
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
        Column("Counted", 155),
        Column("Why not", None, Look("string", patterns={".*no permit.*": GREY, ".+": ORANGE})),
        Column("Vtrust", 75, VTRUST),
        Column("Median", 80, VTRUST),
        Column("Gap", 70, Look(decimals=2, base_color=ORANGE, colors=[(-THRESHOLDS["vtrust_gap"], PLAIN)])),
        Column("Earned", 120),
        Column("Per stake", 90, PER_STAKE),
    ],
    empty=NO_RECORD,
)


def record_chart(title: str, about: str, columns: str, look: Look, colors: dict[str, str], top: float) -> Json:
    # Points are counted back from the end of the range. On the clock's grid the newest would lack the subnets whose
    # epoch is yet to come, and one in trouble would seem to have recovered.
    step = "$__interval_ms * interval '1 ms'"
    point = f'date_bin({step}, time, $__timeTo()) + {step} as "time"'
    query = f"select {point}, {columns} from {EPOCHS} and permit group by 1 order by 1"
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
    """A series for the worst subnet, unless only one is shown."""
    return f'case when count(distinct (hotkey, netuid)) > 1 then min({value}) end as "Lowest subnet"'


SERIES_COLORS = {"This validator": BLUE, "Lowest subnet": ORANGE}
VTRUST_CHART = record_chart(
    "Vtrust against the median",
    "The mean over the chosen subnets. If the median falls too, the trouble is the subnet's and not yours.",
    f"""avg(median_vtrust) filter (where median_vtrust > 0) as "Median",
        avg(vtrust) filter (where median_vtrust > 0) as "This validator",
        {lowest("case when median_vtrust > 0 then vtrust end")}""",
    VTRUST,
    SERIES_COLORS | {"Median": GREY},
    1,
)
DIVIDENDS_PER_STAKE = "dividends / nullif(stake_share, 0)"
DIVIDENDS_CHART = record_chart(
    "Dividends in proportion to stake",
    """Its share of the dividends over its share of the stake, as a mean over the chosen subnets. At 1, which is par,
       its stake earns what the subnet's stake earns on average, however small or large the validator is.""",
    f'1 as "Par", avg({DIVIDENDS_PER_STAKE}) as "This validator", {lowest(DIVIDENDS_PER_STAKE)}',
    PER_STAKE,
    SERIES_COLORS | {"Par": GREY},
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
              case when kind = 'salted' then 'Salted, never revealed' when reason = 'version_key' then 'New version key'
                   when reason = 'expired' then 'Unlocked too late' when reason = 'drand_stalled' then 'Drand stalled'
                   else coalesce(initcap(reason), 'Not recorded') end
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
                          when 'mechanism_removed' then 'Mechanism ' || value || ' removed'
                          else upper(left(kind, 1)) || replace(substr(kind, 2), '_', ' ')
                            || case when mechanism > 0 then ', mechanism ' || mechanism else '' end end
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
        (5, [(24, TROUBLES)]),
        (9, [(24, RESULTS)]),
        (8, [(12, VTRUST_CHART), (12, DIVIDENDS_CHART)]),
        (8, [(12, MISSES_TABLE), (12, CHANGES)]),
    ],
    refresh="30s",
    time={"from": "now-24h", "to": "now"},
)
