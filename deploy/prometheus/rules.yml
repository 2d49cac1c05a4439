# Alerts for epochwatch. docs/alerts.md explains each, and rules_test.yml shows each firing and quiet.
#
# A job is one chain. Its instances stand by for each other, so no alert carries `instance`.
# All rules share one group because each reads what the rules above it recorded in the same evaluation.
groups:
  - name: epochwatch
    rules:
      # Thresholds. The dashboards take theirs from here too: after a change, run grafana/source/generate.py.
      # On mainnet 300 blocks are an hour.

      # Deferrals alone keep a healthy subnet overdue for up to about 20 blocks when many are due together.
      - {record: "epochwatch:threshold_blocks", labels: {name: overdue_warning}, expr: vector(30)}
      - {record: "epochwatch:threshold_blocks", labels: {name: overdue_critical}, expr: vector(150)}
      - {record: "epochwatch:threshold_blocks", labels: {name: deferred}, expr: vector(20)}
      # A quarter of the tempo takes its place where that is less.
      - {record: "epochwatch:threshold_blocks", labels: {name: epoch_near}, expr: vector(20)}
      - {record: "epochwatch:threshold_blocks", labels: {name: lag}, expr: vector(10)}
      - {record: "epochwatch:threshold_blocks", labels: {name: head_age}, expr: vector(25)}
      - {record: "epochwatch:threshold_blocks", labels: {name: divergence_age}, expr: vector(7200)}
      # Under commit-reveal, a validator that has just got its permit can need three epochs to count for the first time.
      - {record: "epochwatch:threshold", labels: {name: uncounted_epochs}, expr: vector(3)}
      - {record: "epochwatch:threshold", labels: {name: vtrust_gap}, expr: vector(0.25)}

      # Whom to believe.

      # The jobs that should have a monitor: by name, by having had one within a day, or by still being
      # scraped since. The second keeps a target that vanishes from taking its alerts with it.
      - record: job:epochwatch:expected
        expr: |
          group by (job) (
            up{job=~"epochwatch.*"}
            or last_over_time(epochwatch_build_info[1d])
            or (up and on (job) job:epochwatch:expected)
          )

      # The head's age catches what the monitor cannot see: a node that serves old blocks looks like a live chain.
      # A minute is always allowed, for clocks that differ.
      - record: instance:epochwatch:fresh
        expr: |
          epochwatch_ready == 1
          and subtensor_finality_stalled == 0
          and timestamp(subtensor_finalized_block_timestamp_seconds) - subtensor_finalized_block_timestamp_seconds
            <= clamp_min(subtensor_block_time_seconds * scalar(epochwatch:threshold_blocks{name="head_age"}), 60)

      - record: job:epochwatch:last_fresh_timestamp_seconds
        expr: |
          group by (job) (instance:epochwatch:fresh) * time()
          or (job:epochwatch:last_fresh_timestamp_seconds and job:epochwatch:expected)
          or job:epochwatch:expected * time()

      # The chain as fresh monitors see it, with the metric's name in the label `metric`. While a job has no
      # fresh monitor its last values are held, so that no alert starts on old data or resolves for lack of any.
      # A failed scrape can land after `fresh` was recorded, so `epochwatch_ready` shows that the data is still there.
      - record: job:subtensor:trusted
        expr: "\
          max by (job, metric, netuid, hotkey, mechanism, reason) (
            label_replace(
              {__name__=~'subtensor_validator_.+|subtensor_max_tempo_blocks|subtensor_drand_(stalled|lag_seconds)\
                |epochwatch_(indexed|last_divergence)_block\
                |subtensor_subnet_(.+_blocks|next_epoch_block|blocks_since_epoch|skipping|held_back_rao|null_consensus)'},
              'metric', '$1', '__name__', '(?:subtensor|epochwatch)_(.+)')
            and on (job, instance) instance:epochwatch:fresh
          )
          or (
            job:subtensor:trusted and on (job) job:epochwatch:expected
            unless on (job) (epochwatch_ready and on (job, instance) instance:epochwatch:fresh)
          )"

      # Subnets.

      - alert: SubnetSafetyNetMissed
        expr: |
          max without (metric) (job:subtensor:trusted{metric="subnet_safety_net_overdue_blocks"})
            > scalar(epochwatch:threshold_blocks{name="overdue_warning"})
        labels: {severity: warning}
        annotations:
          summary: A subnet has missed its safety-net epoch.
          description: >-
            Subnet {{ $labels.netuid }} has been past its safety net for {{ $value | printf "%.0f" }} blocks with no
            epoch.
          runbook_url: >-
            {{ or $externalLabels.epochwatch_docs "file:///usr/share/doc/epochwatch" }}/alerts.md#subnetsafetynetmissed

      - alert: SubnetSafetyNetMissed
        expr: |
          max without (metric) (job:subtensor:trusted{metric="subnet_safety_net_overdue_blocks"})
            > scalar(epochwatch:threshold_blocks{name="overdue_critical"})
        labels: {severity: critical}
        annotations:
          summary: A subnet is long past its safety-net epoch.
          description: >-
            Subnet {{ $labels.netuid }} has been past its safety net for {{ $value | printf "%.0f" }} blocks with no
            epoch.
          runbook_url: >-
            {{ or $externalLabels.epochwatch_docs "file:///usr/share/doc/epochwatch" }}/alerts.md#subnetsafetynetmissed

      # A subnet whose tempo is MaxTempo can be deferred like any other, hence the margin.
      - alert: SubnetMaxTempoExceeded
        expr: |
          max without (metric) (job:subtensor:trusted{metric="subnet_blocks_since_epoch"})
            > on (job) group_left ()
              job:subtensor:trusted{metric="max_tempo_blocks"}
              + scalar(epochwatch:threshold_blocks{name="overdue_warning"})
          and on (job, netuid) job:subtensor:trusted{metric="subnet_tempo_blocks"} > 0
        labels: {severity: critical}
        annotations:
          summary: A subnet has paid nothing for more than MaxTempo blocks.
          description: >-
            Subnet {{ $labels.netuid }} has run no epoch for {{ $value | printf "%.0f" }} blocks, which breaks the
            chain's guarantee of yield.
          runbook_url: >-
            {{ or $externalLabels.epochwatch_docs "file:///usr/share/doc/epochwatch" }}/alerts.md#subnetmaxtempoexceeded

      - alert: SubnetEpochsSkipped
        expr: |
          max without (metric) (job:subtensor:trusted{metric="subnet_blocks_since_epoch"})
          and on (job, netuid) job:subtensor:trusted{metric="subnet_skipping"} == 1
        labels: {severity: warning}
        annotations:
          summary: The chain is skipping a subnet's epochs.
          description: >-
            Subnet {{ $labels.netuid }} was skipped for inconsistent state. Its last epoch ran
            {{ $value | printf "%.0f" }} blocks ago.
            {{- range printf "job:subtensor:trusted{metric='subnet_held_back_rao', job=%q, netuid=%q} / 1e9"
            $labels.job $labels.netuid | query }} {{ .Value | printf "%.2f" }} alpha is held back.{{ end }}
          runbook_url: >-
            {{ or $externalLabels.epochwatch_docs "file:///usr/share/doc/epochwatch" }}/alerts.md#subnetepochsskipped

      - alert: SubnetEpochDeferred
        expr: |
          max without (metric) (job:subtensor:trusted{metric="subnet_deferred_blocks"})
            > scalar(epochwatch:threshold_blocks{name="deferred"})
        labels: {severity: warning}
        annotations:
          summary: The per-block cap has long held back an epoch.
          description: >-
            Subnet {{ $labels.netuid }} has been deferred for {{ $value | printf "%.0f" }} blocks in a row.
          runbook_url: >-
            {{ or $externalLabels.epochwatch_docs "file:///usr/share/doc/epochwatch" }}/alerts.md#subnetepochdeferred

      - alert: SubnetTempoChanged
        expr: |
          max without (metric) (job:subtensor:trusted{metric="subnet_tempo_blocks"})
          and on (job, netuid) (
            increase(subtensor_subnet_tempo_changes_total[10m]) > 0 and on (job, instance) instance:epochwatch:fresh
          )
        labels: {severity: info}
        annotations:
          summary: A subnet's tempo was set.
          description: >-
            Subnet {{ $labels.netuid }} now has a tempo of {{ $value | printf "%.0f" }} blocks.
          runbook_url: >-
            {{ or $externalLabels.epochwatch_docs "file:///usr/share/doc/epochwatch" }}/alerts.md#subnettempochanged

      - alert: SubnetEpochTriggered
        expr: |
          max without (metric) (job:subtensor:trusted{metric="subnet_next_epoch_block"})
          and on (job, netuid) (
            increase(subtensor_subnet_triggers_total[10m]) > 0 and on (job, instance) instance:epochwatch:fresh
          )
        labels: {severity: info}
        annotations:
          summary: A subnet's owner triggered an epoch.
          description: >-
            Subnet {{ $labels.netuid }} had a trigger in the last 10 minutes. Its next epoch is at block
            {{ $value | printf "%.0f" }}.
          runbook_url: >-
            {{ or $externalLabels.epochwatch_docs "file:///usr/share/doc/epochwatch" }}/alerts.md#subnetepochtriggered

      # Watched hotkeys. The monitor decides each seat's standing, and these rules only report it.

      # A hotkey keeps its name while no monitor answers or two disagree, since a new label would make a new alert.
      # The value is the time, because a restart of Prometheus leaves the previous name in view for 5 minutes.
      - record: job_hotkey:subtensor:name
        expr: |
          time() * group by (job, hotkey, name) (
            subtensor_validator_info
            and on (job, hotkey) count by (job, hotkey) (group by (job, hotkey, name) (subtensor_validator_info)) == 1
            or on (job, hotkey) (
              topk by (job, hotkey) (1, job_hotkey:subtensor:name) and on (job, hotkey) job:subtensor:trusted
            )
            or on (job, hotkey) job:subtensor:trusted{hotkey!=""}
          )

      - record: job:subtensor:named
        expr: |
          job:subtensor:trusted{hotkey!=""}
            * on (job, hotkey) group_left (name) group by (job, hotkey, name) (
              topk by (job, hotkey) (1, job_hotkey:subtensor:name)
            )

      # A seat has an activity only where weights are expected: not as a miner, on a Null subnet or at tempo 0.
      # The activity is 0 if active, 1 near the cutoff and 2 if inactive.
      - record: job:subtensor:must_send_weights
        expr: |
          group without (metric) (job:subtensor:trusted{metric="validator_activity"})

      - alert: ValidatorNearCutoff
        expr: |
          max without (metric) (job:subtensor:named{metric="validator_blocks_until_inactive"})
          and on (job, hotkey, netuid, mechanism) job:subtensor:trusted{metric="validator_activity"} == 1
        labels: {severity: warning}
        annotations:
          summary: A validator is near its activity cutoff.
          description: >-
            {{ or $labels.name $labels.hotkey }} on subnet {{ $labels.netuid }}, mechanism {{ $labels.mechanism }},
            turns inactive in {{ $value | printf "%.0f" }} blocks unless it sets weights.
          runbook_url: >-
            {{ or $externalLabels.epochwatch_docs "file:///usr/share/doc/epochwatch" }}/alerts.md#validatornearcutoff

      - alert: ValidatorInactive
        expr: |
          max without (metric) (job:subtensor:named{metric="validator_last_update_block"})
          and on (job, hotkey, netuid, mechanism) job:subtensor:trusted{metric="validator_activity"} == 2
        labels: {severity: critical}
        annotations:
          summary: A validator is past its activity cutoff.
          description: >-
            {{ or $labels.name $labels.hotkey }} on subnet {{ $labels.netuid }}, mechanism {{ $labels.mechanism }},
            is inactive. Its last update was in block {{ $value | printf "%.0f" }}.
          runbook_url: >-
            {{ or $externalLabels.epochwatch_docs "file:///usr/share/doc/epochwatch" }}/alerts.md#validatorinactive

      # While a sealed commit may bring usable weights, `counts_at_next_epoch` is absent, and a seat stays as it was.
      # So a commit that will mend the weights starts no alert, and failing commits do not end one in each epoch.
      - record: job:subtensor:lacks_usable_weights
        expr: |
          group without (metric, reason) (
            job:subtensor:trusted{metric="validator_standing_reason", reason=~"no_weights|masked"}
          )
          and on (job, hotkey, netuid, mechanism) job:subtensor:must_send_weights
          and on (job, hotkey, netuid, mechanism) (
            job:subtensor:trusted{metric="validator_counts_at_next_epoch"} == 0 or job:subtensor:lacks_usable_weights
          )

      # Not for an inactive seat, which pages already.
      - alert: ValidatorNoUsableWeights
        expr: |
          max without (metric) (job:subtensor:trusted{metric="subnet_next_epoch_block"})
            * on (job, netuid) group_right ()
              group without (metric) (job:subtensor:named{metric="validator_activity"} < 2)
          and on (job, hotkey, netuid, mechanism) job:subtensor:lacks_usable_weights
        labels: {severity: warning}
        annotations:
          summary: A validator has no weights that the next epoch can use.
          description: >-
            {{ or $labels.name $labels.hotkey }} on subnet {{ $labels.netuid }}, mechanism {{ $labels.mechanism }},
            has no usable weights for the epoch in block {{ $value | printf "%.0f" }}.
          runbook_url: >-
            {{ or $externalLabels.epochwatch_docs "file:///usr/share/doc/epochwatch" }}/alerts.md#validatornousableweights

      # Not for an inactive seat, which pages already, or if the rate limit allows no weights before the epoch.
      - alert: ValidatorWeightsNotSet
        expr: |
          (
            max without (metric) (job:subtensor:trusted{metric="subnet_next_epoch_block"})
              - on (job) group_left () job:subtensor:trusted{metric="indexed_block"}
            <= clamp_max(
              max without (metric) (job:subtensor:trusted{metric="subnet_tempo_blocks"}) / 4,
              scalar(epochwatch:threshold_blocks{name="epoch_near"}))
          )
          + on (job, netuid) group_right ()
            (max without (metric) (job:subtensor:named{metric="validator_weights_set_since_epoch"}) == 0)
          and on (job, hotkey, netuid, mechanism) job:subtensor:trusted{metric="validator_activity"} < 2
          and on (job, hotkey, netuid, mechanism) job:subtensor:trusted{metric="validator_weights_allowed_from_block"}
            < on (job, netuid) group_left () job:subtensor:trusted{metric="subnet_next_epoch_block"}
        labels: {severity: warning}
        annotations:
          summary: A validator has set no weights and the epoch is near.
          description: >-
            {{ or $labels.name $labels.hotkey }} on subnet {{ $labels.netuid }}, mechanism {{ $labels.mechanism }},
            has set no weights since the last epoch. The next is in {{ $value | printf "%.0f" }} blocks.
          runbook_url: >-
            {{ or $externalLabels.epochwatch_docs "file:///usr/share/doc/epochwatch" }}/alerts.md#validatorweightsnotset

      # The latest block at which no weights were expected, or another alert explained why they would not count.
      - record: job:subtensor:last_excused_block
        expr: |
          group by (job, hotkey, netuid) (
            job:subtensor:trusted{metric="validator_uid"}
              unless on (job, hotkey, netuid) job:subtensor:must_send_weights
            or job:subtensor:trusted{metric="validator_activity"} == 2
            or job:subtensor:trusted{metric="validator_uid"}
              and on (job) job:subtensor:trusted{metric="drand_stalled"} == 1
          ) * on (job) group_left () job:subtensor:trusted{metric="indexed_block"}
          or job:subtensor:last_excused_block and on (job, hotkey, netuid) job:subtensor:trusted{metric="validator_uid"}

      # The uncounted epochs must all lie after the last excused block, or a new permit and every recovery would page.
      - alert: ValidatorNotCounted
        expr: |
          max without (metric) (job:subtensor:named{metric="validator_uncounted_epochs"})
            >= scalar(epochwatch:threshold{name="uncounted_epochs"})
          unless on (job, hotkey, netuid) (
            job:subtensor:trusted{metric="validator_epoch_block"}
              - on (job, hotkey, netuid) job:subtensor:last_excused_block
              <= on (job, netuid) group_left ()
                job:subtensor:trusted{metric="subnet_tempo_blocks"}
                * scalar(epochwatch:threshold{name="uncounted_epochs"})
          )
        labels: {severity: critical}
        annotations:
          summary: An active validator's weights are not counting.
          description: >-
            {{ or $labels.name $labels.hotkey }} on subnet {{ $labels.netuid }} is active and holds a permit, but its
            weights did not count in the last {{ $value | printf "%.0f" }} epochs.
          runbook_url: >-
            {{ or $externalLabels.epochwatch_docs "file:///usr/share/doc/epochwatch" }}/alerts.md#validatornotcounted

      # The wait spans two epochs at the usual tempo, since one poor epoch is common.
      - alert: ValidatorVtrustLow
        expr: |
          max without (metric) (job:subtensor:named{metric="validator_epoch_median_vtrust"})
            - max without (metric) (job:subtensor:named{metric="validator_epoch_vtrust"})
            > scalar(epochwatch:threshold{name="vtrust_gap"})
          and on (job, hotkey, netuid) job:subtensor:trusted{metric="validator_epoch_counted"} == 1
          and on (job, hotkey, netuid) job:subtensor:must_send_weights
        for: 90m
        labels: {severity: warning}
        annotations:
          summary: A validator's vtrust is far below the median.
          description: >-
            {{ or $labels.name $labels.hotkey }} on subnet {{ $labels.netuid }} has a vtrust
            {{ $value | printf "%.2f" }} below the median of the subnet's validators.
          runbook_url: >-
            {{ or $externalLabels.epochwatch_docs "file:///usr/share/doc/epochwatch" }}/alerts.md#validatorvtrustlow

      - alert: ValidatorCommitLate
        expr: |
          max without (metric) (job:subtensor:named{metric="validator_late_commits"}) > 0
          unless on (job) job:subtensor:trusted{metric="drand_stalled"} == 1
        labels: {severity: warning}
        annotations:
          summary: A validator's commit will unlock too late to be revealed.
          description: >-
            Commits of {{ or $labels.name $labels.hotkey }} on subnet {{ $labels.netuid }}, mechanism
            {{ $labels.mechanism }}, whose drand round comes after their reveal epoch: {{ $value | printf "%.0f" }}.
          runbook_url: >-
            {{ or $externalLabels.epochwatch_docs "file:///usr/share/doc/epochwatch" }}/alerts.md#validatorcommitlate

      # The misses that no stall of drand explains.
      - record: job:subtensor:own_missed_reveals
        expr: |
          max without (metric) (job:subtensor:trusted{metric="validator_missed_reveals_total"})
            - max without (metric) (job:subtensor:trusted{metric="validator_drand_missed_reveals_total"})
          or max without (metric) (job:subtensor:trusted{metric="validator_missed_reveals_total"})

      # The counts are kept in the database and have no resets, so a plain difference is exact.
      - alert: ValidatorRevealsMissed
        expr: |
          (job:subtensor:own_missed_reveals - min_over_time(job:subtensor:own_missed_reveals[3h]) > 0)
            * on (job, hotkey) group_left (name) group by (job, hotkey, name) (
              topk by (job, hotkey) (1, job_hotkey:subtensor:name)
            )
        labels: {severity: warning}
        annotations:
          summary: A validator's committed weights were not revealed.
          description: >-
            Reveals missed in the last 3 hours by {{ or $labels.name $labels.hotkey }} on subnet {{ $labels.netuid }},
            mechanism {{ $labels.mechanism }}: {{ $value | printf "%.0f" }}.
          runbook_url: >-
            {{ or $externalLabels.epochwatch_docs "file:///usr/share/doc/epochwatch" }}/alerts.md#validatorrevealsmissed

      - alert: ValidatorPermitLost
        expr: |
          max without (metric, mechanism) (job:subtensor:named{metric="validator_uid"})
          and on (job, hotkey, netuid) job:subtensor:trusted{metric="validator_permit"} == 0
          and on (job, hotkey, netuid) max_over_time(job:subtensor:trusted{metric="validator_permit"}[1d]) == 1
        labels: {severity: warning}
        annotations:
          summary: A validator lost its permit.
          description: >-
            {{ or $labels.name $labels.hotkey }}, uid {{ $value | printf "%.0f" }} on subnet {{ $labels.netuid }}, no
            longer holds a validator permit.
          runbook_url: >-
            {{ or $externalLabels.epochwatch_docs "file:///usr/share/doc/epochwatch" }}/alerts.md#validatorpermitlost

      - alert: ValidatorDeregistered
        expr: |
          job:subtensor:trusted{metric="validator_subnets"}
            + on (job, hotkey) group_right ()
              (max without (metric) (job:subtensor:named{metric="validator_registered"}) == 0)
        labels: {severity: critical}
        annotations:
          summary: A watched hotkey lost its uid.
          description: >-
            {{ or $labels.name $labels.hotkey }} is no longer registered on subnet {{ $labels.netuid }}. Subnets that it
            is still on: {{ $value | printf "%.0f" }}.
          runbook_url: >-
            {{ or $externalLabels.epochwatch_docs "file:///usr/share/doc/epochwatch" }}/alerts.md#validatorderegistered

      - alert: ValidatorNotRegistered
        expr: |
          max without (metric) (job:subtensor:named{metric="validator_subnets"}) == 0
          unless on (job, hotkey) job:subtensor:trusted{metric="validator_registered"}
        labels: {severity: warning}
        annotations:
          summary: A watched hotkey is registered nowhere.
          description: >-
            {{ or $labels.name $labels.hotkey }} is registered on {{ $value | printf "%.0f" }} subnets, so no other
            alert applies to it.
          runbook_url: >-
            {{ or $externalLabels.epochwatch_docs "file:///usr/share/doc/epochwatch" }}/alerts.md#validatornotregistered

      - alert: SubtensorDrandStalled
        expr: |
          max without (metric) (job:subtensor:trusted{metric="drand_lag_seconds"})
          and on (job) job:subtensor:trusted{metric="drand_stalled"} == 1
        labels: {severity: warning}
        annotations:
          summary: No new drand rounds are reaching the chain.
          description: >-
            The newest drand round on the chain of {{ $labels.job }} is {{ $value | humanizeDuration }} old. No
            validator's commits can be revealed past it.
          runbook_url: >-
            {{ or $externalLabels.epochwatch_docs "file:///usr/share/doc/epochwatch" }}/alerts.md#subtensordrandstalled

      # The monitor. Its waits count time, as no blocks may be arriving.

      - alert: EpochwatchNotScraped
        expr: |
          absent(job:epochwatch:expected) - 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: Prometheus has no epochwatch target.
          description: >-
            {{ $value | printf "%.0f" }} jobs scrape epochwatch, so nothing watches the chain.
          runbook_url: >-
            {{ or $externalLabels.epochwatch_docs "file:///usr/share/doc/epochwatch" }}/alerts.md#epochwatchnotscraped

      - alert: EpochwatchDown
        expr: |
          time() - job:epochwatch:last_fresh_timestamp_seconds unless on (job) epochwatch_build_info
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No monitor answers.
          description: >-
            No instance of {{ $labels.job }} answers. The chain has gone unwatched for
            {{ $value | humanizeDuration }}.
          runbook_url: >-
            {{ or $externalLabels.epochwatch_docs "file:///usr/share/doc/epochwatch" }}/alerts.md#epochwatchdown

      # Nodes that are all syncing, or behind what is stored, say nothing of the chain: EpochwatchStale reports those.
      - alert: SubtensorFinalityStalled
        expr: |
          max by (job) (subtensor_finalized_block) and min by (job) (subtensor_finality_stalled) == 1
          unless min by (job) (epochwatch_node_syncing unless epochwatch_node_up == 0) == 1
          unless max by (job) (subtensor_finalized_block) < max by (job) (epochwatch_indexed_block)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No node is finalizing blocks.
          description: >-
            No node of {{ $labels.job }} has finalized a block after {{ $value | printf "%.0f" }}.
          runbook_url: >-
            {{ or $externalLabels.epochwatch_docs "file:///usr/share/doc/epochwatch" }}/alerts.md#subtensorfinalitystalled

      # Every other way of being blind, a crash loop included. It has no `for`, so it takes over from the two
      # above without a pause.
      - alert: EpochwatchStale
        expr: |
          time() - job:epochwatch:last_fresh_timestamp_seconds > 300
          unless on (job) ALERTS{alertname=~"EpochwatchDown|SubtensorFinalityStalled", alertstate="firing"}
        labels: {severity: critical}
        annotations:
          summary: No monitor has current data.
          description: >-
            No instance of {{ $labels.job }} has had current data for {{ $value | humanizeDuration }}. Its chain and
            validator alerts are held as they were.
          runbook_url: >-
            {{ or $externalLabels.epochwatch_docs "file:///usr/share/doc/epochwatch" }}/alerts.md#epochwatchstale

      - alert: EpochwatchStandbyLost
        expr: |
          count by (job) (up) - count by (job) (instance:epochwatch:fresh) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: A monitor is down or stale, and another covers for it.
          description: >-
            Instances of {{ $labels.job }} without current data: {{ $value | printf "%.0f" }}.
          runbook_url: >-
            {{ or $externalLabels.epochwatch_docs "file:///usr/share/doc/epochwatch" }}/alerts.md#epochwatchstandbylost

      - alert: EpochwatchLagging
        expr: |
          max by (job) (epochwatch_lag_blocks) > scalar(epochwatch:threshold_blocks{name="lag"})
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: A monitor is behind the finalized head.
          description: >-
            An instance of {{ $labels.job }} is {{ $value | printf "%.0f" }} blocks behind.
          runbook_url: >-
            {{ or $externalLabels.epochwatch_docs "file:///usr/share/doc/epochwatch" }}/alerts.md#epochwatchlagging

      - alert: EpochwatchDatabaseDown
        expr: |
          count by (job) (epochwatch_database_up == 0)
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: A monitor cannot write to its database.
          description: >-
            Instances of {{ $labels.job }} whose latest write failed: {{ $value | printf "%.0f" }}.
          runbook_url: >-
            {{ or $externalLabels.epochwatch_docs "file:///usr/share/doc/epochwatch" }}/alerts.md#epochwatchdatabasedown

      - alert: EpochwatchNodeUnusable
        expr: |
          count by (job, node) (epochwatch_node_up == 0 or epochwatch_node_behind == 1 or epochwatch_node_syncing == 1)
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: A node is unreachable, syncing or behind the others.
          description: >-
            Instances of {{ $labels.job }} that cannot use {{ $labels.node }}: {{ $value | printf "%.0f" }}.
          runbook_url: >-
            {{ or $externalLabels.epochwatch_docs "file:///usr/share/doc/epochwatch" }}/alerts.md#epochwatchnodeunusable

      - alert: EpochwatchGap
        expr: |
          max by (job) (
            epochwatch_gap_blocks > 0 unless epochwatch_gap_blocks < max_over_time(epochwatch_gap_blocks[5m])
          )
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: A gap in the history is not being filled.
          description: >-
            The history of {{ $labels.job }} lacks {{ $value | printf "%.0f" }} blocks, and the gap is not shrinking.
          runbook_url: >-
            {{ or $externalLabels.epochwatch_docs "file:///usr/share/doc/epochwatch" }}/alerts.md#epochwatchgap

      - alert: EpochwatchDivergence
        expr: |
          max without (metric) (job:subtensor:trusted{metric="last_divergence_block"}) > 0
            > on (job) job:subtensor:trusted{metric="indexed_block"}
              - scalar(epochwatch:threshold_blocks{name="divergence_age"})
        labels: {severity: warning}
        annotations:
          summary: The chain did not follow its known rules.
          description: >-
            The chain of {{ $labels.job }} departed from the prediction in block {{ $value | printf "%.0f" }}, so
            forecasts may be wrong.
          runbook_url: >-
            {{ or $externalLabels.epochwatch_docs "file:///usr/share/doc/epochwatch" }}/alerts.md#epochwatchdivergence

      - alert: EpochwatchWebhookFailing
        expr: |
          max by (job) (epochwatch_webhook_pending_messages) > 0
          unless sum by (job) (increase(epochwatch_webhook_attempts_total{result="delivered"}[5m])) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Webhook messages are not being delivered.
          description: >-
            Messages waiting in the outbox of {{ $labels.job }}: {{ $value | printf "%.0f" }}.
          runbook_url: >-
            {{ or $externalLabels.epochwatch_docs "file:///usr/share/doc/epochwatch" }}/alerts.md#epochwatchwebhookfailing

      # For a dead man's switch, which pages when this stops arriving.
      - alert: EpochwatchWatchdog
        expr: |
          count(job:epochwatch:expected) or vector(0)
        labels: {severity: none}
        annotations:
          summary: The alerts are being evaluated and delivered.
          description: >-
            This alert always fires. Jobs watched: {{ $value | printf "%.0f" }}.
          runbook_url: >-
            {{ or $externalLabels.epochwatch_docs "file:///usr/share/doc/epochwatch" }}/alerts.md#epochwatchwatchdog
