# promtool test rules deploy/prometheus/rules_test.yml
#
# A sample a minute. Job main is one chain with the instances a and b, and job test is another chain.
rule_files: [rules.yml]
evaluation_interval: 1m

tests:
  - name: A missed safety net warns, pages and resolves, once for a standby pair
    interval: 1m
    input_series:
      - &a_up {series: 'up{job="main", instance="a"}', values: 1x300}
      - &a_build {series: 'epochwatch_build_info{job="main", instance="a", version="1"}', values: 1x300}
      - &a_ready {series: 'epochwatch_ready{job="main", instance="a"}', values: 1x300}
      - &a_final {series: 'subtensor_finality_stalled{job="main", instance="a"}', values: 0x300}
      - &a_head {series: 'subtensor_finalized_block_timestamp_seconds{job="main", instance="a"}', values: -30+60x300}
      - &a_pace {series: 'subtensor_block_time_seconds{job="main", instance="a"}', values: 12x300}
      - &b_up {series: 'up{job="main", instance="b"}', values: 1x300}
      - &b_build {series: 'epochwatch_build_info{job="main", instance="b", version="1"}', values: 1x300}
      - &b_ready {series: 'epochwatch_ready{job="main", instance="b"}', values: 1x300}
      - &b_final {series: 'subtensor_finality_stalled{job="main", instance="b"}', values: 0x300}
      - &b_head {series: 'subtensor_finalized_block_timestamp_seconds{job="main", instance="b"}', values: -30+60x300}
      - &b_pace {series: 'subtensor_block_time_seconds{job="main", instance="b"}', values: 12x300}
      - series: 'subtensor_subnet_safety_net_overdue_blocks{job="main", instance="a", netuid="9"}'
        values: 0 30 31 150 151 0
      - series: 'subtensor_subnet_safety_net_overdue_blocks{job="main", instance="b", netuid="9"}'
        values: 0 29 30 149 150 0
      # Held up by the cap, and healthy.
      - series: 'subtensor_subnet_safety_net_overdue_blocks{job="main", instance="a", netuid="4"}'
        values: 0 5 19 0 19 0
    alert_rule_test:
      - {eval_time: 1m, alertname: SubnetSafetyNetMissed, exp_alerts: []}
      - eval_time: 2m
        alertname: SubnetSafetyNetMissed
        exp_alerts:
          - exp_labels: {job: main, netuid: "9", severity: warning}
            exp_annotations:
              summary: A subnet has missed its safety-net epoch.
              description: Subnet 9 has been past its safety net for 31 blocks with no epoch.
              runbook_url: file:///usr/share/doc/epochwatch/alerts.md#subnetsafetynetmissed
      - eval_time: 3m
        alertname: SubnetSafetyNetMissed
        exp_alerts:
          - exp_labels: {job: main, netuid: "9", severity: warning}
            exp_annotations:
              summary: A subnet has missed its safety-net epoch.
              description: Subnet 9 has been past its safety net for 150 blocks with no epoch.
              runbook_url: file:///usr/share/doc/epochwatch/alerts.md#subnetsafetynetmissed
      - eval_time: 4m
        alertname: SubnetSafetyNetMissed
        exp_alerts:
          - exp_labels: {job: main, netuid: "9", severity: warning}
            exp_annotations:
              summary: A subnet has missed its safety-net epoch.
              description: Subnet 9 has been past its safety net for 151 blocks with no epoch.
              runbook_url: file:///usr/share/doc/epochwatch/alerts.md#subnetsafetynetmissed
          - exp_labels: {job: main, netuid: "9", severity: critical}
            exp_annotations:
              summary: A subnet is long past its safety-net epoch.
              description: Subnet 9 has been past its safety net for 151 blocks with no epoch.
              runbook_url: file:///usr/share/doc/epochwatch/alerts.md#subnetsafetynetmissed
      - {eval_time: 5m, alertname: SubnetSafetyNetMissed, exp_alerts: []}

  - name: Chains are not mixed, and one chain's monitor does not vouch for another's
    interval: 1m
    external_labels: {epochwatch_docs: "https://docs.example.org"}
    input_series:
      - *a_up
      - *a_build
      - *a_ready
      - *a_final
      - *a_head
      - *a_pace
      - &t_up {series: 'up{job="test", instance="t"}', values: 1x300}
      - &t_build {series: 'epochwatch_build_info{job="test", instance="t", version="1"}', values: 1x300}
      - {series: 'epochwatch_ready{job="test", instance="t"}', values: 1x2 0x9}
      - &t_final {series: 'subtensor_finality_stalled{job="test", instance="t"}', values: 0x300}
      - &t_head {series: 'subtensor_finalized_block_timestamp_seconds{job="test", instance="t"}', values: -30+60x300}
      - &t_pace {series: 'subtensor_block_time_seconds{job="test", instance="t"}', values: 12x300}
      - {series: 'subtensor_subnet_safety_net_overdue_blocks{job="main", instance="a", netuid="9"}', values: 0x4 40x4}
      - {series: 'subtensor_subnet_safety_net_overdue_blocks{job="test", instance="t", netuid="9"}', values: 0x2 200x9}
      - {series: 'subtensor_subnet_safety_net_overdue_blocks{job="test", instance="t", netuid="7"}', values: 35 35 0x9}
    alert_rule_test:
      - eval_time: 1m
        alertname: SubnetSafetyNetMissed
        exp_alerts:
          - exp_labels: {job: test, netuid: "7", severity: warning}
            exp_annotations:
              summary: A subnet has missed its safety-net epoch.
              description: Subnet 7 has been past its safety net for 35 blocks with no epoch.
              runbook_url: https://docs.example.org/alerts.md#subnetsafetynetmissed
      - eval_time: 5m
        alertname: SubnetSafetyNetMissed
        exp_alerts:
          - exp_labels: {job: main, netuid: "9", severity: warning}
            exp_annotations:
              summary: A subnet has missed its safety-net epoch.
              description: Subnet 9 has been past its safety net for 40 blocks with no epoch.
              runbook_url: https://docs.example.org/alerts.md#subnetsafetynetmissed

  - name: A dissolved subnet takes its alert with it
    interval: 1m
    input_series:
      - *a_up
      - *a_build
      - *a_ready
      - *a_final
      - *a_head
      - *a_pace
      - series: 'subtensor_subnet_safety_net_overdue_blocks{job="main", instance="a", netuid="9"}'
        values: 40 40 stale
    alert_rule_test:
      - eval_time: 1m
        alertname: SubnetSafetyNetMissed
        exp_alerts:
          - exp_labels: {job: main, netuid: "9", severity: warning}
            exp_annotations:
              summary: A subnet has missed its safety-net epoch.
              description: Subnet 9 has been past its safety net for 40 blocks with no epoch.
              runbook_url: file:///usr/share/doc/epochwatch/alerts.md#subnetsafetynetmissed
      - {eval_time: 2m, alertname: SubnetSafetyNetMissed, exp_alerts: []}

  - name: No epoch for more than MaxTempo
    interval: 1m
    input_series:
      - *a_up
      - *a_build
      - *a_ready
      - *a_final
      - *a_head
      - *a_pace
      - {series: 'subtensor_max_tempo_blocks{job="main", instance="a"}', values: 50400x3}
      - series: 'subtensor_subnet_blocks_since_epoch{job="main", instance="a", netuid="9"}'
        values: 50400 50430 50431 0
      - {series: 'subtensor_subnet_tempo_blocks{job="main", instance="a", netuid="9"}', values: 360x3}
      # Stopped on purpose.
      - {series: 'subtensor_subnet_blocks_since_epoch{job="main", instance="a", netuid="5"}', values: 90000x3}
      - {series: 'subtensor_subnet_tempo_blocks{job="main", instance="a", netuid="5"}', values: 0x3}
    alert_rule_test:
      - {eval_time: 1m, alertname: SubnetMaxTempoExceeded, exp_alerts: []}
      - eval_time: 2m
        alertname: SubnetMaxTempoExceeded
        exp_alerts:
          - exp_labels: {job: main, netuid: "9", severity: critical}
            exp_annotations:
              summary: A subnet has paid nothing for more than MaxTempo blocks.
              description: Subnet 9 has run no epoch for 50431 blocks, which breaks the chain's guarantee of yield.
              runbook_url: file:///usr/share/doc/epochwatch/alerts.md#subnetmaxtempoexceeded
      - {eval_time: 3m, alertname: SubnetMaxTempoExceeded, exp_alerts: []}

  - name: Skips and long deferrals
    interval: 1m
    input_series:
      - *a_up
      - *a_build
      - *a_ready
      - *a_final
      - *a_head
      - *a_pace
      - {series: 'subtensor_subnet_skipping{job="main", instance="a", netuid="9"}', values: 0 1 0}
      - {series: 'subtensor_subnet_blocks_since_epoch{job="main", instance="a", netuid="9"}', values: 357 362 2}
      - {series: 'subtensor_subnet_held_back_rao{job="main", instance="a", netuid="9"}', values: _ 361250000000 stale}
      - {series: 'subtensor_subnet_held_back_rao{job="main", instance="a", netuid="8"}', values: 5 5 5}
      - {series: 'subtensor_subnet_deferred_blocks{job="main", instance="a", netuid="4"}', values: 20 21 0}
    alert_rule_test:
      - {eval_time: 0m, alertname: SubnetEpochsSkipped, exp_alerts: []}
      - eval_time: 1m
        alertname: SubnetEpochsSkipped
        exp_alerts:
          - exp_labels: {job: main, netuid: "9", severity: warning}
            exp_annotations:
              summary: The chain is skipping a subnet's epochs.
              description: >-
                Subnet 9 was skipped for inconsistent state. Its last epoch ran 362 blocks ago. 361.25 alpha is held
                back.
              runbook_url: file:///usr/share/doc/epochwatch/alerts.md#subnetepochsskipped
      - {eval_time: 2m, alertname: SubnetEpochsSkipped, exp_alerts: []}
      - {eval_time: 0m, alertname: SubnetEpochDeferred, exp_alerts: []}
      - eval_time: 1m
        alertname: SubnetEpochDeferred
        exp_alerts:
          - exp_labels: {job: main, netuid: "4", severity: warning}
            exp_annotations:
              summary: The per-block cap has long held back an epoch.
              description: Subnet 4 has been deferred for 21 blocks in a row.
              runbook_url: file:///usr/share/doc/epochwatch/alerts.md#subnetepochdeferred
      - {eval_time: 2m, alertname: SubnetEpochDeferred, exp_alerts: []}

  - name: Tempo changes and triggers inform for 10 minutes, and a restart is neither
    interval: 1m
    input_series:
      - *a_up
      - *a_build
      - *a_ready
      - *a_final
      - *a_head
      - *a_pace
      - *b_up
      - *b_build
      - *b_ready
      - *b_final
      - *b_head
      - *b_pace
      - {series: 'subtensor_subnet_tempo_changes_total{job="main", instance="a", netuid="9"}', values: 0 0 1x13 0x5}
      - {series: 'subtensor_subnet_tempo_changes_total{job="main", instance="b", netuid="9"}', values: 0 0 1x20}
      - {series: 'subtensor_subnet_tempo_blocks{job="main", instance="a", netuid="9"}', values: 360 360 720x20}
      - {series: 'subtensor_subnet_triggers_total{job="main", instance="a", netuid="9"}', values: 4 4 5x13 0x5}
      - series: 'subtensor_subnet_next_epoch_block{job="main", instance="a", netuid="9"}'
        values: 9401900 9401900 9401764x20
    alert_rule_test:
      - {eval_time: 1m, alertname: SubnetTempoChanged, exp_alerts: []}
      - eval_time: 2m
        alertname: SubnetTempoChanged
        exp_alerts:
          - exp_labels: {job: main, netuid: "9", severity: info}
            exp_annotations:
              summary: A subnet's tempo was set.
              description: Subnet 9 now has a tempo of 720 blocks.
              runbook_url: file:///usr/share/doc/epochwatch/alerts.md#subnettempochanged
      - {eval_time: 17m, alertname: SubnetTempoChanged, exp_alerts: []}
      - {eval_time: 1m, alertname: SubnetEpochTriggered, exp_alerts: []}
      - eval_time: 2m
        alertname: SubnetEpochTriggered
        exp_alerts:
          - exp_labels: {job: main, netuid: "9", severity: info}
            exp_annotations:
              summary: A subnet's owner triggered an epoch.
              description: Subnet 9 had a trigger in the last 10 minutes. Its next epoch is at block 9401764.
              runbook_url: file:///usr/share/doc/epochwatch/alerts.md#subnetepochtriggered
      - {eval_time: 17m, alertname: SubnetEpochTriggered, exp_alerts: []}

  - name: A validator nears its cutoff and passes it, and a miner does neither
    interval: 1m
    input_series:
      - *a_up
      - *a_build
      - *a_ready
      - *a_final
      - *a_head
      - *a_pace
      - series: 'subtensor_validator_blocks_until_inactive{job="main", instance="a", hotkey="5Val", netuid="3", mechanism="0"}'
        values: 721 720 400 0 5000
      - series: 'subtensor_validator_last_update_block{job="main", instance="a", hotkey="5Val", netuid="3", mechanism="0"}'
        values: 9402395x3 9407400
      - series: 'subtensor_validator_blocks_until_inactive{job="main", instance="a", hotkey="5Val", netuid="4", mechanism="0"}'
        values: 360 91 90 360 360
      - series: 'subtensor_validator_blocks_until_inactive{job="main", instance="a", hotkey="5Miner", netuid="3", mechanism="0"}'
        values: 721 720 400 0 0
      - series: 'subtensor_validator_last_update_block{job="main", instance="a", hotkey="5Miner", netuid="3", mechanism="0"}'
        values: 9402395x4
      - series: 'subtensor_validator_activity{job="main", instance="a", hotkey="5Val", netuid="3", mechanism="0"}'
        values: 0 1 1 2 0
      - series: 'subtensor_validator_activity{job="main", instance="a", hotkey="5Val", netuid="4", mechanism="0"}'
        values: 0 0 1 0 0
    alert_rule_test:
      - {eval_time: 0m, alertname: ValidatorNearCutoff, exp_alerts: []}
      - eval_time: 1m
        alertname: ValidatorNearCutoff
        exp_alerts:
          - exp_labels: {job: main, hotkey: 5Val, netuid: "3", mechanism: "0", severity: warning}
            exp_annotations:
              summary: A validator is near its activity cutoff.
              description: 5Val on subnet 3, mechanism 0, turns inactive in 720 blocks unless it sets weights.
              runbook_url: file:///usr/share/doc/epochwatch/alerts.md#validatornearcutoff
      - eval_time: 2m
        alertname: ValidatorNearCutoff
        exp_alerts:
          - exp_labels: {job: main, hotkey: 5Val, netuid: "3", mechanism: "0", severity: warning}
            exp_annotations:
              summary: A validator is near its activity cutoff.
              description: 5Val on subnet 3, mechanism 0, turns inactive in 400 blocks unless it sets weights.
              runbook_url: file:///usr/share/doc/epochwatch/alerts.md#validatornearcutoff
          - exp_labels: {job: main, hotkey: 5Val, netuid: "4", mechanism: "0", severity: warning}
            exp_annotations:
              summary: A validator is near its activity cutoff.
              description: 5Val on subnet 4, mechanism 0, turns inactive in 90 blocks unless it sets weights.
              runbook_url: file:///usr/share/doc/epochwatch/alerts.md#validatornearcutoff
      - {eval_time: 3m, alertname: ValidatorNearCutoff, exp_alerts: []}
      - {eval_time: 2m, alertname: ValidatorInactive, exp_alerts: []}
      - eval_time: 3m
        alertname: ValidatorInactive
        exp_alerts:
          - exp_labels: {job: main, hotkey: 5Val, netuid: "3", mechanism: "0", severity: critical}
            exp_annotations:
              summary: A validator is past its activity cutoff.
              description: 5Val on subnet 3, mechanism 0, is inactive. Its last update was in block 9402395.
              runbook_url: file:///usr/share/doc/epochwatch/alerts.md#validatorinactive
      - {eval_time: 4m, alertname: ValidatorInactive, exp_alerts: []}

  - name: Each mechanism alerts by itself, and an owner who burns and a miner do not
    interval: 1m
    input_series:
      - *a_up
      - *a_build
      - *a_ready
      - *a_final
      - *a_head
      - *a_pace
      - {series: 'subtensor_subnet_next_epoch_block{job="main", instance="a", netuid="3"}', values: 1000x3}
      - series: 'subtensor_validator_activity{job="main", instance="a", hotkey="5Val", netuid="3", mechanism="0"}'
        values: 0x3
      - series: 'subtensor_validator_counts_at_next_epoch{job="main", instance="a", hotkey="5Val", netuid="3", mechanism="0"}'
        values: 1x3
      # Mechanism 1 is added, gets weights that are then masked, and at last usable ones.
      - series: 'subtensor_validator_activity{job="main", instance="a", hotkey="5Val", netuid="3", mechanism="1"}'
        values: 2 0 0 0
      - series: 'subtensor_validator_last_update_block{job="main", instance="a", hotkey="5Val", netuid="3", mechanism="1"}'
        values: 0 900 900 950
      - series: 'subtensor_validator_counts_at_next_epoch{job="main", instance="a", hotkey="5Val", netuid="3", mechanism="1"}'
        values: 0 0 0 1
      - series: 'subtensor_validator_standing_reason{job="main", instance="a", hotkey="5Val", netuid="3", mechanism="1", reason="no_weights"}'
        values: 1 1 stale
      - series: 'subtensor_validator_standing_reason{job="main", instance="a", hotkey="5Val", netuid="3", mechanism="1", reason="masked"}'
        values: _ _ 1 stale
      - series: 'subtensor_validator_activity{job="main", instance="a", hotkey="5Owner", netuid="3", mechanism="0"}'
        values: 0x3
      - series: 'subtensor_validator_counts_at_next_epoch{job="main", instance="a", hotkey="5Owner", netuid="3", mechanism="0"}'
        values: 1x3
      - series: 'subtensor_validator_counts_at_next_epoch{job="main", instance="a", hotkey="5Miner", netuid="3", mechanism="0"}'
        values: 0x3
      - series: 'subtensor_validator_standing_reason{job="main", instance="a", hotkey="5Miner", netuid="3", mechanism="0", reason="no_weights"}'
        values: 1x3
    alert_rule_test:
      - eval_time: 1m
        alertname: ValidatorNoUsableWeights
        exp_alerts:
          - exp_labels: {job: main, hotkey: 5Val, netuid: "3", mechanism: "1", severity: warning}
            exp_annotations:
              summary: A validator has no weights that the next epoch can use.
              description: 5Val on subnet 3, mechanism 1, has no usable weights for the epoch in block 1000.
              runbook_url: file:///usr/share/doc/epochwatch/alerts.md#validatornousableweights
      - {eval_time: 3m, alertname: ValidatorNoUsableWeights, exp_alerts: []}
    promql_expr_test:
      - expr: count by (alertname, hotkey, mechanism) (ALERTS{alertstate="firing", severity!="none"})
        eval_time: 0m
        exp_samples:
          - {labels: '{alertname="ValidatorInactive", hotkey="5Val", mechanism="1"}', value: 1}
      - expr: count by (alertname, hotkey, mechanism) (ALERTS{alertstate="firing", severity!="none"})
        eval_time: 2m
        exp_samples:
          - {labels: '{alertname="ValidatorNoUsableWeights", hotkey="5Val", mechanism="1"}', value: 1}
      - expr: count by (alertname, hotkey, mechanism) (ALERTS{alertstate="firing", severity!="none"})
        eval_time: 3m
        exp_samples: []

  - name: A sealed commit neither starts nor ends the alert about usable weights
    interval: 1m
    input_series:
      - *a_up
      - *a_build
      - *a_ready
      - *a_final
      - *a_head
      - *a_pace
      - {series: 'subtensor_subnet_next_epoch_block{job="main", instance="a", netuid="3"}', values: 1000+360x5}
      # Its first commit is rejected, and its second is revealed.
      - series: 'subtensor_validator_activity{job="main", instance="a", hotkey="5Failing", netuid="3", mechanism="0"}'
        values: 0x5
      - series: 'subtensor_validator_counts_at_next_epoch{job="main", instance="a", hotkey="5Failing", netuid="3", mechanism="0"}'
        values: 0 stale 0 stale 1 stale
      - series: 'subtensor_validator_standing_reason{job="main", instance="a", hotkey="5Failing", netuid="3", mechanism="0", reason="no_weights"}'
        values: 1x3 stale 1
      # Its only target is deregistered while a commit waits, which is then revealed.
      - series: 'subtensor_validator_activity{job="main", instance="a", hotkey="5Mended", netuid="3", mechanism="0"}'
        values: 0x5
      - series: 'subtensor_validator_counts_at_next_epoch{job="main", instance="a", hotkey="5Mended", netuid="3", mechanism="0"}'
        values: 1 stale _ 1x2
      - series: 'subtensor_validator_standing_reason{job="main", instance="a", hotkey="5Mended", netuid="3", mechanism="0", reason="no_weights"}'
        values: _ 1 1 stale
    promql_expr_test:
      - expr: count by (alertname, hotkey, mechanism) (ALERTS{alertstate="firing", severity!="none"})
        eval_time: 0m
        exp_samples:
          - {labels: '{alertname="ValidatorNoUsableWeights", hotkey="5Failing", mechanism="0"}', value: 1}
      - expr: count by (alertname, hotkey, mechanism) (ALERTS{alertstate="firing", severity!="none"})
        eval_time: 1m
        exp_samples:
          - {labels: '{alertname="ValidatorNoUsableWeights", hotkey="5Failing", mechanism="0"}', value: 1}
      - expr: count by (alertname, hotkey, mechanism) (ALERTS{alertstate="firing", severity!="none"})
        eval_time: 2m
        exp_samples:
          - {labels: '{alertname="ValidatorNoUsableWeights", hotkey="5Failing", mechanism="0"}', value: 1}
      - expr: count by (alertname, hotkey, mechanism) (ALERTS{alertstate="firing", severity!="none"})
        eval_time: 3m
        exp_samples:
          - {labels: '{alertname="ValidatorNoUsableWeights", hotkey="5Failing", mechanism="0"}', value: 1}
      - expr: count by (alertname, hotkey, mechanism) (ALERTS{alertstate="firing", severity!="none"})
        eval_time: 4m
        exp_samples: []
      - expr: count by (alertname, hotkey, mechanism) (ALERTS{alertstate="firing", severity!="none"})
        eval_time: 5m
        exp_samples: []

  - name: No weights as the epoch nears, where they could and should be set
    interval: 1m
    input_series:
      - *a_up
      - *a_build
      - *a_ready
      - *a_final
      - *a_head
      - *a_pace
      - {series: 'epochwatch_indexed_block{job="main", instance="a"}', values: 979 980 985}
      - {series: 'subtensor_subnet_next_epoch_block{job="main", instance="a", netuid="3"}', values: 1000x2}
      - {series: 'subtensor_subnet_tempo_blocks{job="main", instance="a", netuid="3"}', values: 360x2}
      - {series: 'subtensor_subnet_next_epoch_block{job="main", instance="a", netuid="4"}', values: 1000x2}
      - {series: 'subtensor_subnet_tempo_blocks{job="main", instance="a", netuid="4"}', values: 40x2}
      - series: 'subtensor_validator_weights_set_since_epoch{job="main", instance="a", hotkey="5Val", netuid="3", mechanism="0"}'
        values: 0 0 1
      - series: 'subtensor_validator_weights_allowed_from_block{job="main", instance="a", hotkey="5Val", netuid="3", mechanism="0"}'
        values: 900x2
      - series: 'subtensor_validator_weights_set_since_epoch{job="main", instance="a", hotkey="5Fast", netuid="4", mechanism="0"}'
        values: 0x2
      - series: 'subtensor_validator_weights_allowed_from_block{job="main", instance="a", hotkey="5Fast", netuid="4", mechanism="0"}'
        values: 900x2
      - series: 'subtensor_validator_weights_set_since_epoch{job="main", instance="a", hotkey="5Miner", netuid="3", mechanism="0"}'
        values: 0x2
      - series: 'subtensor_validator_weights_allowed_from_block{job="main", instance="a", hotkey="5Miner", netuid="3", mechanism="0"}'
        values: 900x2
      - series: 'subtensor_validator_weights_set_since_epoch{job="main", instance="a", hotkey="5Inactive", netuid="3", mechanism="0"}'
        values: 0x2
      - series: 'subtensor_validator_weights_allowed_from_block{job="main", instance="a", hotkey="5Inactive", netuid="3", mechanism="0"}'
        values: 900x2
      - series: 'subtensor_validator_weights_set_since_epoch{job="main", instance="a", hotkey="5Limited", netuid="3", mechanism="0"}'
        values: 0x2
      - series: 'subtensor_validator_weights_allowed_from_block{job="main", instance="a", hotkey="5Limited", netuid="3", mechanism="0"}'
        values: 1000x2
      - series: 'subtensor_validator_activity{job="main", instance="a", hotkey="5Val", netuid="3", mechanism="0"}'
        values: 0x2
      - series: 'subtensor_validator_activity{job="main", instance="a", hotkey="5Fast", netuid="4", mechanism="0"}'
        values: 0x2
      - series: 'subtensor_validator_activity{job="main", instance="a", hotkey="5Inactive", netuid="3", mechanism="0"}'
        values: 2x2
      - series: 'subtensor_validator_activity{job="main", instance="a", hotkey="5Limited", netuid="3", mechanism="0"}'
        values: 0x2
    alert_rule_test:
      - {eval_time: 0m, alertname: ValidatorWeightsNotSet, exp_alerts: []}
      - eval_time: 1m
        alertname: ValidatorWeightsNotSet
        exp_alerts:
          - exp_labels: {job: main, hotkey: 5Val, netuid: "3", mechanism: "0", severity: warning}
            exp_annotations:
              summary: A validator has set no weights and the epoch is near.
              description: 5Val on subnet 3, mechanism 0, has set no weights since the last epoch. The next is in 20 blocks.
              runbook_url: file:///usr/share/doc/epochwatch/alerts.md#validatorweightsnotset
      - {eval_time: 2m, alertname: ValidatorWeightsNotSet, exp_alerts: []}

  - name: New missed reveals alert for 3 hours, and old ones never, even after a restart
    interval: 1m
    input_series:
      - *a_up
      - *a_build
      - *a_ready
      - *a_final
      - *a_head
      - *a_pace
      - series: 'subtensor_validator_missed_reveals_total{job="main", instance="a", hotkey="5Val", netuid="3", mechanism="0"}'
        values: 40 stale 40 41 42x200
    alert_rule_test:
      - {eval_time: 2m, alertname: ValidatorRevealsMissed, exp_alerts: []}
      - eval_time: 4m
        alertname: ValidatorRevealsMissed
        exp_alerts:
          - exp_labels: {job: main, hotkey: 5Val, netuid: "3", mechanism: "0", severity: warning}
            exp_annotations:
              summary: A validator's committed weights were not revealed.
              description: "Reveals missed in the last 3 hours by 5Val on subnet 3, mechanism 0: 2."
              runbook_url: file:///usr/share/doc/epochwatch/alerts.md#validatorrevealsmissed
      - {eval_time: 3h5m, alertname: ValidatorRevealsMissed, exp_alerts: []}

  - name: A lost permit, and one never held
    interval: 1m
    input_series:
      - *a_up
      - *a_build
      - *a_ready
      - *a_final
      - *a_head
      - *a_pace
      - series: 'subtensor_validator_permit{job="main", instance="a", hotkey="5Val", netuid="3", mechanism="0"}'
        values: 1 0 1
      - series: 'subtensor_validator_uid{job="main", instance="a", hotkey="5Val", netuid="3", mechanism="0"}'
        values: 7x2
      - series: 'subtensor_validator_permit{job="main", instance="a", hotkey="5Miner", netuid="3", mechanism="0"}'
        values: 0x2
      - series: 'subtensor_validator_uid{job="main", instance="a", hotkey="5Miner", netuid="3", mechanism="0"}'
        values: 8x2
    alert_rule_test:
      - {eval_time: 0m, alertname: ValidatorPermitLost, exp_alerts: []}
      - eval_time: 1m
        alertname: ValidatorPermitLost
        exp_alerts:
          - exp_labels: {job: main, hotkey: 5Val, netuid: "3", severity: warning}
            exp_annotations:
              summary: A validator lost its permit.
              description: 5Val, uid 7 on subnet 3, no longer holds a validator permit.
              runbook_url: file:///usr/share/doc/epochwatch/alerts.md#validatorpermitlost
      - {eval_time: 2m, alertname: ValidatorPermitLost, exp_alerts: []}

  - name: A hotkey loses its last uid, and is later registered nowhere
    interval: 1m
    input_series:
      - *a_up
      - *a_build
      - *a_ready
      - *a_final
      - *a_head
      - *a_pace
      - series: 'subtensor_validator_registered{job="main", instance="a", hotkey="5Val", netuid="3"}'
        values: 1 0 stale
      - {series: 'subtensor_validator_subnets{job="main", instance="a", hotkey="5Val"}', values: 1 0 0}
    alert_rule_test:
      - {eval_time: 0m, alertname: ValidatorDeregistered, exp_alerts: []}
      - eval_time: 1m
        alertname: ValidatorDeregistered
        exp_alerts:
          - exp_labels: {job: main, hotkey: 5Val, netuid: "3", severity: critical}
            exp_annotations:
              summary: A watched hotkey lost its uid.
              description: "5Val is no longer registered on subnet 3. Subnets that it is still on: 0."
              runbook_url: file:///usr/share/doc/epochwatch/alerts.md#validatorderegistered
      - {eval_time: 2m, alertname: ValidatorDeregistered, exp_alerts: []}
      - {eval_time: 0m, alertname: ValidatorNotRegistered, exp_alerts: []}
      - {eval_time: 1m, alertname: ValidatorNotRegistered, exp_alerts: []}
      - eval_time: 2m
        alertname: ValidatorNotRegistered
        exp_alerts:
          - exp_labels: {job: main, hotkey: 5Val, severity: warning}
            exp_annotations:
              summary: A watched hotkey is registered nowhere.
              description: 5Val is registered on 0 subnets, so no other alert applies to it.
              runbook_url: file:///usr/share/doc/epochwatch/alerts.md#validatornotregistered

  - name: A stale monitor pages for itself, and for nothing that it says of the chain
    interval: 1m
    input_series:
      - *a_up
      - *a_build
      - {series: 'epochwatch_ready{job="main", instance="a"}', values: 1 0x9}
      - *a_final
      - *a_head
      - *a_pace
      - {series: 'subtensor_subnet_safety_net_overdue_blocks{job="main", instance="a", netuid="9"}', values: 0 200x9}
      - {series: 'subtensor_subnet_skipping{job="main", instance="a", netuid="9"}', values: 0 1x9}
      - {series: 'subtensor_subnet_blocks_since_epoch{job="main", instance="a", netuid="9"}', values: 1 500x9}
      - {series: 'subtensor_subnet_tempo_blocks{job="main", instance="a", netuid="9"}', values: 360x9}
      - {series: 'subtensor_subnet_tempo_changes_total{job="main", instance="a", netuid="9"}', values: 0+1x9}
      - {series: 'subtensor_subnet_triggers_total{job="main", instance="a", netuid="9"}', values: 0+1x9}
      - {series: 'subtensor_subnet_next_epoch_block{job="main", instance="a", netuid="9"}', values: 1000x9}
      - series: 'subtensor_validator_last_update_block{job="main", instance="a", hotkey="5Val", netuid="3", mechanism="0"}'
        values: 100x9
      - series: 'subtensor_validator_activity{job="main", instance="a", hotkey="5Val", netuid="3", mechanism="0"}'
        values: 0 2x9
    alert_rule_test:
      - {eval_time: 5m, alertname: EpochwatchStale, exp_alerts: []}
      - eval_time: 6m
        alertname: EpochwatchStale
        exp_alerts:
          - exp_labels: {job: main, severity: critical}
            exp_annotations:
              summary: No monitor has current data.
              description: No instance of main has had current data for 6m 0s. Its chain and validator alerts are held as they were.
              runbook_url: file:///usr/share/doc/epochwatch/alerts.md#epochwatchstale
    promql_expr_test:
      - expr: count by (alertname, severity) (ALERTS{alertstate="firing", severity!="none"})
        eval_time: 5m
        exp_samples: []
      - expr: count by (alertname, severity) (ALERTS{alertstate="firing", severity!="none"})
        eval_time: 8m
        exp_samples:
          - {labels: '{alertname="EpochwatchStale", severity="critical"}', value: 1}

  - name: A node that is syncing old blocks makes its monitor stale
    interval: 1m
    input_series:
      - *a_up
      - *a_build
      - *a_ready
      - *a_final
      - {series: 'subtensor_finalized_block_timestamp_seconds{job="main", instance="a"}', values: -86400+600x9}
      - *a_pace
      - {series: 'subtensor_subnet_safety_net_overdue_blocks{job="main", instance="a", netuid="9"}', values: 200x9}
    promql_expr_test:
      - expr: count by (alertname, severity) (ALERTS{alertstate="firing", severity!="none"})
        eval_time: 6m
        exp_samples:
          - {labels: '{alertname="EpochwatchStale", severity="critical"}', value: 1}

  - name: A crash loop is never down for long, and still pages
    interval: 1m
    input_series:
      - {series: 'up{job="main", instance="a"}', values: 0 1 0 1 0 1 0 1}
      - series: 'epochwatch_build_info{job="main", instance="a", version="1"}'
        values: stale 1 stale 1 stale 1 stale 1
      - {series: 'epochwatch_ready{job="main", instance="a"}', values: stale 0 stale 0 stale 0 stale 0}
    promql_expr_test:
      - expr: count by (alertname, severity) (ALERTS{alertstate="firing", severity!="none"})
        eval_time: 7m
        exp_samples:
          - {labels: '{alertname="EpochwatchStale", severity="critical"}', value: 1}

  - name: An alert outlasts its monitor, and resolves only on fresh data
    interval: 1m
    input_series:
      - {series: 'up{job="main", instance="a"}', values: 1 0x9 1x2}
      - {series: 'epochwatch_build_info{job="main", instance="a", version="1"}', values: 1 stale _x9 1x2}
      - {series: 'epochwatch_ready{job="main", instance="a"}', values: 1 stale _x9 0 1 1}
      - *a_final
      - *a_head
      - *a_pace
      - series: 'subtensor_subnet_safety_net_overdue_blocks{job="main", instance="a", netuid="9"}'
        values: 40 stale _x9 0x2
    alert_rule_test:
      - {eval_time: 2m, alertname: EpochwatchDown, exp_alerts: []}
      - eval_time: 3m
        alertname: EpochwatchDown
        exp_alerts:
          - exp_labels: {job: main, severity: critical}
            exp_annotations:
              summary: No monitor answers.
              description: No instance of main answers. The chain has gone unwatched for 3m 0s.
              runbook_url: file:///usr/share/doc/epochwatch/alerts.md#epochwatchdown
      - {eval_time: 11m, alertname: EpochwatchDown, exp_alerts: []}
    promql_expr_test:
      - expr: count by (alertname, severity) (ALERTS{alertstate="firing", severity!="none"})
        eval_time: 10m
        exp_samples:
          - {labels: '{alertname="EpochwatchDown", severity="critical"}', value: 1}
          - {labels: '{alertname="SubnetSafetyNetMissed", severity="warning"}', value: 1}
      - expr: count by (alertname, severity) (ALERTS{alertstate="firing", severity!="none"})
        eval_time: 11m
        exp_samples:
          - {labels: '{alertname="EpochwatchStale", severity="critical"}', value: 1}
          - {labels: '{alertname="SubnetSafetyNetMissed", severity="warning"}', value: 1}
      - expr: count by (alertname, severity) (ALERTS{alertstate="firing", severity!="none"})
        eval_time: 12m
        exp_samples: []

  - name: A scrape that fails between two rules resolves nothing
    interval: 1m
    input_series:
      - *a_up
      - *a_build
      - {series: 'epochwatch_ready{job="main", instance="a"}', values: 1 stale}
      - *a_final
      - *a_head
      - *a_pace
      - {series: 'subtensor_subnet_safety_net_overdue_blocks{job="main", instance="a", netuid="9"}', values: 40 stale}
      # Stands for what was recorded just before the failure landed.
      - {series: 'instance:epochwatch:fresh{job="main", instance="a", recorded="early"}', values: _ 1}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing", severity!="none"})
        eval_time: 1m
        exp_samples: [{labels: '{alertname="SubnetSafetyNetMissed"}', value: 1}]

  - name: A target that vanishes is down for a day, and then missing
    interval: 1m
    input_series:
      - {series: 'up{job="main", instance="a"}', values: 1 stale}
      - {series: 'epochwatch_build_info{job="main", instance="a", version="1"}', values: 1 stale}
      - {series: 'epochwatch_ready{job="main", instance="a"}', values: 1 stale}
    alert_rule_test:
      - {eval_time: 1d, alertname: EpochwatchNotScraped, exp_alerts: []}
      - eval_time: 1d5m
        alertname: EpochwatchNotScraped
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: Prometheus has no epochwatch target.
              description: 0 jobs scrape epochwatch, so nothing watches the chain.
              runbook_url: file:///usr/share/doc/epochwatch/alerts.md#epochwatchnotscraped
    promql_expr_test:
      - expr: count by (alertname, severity) (ALERTS{alertstate="firing", severity!="none"})
        eval_time: 23h
        exp_samples:
          - {labels: '{alertname="EpochwatchDown", severity="critical"}', value: 1}

  - name: A target that never answers is known by the name of its job, and other jobs are left alone
    interval: 1m
    input_series:
      - {series: 'up{job="epochwatch-test", instance="a"}', values: 0x3}
      - {series: 'up{job="node", instance="a"}', values: 0x3}
    alert_rule_test:
      - eval_time: 3m
        alertname: EpochwatchDown
        exp_alerts:
          - exp_labels: {job: epochwatch-test, severity: critical}
            exp_annotations:
              summary: No monitor answers.
              description: No instance of epochwatch-test answers. The chain has gone unwatched for 3m 0s.
              runbook_url: file:///usr/share/doc/epochwatch/alerts.md#epochwatchdown

  - name: A target that is down for over a day stays down
    interval: 1m
    input_series:
      - {series: 'up{job="main", instance="a"}', values: 1 0x1500}
      - {series: 'epochwatch_build_info{job="main", instance="a", version="1"}', values: 1 stale}
    promql_expr_test:
      - expr: count by (alertname, severity) (ALERTS{alertstate="firing", severity!="none"})
        eval_time: 25h
        exp_samples:
          - {labels: '{alertname="EpochwatchDown", severity="critical"}', value: 1}

  - name: With one of a pair stale, the other is believed and nothing pages
    interval: 1m
    input_series:
      - *a_up
      - *a_build
      - *a_ready
      - *a_final
      - *a_head
      - *a_pace
      - *b_up
      - *b_build
      - {series: 'epochwatch_ready{job="main", instance="b"}', values: 1 0x11 1}
      - *b_final
      - *b_head
      - *b_pace
      - {series: 'subtensor_subnet_safety_net_overdue_blocks{job="main", instance="a", netuid="9"}', values: 0x13}
      - {series: 'subtensor_subnet_safety_net_overdue_blocks{job="main", instance="b", netuid="9"}', values: 0 200x11 0}
    alert_rule_test:
      - {eval_time: 10m, alertname: EpochwatchStandbyLost, exp_alerts: []}
      - eval_time: 11m
        alertname: EpochwatchStandbyLost
        exp_alerts:
          - exp_labels: {job: main, severity: warning}
            exp_annotations:
              summary: A monitor is down or stale, and another covers for it.
              description: "Instances of main without current data: 1."
              runbook_url: file:///usr/share/doc/epochwatch/alerts.md#epochwatchstandbylost
      - {eval_time: 13m, alertname: EpochwatchStandbyLost, exp_alerts: []}
    promql_expr_test:
      - expr: count by (alertname, severity) (ALERTS{alertstate="firing", severity!="none"})
        eval_time: 12m
        exp_samples:
          - {labels: '{alertname="EpochwatchStandbyLost", severity="warning"}', value: 1}

  - name: Finality has stalled once both of a pair say so, and pages once
    interval: 1m
    input_series:
      - *a_up
      - *a_build
      - *a_ready
      - {series: 'subtensor_finality_stalled{job="main", instance="a"}', values: 0 1x12 0}
      - *a_head
      - *a_pace
      - *b_up
      - *b_build
      - *b_ready
      - {series: 'subtensor_finality_stalled{job="main", instance="b"}', values: 0x3 1x9 0}
      - *b_head
      - *b_pace
      # What the instance with the stalled node says is old.
      - {series: 'subtensor_subnet_safety_net_overdue_blocks{job="main", instance="a", netuid="9"}', values: 0 200x12 0}
      - {series: 'subtensor_subnet_safety_net_overdue_blocks{job="main", instance="b", netuid="9"}', values: 0x14}
      - {series: 'subtensor_finalized_block{job="main", instance="a"}', values: 9401754x14}
      - {series: 'subtensor_finalized_block{job="main", instance="b"}', values: 9401754x14}
    alert_rule_test:
      - {eval_time: 5m, alertname: SubtensorFinalityStalled, exp_alerts: []}
      - eval_time: 6m
        alertname: SubtensorFinalityStalled
        exp_alerts:
          - exp_labels: {job: main, severity: critical}
            exp_annotations:
              summary: No node is finalizing blocks.
              description: No node of main has finalized a block after 9401754.
              runbook_url: file:///usr/share/doc/epochwatch/alerts.md#subtensorfinalitystalled
      - {eval_time: 14m, alertname: SubtensorFinalityStalled, exp_alerts: []}
    promql_expr_test:
      - expr: count by (alertname, severity) (ALERTS{alertstate="firing", severity!="none"})
        eval_time: 13m
        exp_samples:
          - {labels: '{alertname="SubtensorFinalityStalled", severity="critical"}', value: 1}

  - name: Lag, and an unreachable database
    interval: 1m
    input_series:
      - *a_up
      - *a_build
      - *a_ready
      - *a_final
      - *a_head
      - *a_pace
      - {series: 'epochwatch_lag_blocks{job="main", instance="a"}', values: 10x2 15+5x2 0}
      - {series: 'epochwatch_lag_blocks{job="main", instance="b"}', values: 10x2 14+5x2 0}
      - {series: 'epochwatch_database_up{job="main", instance="a"}', values: 1x2 0x2 1}
      - {series: 'epochwatch_database_up{job="main", instance="b"}', values: 1x2 0x2 1}
    alert_rule_test:
      - {eval_time: 4m, alertname: EpochwatchLagging, exp_alerts: []}
      - eval_time: 5m
        alertname: EpochwatchLagging
        exp_alerts:
          - exp_labels: {job: main, severity: warning}
            exp_annotations:
              summary: A monitor is behind the finalized head.
              description: An instance of main is 25 blocks behind.
              runbook_url: file:///usr/share/doc/epochwatch/alerts.md#epochwatchlagging
      - {eval_time: 6m, alertname: EpochwatchLagging, exp_alerts: []}
      - {eval_time: 4m, alertname: EpochwatchDatabaseDown, exp_alerts: []}
      - eval_time: 5m
        alertname: EpochwatchDatabaseDown
        exp_alerts:
          - exp_labels: {job: main, severity: warning}
            exp_annotations:
              summary: A monitor cannot write to its database.
              description: "Instances of main whose latest write failed: 2."
              runbook_url: file:///usr/share/doc/epochwatch/alerts.md#epochwatchdatabasedown
      - {eval_time: 6m, alertname: EpochwatchDatabaseDown, exp_alerts: []}

  - name: Nodes that are down or behind
    interval: 1m
    input_series:
      - *a_up
      - *a_build
      - *a_ready
      - *a_final
      - *a_head
      - *a_pace
      - {series: 'epochwatch_node_up{job="main", instance="a", node="ws://one"}', values: 0x10 1}
      - {series: 'epochwatch_node_up{job="main", instance="a", node="ws://two"}', values: 1x11}
      - {series: 'epochwatch_node_behind{job="main", instance="a", node="ws://two"}', values: 1x10 0}
      - {series: 'epochwatch_node_up{job="main", instance="a", node="ws://three"}', values: 1x11}
      - {series: 'epochwatch_node_behind{job="main", instance="a", node="ws://three"}', values: 0x11}
    alert_rule_test:
      - {eval_time: 9m, alertname: EpochwatchNodeUnusable, exp_alerts: []}
      - eval_time: 10m
        alertname: EpochwatchNodeUnusable
        exp_alerts:
          - exp_labels: {job: main, node: "ws://one", severity: warning}
            exp_annotations:
              summary: A node is unreachable, syncing or behind the others.
              description: "Instances of main that cannot use ws://one: 1."
              runbook_url: file:///usr/share/doc/epochwatch/alerts.md#epochwatchnodeunusable
          - exp_labels: {job: main, node: "ws://two", severity: warning}
            exp_annotations:
              summary: A node is unreachable, syncing or behind the others.
              description: "Instances of main that cannot use ws://two: 1."
              runbook_url: file:///usr/share/doc/epochwatch/alerts.md#epochwatchnodeunusable
      - {eval_time: 11m, alertname: EpochwatchNodeUnusable, exp_alerts: []}

  - name: A gap is left alone while it shrinks
    interval: 1m
    input_series:
      - *a_up
      - *a_build
      - *a_ready
      - *a_final
      - *a_head
      - *a_pace
      - {series: 'epochwatch_gap_blocks{job="main", instance="a"}', values: 3000-100x20 1000x24 0}
    alert_rule_test:
      - {eval_time: 30m, alertname: EpochwatchGap, exp_alerts: []}
      - eval_time: 45m
        alertname: EpochwatchGap
        exp_alerts:
          - exp_labels: {job: main, severity: warning}
            exp_annotations:
              summary: A gap in the history is not being filled.
              description: The history of main lacks 1000 blocks, and the gap is not shrinking.
              runbook_url: file:///usr/share/doc/epochwatch/alerts.md#epochwatchgap
      - {eval_time: 46m, alertname: EpochwatchGap, exp_alerts: []}

  - name: A divergence alerts for 7,200 blocks, and a young chain without one is quiet
    interval: 1m
    input_series:
      - *a_up
      - *a_build
      - *a_ready
      - *a_final
      - *a_head
      - *a_pace
      - {series: 'epochwatch_indexed_block{job="main", instance="a"}', values: 500 1000 8200}
      - {series: 'epochwatch_last_divergence_block{job="main", instance="a"}', values: 0 1000 1000}
    alert_rule_test:
      - {eval_time: 0m, alertname: EpochwatchDivergence, exp_alerts: []}
      - eval_time: 1m
        alertname: EpochwatchDivergence
        exp_alerts:
          - exp_labels: {job: main, severity: warning}
            exp_annotations:
              summary: The chain did not follow its known rules.
              description: The chain of main departed from the prediction in block 1000, so forecasts may be wrong.
              runbook_url: file:///usr/share/doc/epochwatch/alerts.md#epochwatchdivergence
      - {eval_time: 2m, alertname: EpochwatchDivergence, exp_alerts: []}

  - name: An outbox that is busy, and then stuck
    interval: 1m
    input_series:
      - *a_up
      - *a_build
      - *a_ready
      - *a_final
      - *a_head
      - *a_pace
      - {series: 'epochwatch_webhook_pending_messages{job="main", instance="a"}', values: 3x45 0}
      - series: 'epochwatch_webhook_attempts_total{job="main", instance="a", result="delivered"}'
        values: 0+1x20 20x25
      - {series: 'epochwatch_webhook_attempts_total{job="main", instance="a", result="failed"}', values: 0+1x46}
    alert_rule_test:
      - {eval_time: 30m, alertname: EpochwatchWebhookFailing, exp_alerts: []}
      - eval_time: 45m
        alertname: EpochwatchWebhookFailing
        exp_alerts:
          - exp_labels: {job: main, severity: warning}
            exp_annotations:
              summary: Webhook messages are not being delivered.
              description: "Messages waiting in the outbox of main: 3."
              runbook_url: file:///usr/share/doc/epochwatch/alerts.md#epochwatchwebhookfailing
      - {eval_time: 46m, alertname: EpochwatchWebhookFailing, exp_alerts: []}

  - name: Epochs in a row that did not count page for a validator, and not for a miner
    interval: 1m
    input_series:
      - *a_up
      - *a_build
      - *a_ready
      - *a_final
      - *a_head
      - *a_pace
      - {series: 'epochwatch_indexed_block{job="main", instance="a"}', values: 1000+360x5}
      - {series: 'subtensor_subnet_tempo_blocks{job="main", instance="a", netuid="3"}', values: 360x5}
      - {series: 'subtensor_validator_info{job="main", instance="a", hotkey="5Val", name="Main"}', values: 1x5}
      - series: 'subtensor_validator_uid{job="main", instance="a", hotkey="5Val", netuid="3", mechanism="0"}'
        values: 7x5
      - series: 'subtensor_validator_epoch_block{job="main", instance="a", hotkey="5Val", netuid="3"}'
        values: 1000+360x5
      - series: 'subtensor_validator_uncounted_epochs{job="main", instance="a", hotkey="5Val", netuid="3"}'
        values: 1 2 3 0 0 0
      - series: 'subtensor_validator_uid{job="main", instance="a", hotkey="5Miner", netuid="3", mechanism="0"}'
        values: 8x5
      - series: 'subtensor_validator_epoch_block{job="main", instance="a", hotkey="5Miner", netuid="3"}'
        values: 1000+360x5
      - series: 'subtensor_validator_uncounted_epochs{job="main", instance="a", hotkey="5Miner", netuid="3"}'
        values: 32x5
      - series: 'subtensor_validator_activity{job="main", instance="a", hotkey="5Val", netuid="3", mechanism="0"}'
        values: 0x5
    alert_rule_test:
      - {eval_time: 1m, alertname: ValidatorNotCounted, exp_alerts: []}
      - eval_time: 2m
        alertname: ValidatorNotCounted
        exp_alerts:
          - exp_labels: {job: main, hotkey: 5Val, name: Main, netuid: "3", severity: critical}
            exp_annotations:
              summary: An active validator's weights are not counting.
              description: Main on subnet 3 is active and holds a permit, but its weights did not count in the last 3 epochs.
              runbook_url: file:///usr/share/doc/epochwatch/alerts.md#validatornotcounted
      - {eval_time: 3m, alertname: ValidatorNotCounted, exp_alerts: []}

  - name: Epochs lost to inactivity or for lack of a permit page no second time, until three more are lost
    interval: 1m
    input_series:
      - *a_up
      - *a_build
      - *a_ready
      - *a_final
      - *a_head
      - *a_pace
      - {series: 'epochwatch_indexed_block{job="main", instance="a"}', values: 1010+360x5}
      - {series: 'subtensor_subnet_tempo_blocks{job="main", instance="a", netuid="3"}', values: 360x5}
      - series: 'subtensor_validator_uid{job="main", instance="a", hotkey="5Val", netuid="3", mechanism="0"}'
        values: 7x5
      - series: 'subtensor_validator_last_update_block{job="main", instance="a", hotkey="5Val", netuid="3", mechanism="0"}'
        values: 1x5
      - series: 'subtensor_validator_epoch_block{job="main", instance="a", hotkey="5Val", netuid="3"}'
        values: 1000+360x5
      - series: 'subtensor_validator_uncounted_epochs{job="main", instance="a", hotkey="5Val", netuid="3"}'
        values: 5+1x5
      - series: 'subtensor_validator_uid{job="main", instance="a", hotkey="5New", netuid="3", mechanism="0"}'
        values: 8x5
      - series: 'subtensor_validator_epoch_block{job="main", instance="a", hotkey="5New", netuid="3"}'
        values: 1000+360x5
      - series: 'subtensor_validator_uncounted_epochs{job="main", instance="a", hotkey="5New", netuid="3"}'
        values: 32x5
      - series: 'subtensor_validator_activity{job="main", instance="a", hotkey="5Val", netuid="3", mechanism="0"}'
        values: 2 2 0x3
      - series: 'subtensor_validator_activity{job="main", instance="a", hotkey="5New", netuid="3", mechanism="0"}'
        values: _ 0x4
    promql_expr_test:
      - expr: count by (alertname, hotkey) (ALERTS{alertstate="firing", severity!="none"})
        eval_time: 1m
        exp_samples:
          - {labels: '{alertname="ValidatorInactive", hotkey="5Val"}', value: 1}
      - expr: count by (alertname, hotkey) (ALERTS{alertstate="firing", severity!="none"})
        eval_time: 2m
        exp_samples: []
      - expr: count by (alertname, hotkey) (ALERTS{alertstate="firing", severity!="none"})
        eval_time: 3m
        exp_samples: []
      - expr: count by (alertname, hotkey) (ALERTS{alertstate="firing", severity!="none"})
        eval_time: 4m
        exp_samples:
          - {labels: '{alertname="ValidatorNotCounted", hotkey="5New"}', value: 1}
      - expr: count by (alertname, hotkey) (ALERTS{alertstate="firing", severity!="none"})
        eval_time: 5m
        exp_samples:
          - {labels: '{alertname="ValidatorNotCounted", hotkey="5New"}', value: 1}
          - {labels: '{alertname="ValidatorNotCounted", hotkey="5Val"}', value: 1}

  - name: A vtrust far below the median, unless it is brief, everyone's, or of weights that did not count
    interval: 1m
    input_series:
      - *a_up
      - *a_build
      - *a_ready
      - *a_final
      - *a_head
      - *a_pace
      - series: 'subtensor_validator_activity{job="main", instance="a", hotkey="5Val", netuid="3", mechanism="0"}'
        values: 0x92
      - {series: 'subtensor_validator_epoch_counted{job="main", instance="a", hotkey="5Val", netuid="3"}', values: 1x92}
      - series: 'subtensor_validator_epoch_vtrust{job="main", instance="a", hotkey="5Val", netuid="3"}'
        values: 0.5x91 0.7
      - series: 'subtensor_validator_epoch_median_vtrust{job="main", instance="a", hotkey="5Val", netuid="3"}'
        values: 0.9x92
      - series: 'subtensor_validator_activity{job="main", instance="a", hotkey="5Val", netuid="4", mechanism="0"}'
        values: 0x92
      - {series: 'subtensor_validator_epoch_counted{job="main", instance="a", hotkey="5Val", netuid="4"}', values: 1x92}
      - series: 'subtensor_validator_epoch_vtrust{job="main", instance="a", hotkey="5Val", netuid="4"}'
        values: 0.05x92
      - series: 'subtensor_validator_epoch_median_vtrust{job="main", instance="a", hotkey="5Val", netuid="4"}'
        values: 0.2x92
      - series: 'subtensor_validator_activity{job="main", instance="a", hotkey="5Val", netuid="5", mechanism="0"}'
        values: 0x92
      - {series: 'subtensor_validator_epoch_counted{job="main", instance="a", hotkey="5Val", netuid="5"}', values: 0x92}
      - {series: 'subtensor_validator_epoch_vtrust{job="main", instance="a", hotkey="5Val", netuid="5"}', values: 0x92}
      - series: 'subtensor_validator_epoch_median_vtrust{job="main", instance="a", hotkey="5Val", netuid="5"}'
        values: 0.9x92
    alert_rule_test:
      - {eval_time: 72m, alertname: ValidatorVtrustLow, exp_alerts: []}
      - eval_time: 90m
        alertname: ValidatorVtrustLow
        exp_alerts:
          - exp_labels: {job: main, hotkey: 5Val, netuid: "3", severity: warning}
            exp_annotations:
              summary: A validator's vtrust is far below the median.
              description: 5Val on subnet 3 has a vtrust 0.40 below the median of the subnet's validators.
              runbook_url: file:///usr/share/doc/epochwatch/alerts.md#validatorvtrustlow
      - {eval_time: 92m, alertname: ValidatorVtrustLow, exp_alerts: []}

  - name: No alert about weights until the monitor expects some, as when a subnet stops being Null
    interval: 1m
    input_series:
      - *a_up
      - *a_build
      - *a_ready
      - *a_final
      - *a_head
      - *a_pace
      - {series: 'epochwatch_indexed_block{job="main", instance="a"}', values: 990x96}
      - {series: 'subtensor_subnet_next_epoch_block{job="main", instance="a", netuid="3"}', values: 1000x96}
      - {series: 'subtensor_subnet_tempo_blocks{job="main", instance="a", netuid="3"}', values: 360x96}
      - series: 'subtensor_validator_blocks_until_inactive{job="main", instance="a", hotkey="5Val", netuid="3", mechanism="0"}'
        values: 100x96
      - series: 'subtensor_validator_weights_set_since_epoch{job="main", instance="a", hotkey="5Val", netuid="3", mechanism="0"}'
        values: 0x96
      - series: 'subtensor_validator_weights_allowed_from_block{job="main", instance="a", hotkey="5Val", netuid="3", mechanism="0"}'
        values: 900x96
      - {series: 'subtensor_validator_epoch_counted{job="main", instance="a", hotkey="5Val", netuid="3"}', values: 1x96}
      - {series: 'subtensor_validator_epoch_vtrust{job="main", instance="a", hotkey="5Val", netuid="3"}', values: 0x96}
      - series: 'subtensor_validator_epoch_median_vtrust{job="main", instance="a", hotkey="5Val", netuid="3"}'
        values: 0.9x96
      - series: 'subtensor_validator_uid{job="main", instance="a", hotkey="5Idle", netuid="3", mechanism="0"}'
        values: 8x96
      - series: 'subtensor_validator_last_update_block{job="main", instance="a", hotkey="5Idle", netuid="3", mechanism="0"}'
        values: 1x96
      - series: 'subtensor_validator_epoch_block{job="main", instance="a", hotkey="5Idle", netuid="3"}'
        values: 640x96
      - series: 'subtensor_validator_uncounted_epochs{job="main", instance="a", hotkey="5Idle", netuid="3"}'
        values: 9x96
      - series: 'subtensor_validator_activity{job="main", instance="a", hotkey="5Val", netuid="3", mechanism="0"}'
        values: _x96 1
      - series: 'subtensor_validator_activity{job="main", instance="a", hotkey="5Idle", netuid="3", mechanism="0"}'
        values: _x96 2
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing", severity!="none"})
        eval_time: 95m
        exp_samples: []
      - expr: count by (alertname) (ALERTS{alertstate="firing", severity!="none"})
        eval_time: 96m
        exp_samples:
          - {labels: '{alertname="ValidatorInactive"}', value: 1}
          - {labels: '{alertname="ValidatorNearCutoff"}', value: 1}
          - {labels: '{alertname="ValidatorWeightsNotSet"}', value: 1}

  - name: A stall of drand is one alert, and the late commits and misses outside it are the validator's
    interval: 1m
    input_series:
      - *a_up
      - *a_build
      - *a_ready
      - *a_final
      - *a_head
      - *a_pace
      - {series: 'subtensor_drand_stalled{job="main", instance="a"}', values: 0 1 1 0 0 0}
      - {series: 'subtensor_drand_lag_seconds{job="main", instance="a"}', values: 3 600 660 3 3 3}
      - series: 'subtensor_validator_late_commits{job="main", instance="a", hotkey="5Val", netuid="3", mechanism="0"}'
        values: 0 1 1 0 1 0
      - series: 'subtensor_validator_missed_reveals_total{job="main", instance="a", hotkey="5Val", netuid="3", mechanism="0"}'
        values: 4 4 5 5 5 6
      - series: 'subtensor_validator_drand_missed_reveals_total{job="main", instance="a", hotkey="5Val", netuid="3", mechanism="0"}'
        values: 0 0 1 1 1 1
    alert_rule_test:
      - {eval_time: 0m, alertname: SubtensorDrandStalled, exp_alerts: []}
      - eval_time: 1m
        alertname: SubtensorDrandStalled
        exp_alerts:
          - exp_labels: {job: main, severity: warning}
            exp_annotations:
              summary: No new drand rounds are reaching the chain.
              description: The newest drand round on the chain of main is 10m 0s old. No validator's commits can be revealed past it.
              runbook_url: file:///usr/share/doc/epochwatch/alerts.md#subtensordrandstalled
      - {eval_time: 1m, alertname: ValidatorCommitLate, exp_alerts: []}
      - eval_time: 4m
        alertname: ValidatorCommitLate
        exp_alerts:
          - exp_labels: {job: main, hotkey: 5Val, netuid: "3", mechanism: "0", severity: warning}
            exp_annotations:
              summary: A validator's commit will unlock too late to be revealed.
              description: "Commits of 5Val on subnet 3, mechanism 0, whose drand round comes after their reveal epoch: 1."
              runbook_url: file:///usr/share/doc/epochwatch/alerts.md#validatorcommitlate
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing", severity!="none"})
        eval_time: 2m
        exp_samples:
          - {labels: '{alertname="SubtensorDrandStalled"}', value: 1}
      - expr: count by (alertname) (ALERTS{alertstate="firing", severity!="none"})
        eval_time: 3m
        exp_samples: []
      - expr: count by (alertname) (ALERTS{alertstate="firing", severity!="none"})
        eval_time: 5m
        exp_samples:
          - {labels: '{alertname="ValidatorRevealsMissed"}', value: 1}

  - name: A name outlasts a pair that disagrees and a lost monitor, and then changes
    interval: 1m
    input_series:
      - *a_up
      - *a_build
      - *a_ready
      - *a_final
      - *a_head
      - *a_pace
      - {series: 'subtensor_validator_info{job="main", instance="a", hotkey="5Val", name="Old"}', values: 1 1 stale}
      - {series: 'subtensor_validator_info{job="main", instance="b", hotkey="5Val", name="New"}', values: _ 1 stale 1}
      - {series: 'subtensor_validator_registered{job="main", instance="a", hotkey="5Val", netuid="3"}', values: 0x3}
      - {series: 'subtensor_validator_subnets{job="main", instance="a", hotkey="5Val"}', values: 0x3}
    promql_expr_test:
      - expr: count by (alertname, name) (ALERTS{alertstate="firing", severity!="none"})
        eval_time: 0m
        exp_samples:
          - {labels: '{alertname="ValidatorDeregistered", name="Old"}', value: 1}
      - expr: count by (alertname, name) (ALERTS{alertstate="firing", severity!="none"})
        eval_time: 1m
        exp_samples:
          - {labels: '{alertname="ValidatorDeregistered", name="Old"}', value: 1}
      - expr: count by (alertname, name) (ALERTS{alertstate="firing", severity!="none"})
        eval_time: 2m
        exp_samples:
          - {labels: '{alertname="ValidatorDeregistered", name="Old"}', value: 1}
      - expr: count by (alertname, name) (ALERTS{alertstate="firing", severity!="none"})
        eval_time: 3m
        exp_samples:
          - {labels: '{alertname="ValidatorDeregistered", name="New"}', value: 1}

  - name: A hotkey that was swapped away is not deregistered
    interval: 1m
    input_series:
      - *a_up
      - *a_build
      - *a_ready
      - *a_final
      - *a_head
      - *a_pace
      - {series: 'subtensor_validator_info{job="main", instance="a", hotkey="5Val", name="Main"}', values: 1x2}
      - {series: 'subtensor_validator_subnets{job="main", instance="a", hotkey="5Val"}', values: 1 stale}
      - {series: 'subtensor_validator_registered{job="main", instance="a", hotkey="5Val", netuid="3"}', values: 1 stale}
      - series: 'subtensor_validator_uid{job="main", instance="a", hotkey="5Val", netuid="3", mechanism="0"}'
        values: 7 stale
      - series: 'subtensor_validator_permit{job="main", instance="a", hotkey="5Val", netuid="3", mechanism="0"}'
        values: 1 stale
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing", severity!="none"})
        eval_time: 2m
        exp_samples: []

  - name: A syncing node is not a stall of finality
    interval: 1m
    input_series:
      - *a_up
      - *a_build
      - {series: 'epochwatch_ready{job="main", instance="a"}', values: 1 0x12}
      - {series: 'subtensor_finality_stalled{job="main", instance="a"}', values: 0 1x12}
      - *a_head
      - *a_pace
      - {series: 'subtensor_finalized_block{job="main", instance="a"}', values: 500x13}
      - {series: 'epochwatch_node_up{job="main", instance="a", node="ws://one"}', values: 1x13}
      - {series: 'epochwatch_node_syncing{job="main", instance="a", node="ws://one"}', values: 0 1x12}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing", severity!="none"})
        eval_time: 12m
        exp_samples:
          - {labels: '{alertname="EpochwatchNodeUnusable"}', value: 1}
          - {labels: '{alertname="EpochwatchStale"}', value: 1}

  - name: Nor is a node behind the stored block, as after a reset of the chain
    interval: 1m
    input_series:
      - *a_up
      - *a_build
      - {series: 'epochwatch_ready{job="main", instance="a"}', values: 1 0x12}
      - {series: 'subtensor_finality_stalled{job="main", instance="a"}', values: 0 1x12}
      - *a_head
      - *a_pace
      - {series: 'subtensor_finalized_block{job="main", instance="a"}', values: 9000 500x12}
      - {series: 'epochwatch_indexed_block{job="main", instance="a"}', values: 9000x13}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing", severity!="none"})
        eval_time: 12m
        exp_samples:
          - {labels: '{alertname="EpochwatchStale"}', value: 1}

  - name: A stall of finality makes a monitor not ready, and still pages as a stall
    interval: 1m
    input_series:
      - *a_up
      - *a_build
      - {series: 'epochwatch_ready{job="main", instance="a"}', values: 1 0x12}
      - {series: 'subtensor_finality_stalled{job="main", instance="a"}', values: 0 1x12}
      - *a_head
      - *a_pace
      - {series: 'subtensor_finalized_block{job="main", instance="a"}', values: 9000x13}
      - {series: 'epochwatch_indexed_block{job="main", instance="a"}', values: 9000x13}
      - {series: 'epochwatch_node_up{job="main", instance="a", node="ws://one"}', values: 1x13}
      - {series: 'epochwatch_node_syncing{job="main", instance="a", node="ws://one"}', values: 0x13}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing", severity!="none"})
        eval_time: 12m
        exp_samples:
          - {labels: '{alertname="SubtensorFinalityStalled"}', value: 1}

  - name: The watchdog fires even with nothing to watch
    interval: 1m
    input_series: []
    alert_rule_test:
      - eval_time: 1m
        alertname: EpochwatchWatchdog
        exp_alerts:
          - exp_labels: {severity: none}
            exp_annotations:
              summary: The alerts are being evaluated and delivered.
              description: "This alert always fires. Jobs watched: 0."
              runbook_url: file:///usr/share/doc/epochwatch/alerts.md#epochwatchwatchdog
