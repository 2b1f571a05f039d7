# promtool test rules alerts_test.yaml
# In each test only the instance "bad" may fire; the others are its near misses.
rule_files: [alerts.yaml]
evaluation_interval: 1m

tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="groundswell", instance="bad"}', values: 1 1 0x38}
      - {series: 'up{job="groundswell", instance="blip"}', values: 1x28 0 0 1x10}
    alert_rule_test:
      - alertname: GroundswellDown
        eval_time: 30m
        exp_alerts:
          - exp_labels: {instance: bad, job: groundswell, severity: critical}
            exp_annotations: {summary: Prometheus cannot scrape this process.}

  - interval: 1m
    input_series:
      - {series: 'groundswell_leader{job="bad", instance="a"}', values: 0x40}
      - {series: 'groundswell_leader{job="bad", instance="b"}', values: 0x40}
      - {series: 'groundswell_leader{job="pair", instance="a"}', values: 0x40}
      - {series: 'groundswell_leader{job="pair", instance="b"}', values: 1x40}
    alert_rule_test:
      - alertname: GroundswellNoLeader
        eval_time: 30m
        exp_alerts:
          - exp_labels: {job: bad, severity: critical}
            exp_annotations: {summary: No process is publishing this graph. See /readyz.}

  - interval: 1m
    input_series:
      - {series: 'groundswell_broker_up{instance="bad", broker="kafka"}', values: 0x40}
      - {series: 'groundswell_leader{instance="bad"}', values: 1x40}
      - {series: 'groundswell_broker_up{instance="standby", broker="kafka"}', values: 0x40}
      - {series: 'groundswell_leader{instance="standby"}', values: 0x40}
      - {series: 'groundswell_broker_up{instance="fine", broker="kafka"}', values: 1x40}
      - {series: 'groundswell_leader{instance="fine"}', values: 1x40}
    alert_rule_test:
      - alertname: GroundswellBrokerDown
        eval_time: 30m
        exp_alerts:
          - exp_labels: {instance: bad, broker: kafka, severity: critical}
            exp_annotations: {summary: The leader cannot reach kafka.}

  - interval: 1m
    input_series:
      - {series: 'groundswell_checkpoint_failures_total{instance="bad"}', values: 0+1x40}
      - {series: 'groundswell_checkpoints_total{instance="bad"}', values: 3x40}
      - {series: 'groundswell_checkpoint_failures_total{instance="recovers"}', values: 0+1x40}
      - {series: 'groundswell_checkpoints_total{instance="recovers"}', values: 0+1x40}
      - {series: 'groundswell_checkpoint_failures_total{instance="idle"}', values: 1x40}
      - {series: 'groundswell_checkpoints_total{instance="idle"}', values: 3x40}
    alert_rule_test:
      - alertname: GroundswellCheckpointsFailing
        eval_time: 30m
        exp_alerts:
          - exp_labels: {instance: bad, severity: warning}
            exp_annotations: {summary: Checkpoints are not being saved. Look at the log and the free space.}

  - interval: 1m
    input_series:
      - {series: 'groundswell_kafka_lag{instance="bad"}', values: 200000+1000x40}
      - {series: 'groundswell_kafka_lag{instance="catching-up"}', values: 9000000-100000x40}
      - {series: 'groundswell_kafka_lag{instance="small"}', values: 500x40}
    alert_rule_test:
      - alertname: GroundswellLagging
        eval_time: 30m
        exp_alerts:
          - exp_labels: {instance: bad, severity: warning}
            exp_annotations: {summary: Kafka lag is large and is not falling.}

  - interval: 1m
    input_series:
      - {series: 'groundswell_kafka_lag{instance="bad"}', values: 5x40}
      - {series: 'groundswell_epoch{instance="bad"}', values: 7x40}
      - {series: 'groundswell_leader{instance="bad"}', values: 1x40}
      - {series: 'groundswell_kafka_lag{instance="idle"}', values: 0x40}
      - {series: 'groundswell_epoch{instance="idle"}', values: 7x40}
      - {series: 'groundswell_leader{instance="idle"}', values: 1x40}
      - {series: 'groundswell_kafka_lag{instance="busy"}', values: 5x40}
      - {series: 'groundswell_epoch{instance="busy"}', values: 1+60x40}
      - {series: 'groundswell_leader{instance="busy"}', values: 1x40}
      - {series: 'groundswell_kafka_lag{instance="standby"}', values: 5x40}
      - {series: 'groundswell_epoch{instance="standby"}', values: 7x40}
      - {series: 'groundswell_leader{instance="standby"}', values: 0x40}
    alert_rule_test:
      - alertname: GroundswellStalled
        eval_time: 30m
        exp_alerts:
          - exp_labels: {instance: bad, severity: critical}
            exp_annotations: {summary: Events are waiting and no epoch ends.}

  - interval: 1m
    input_series:
      - {series: 'groundswell_freshness_seconds{instance="bad"}', values: 90x40}
      - {series: 'groundswell_epoch{instance="bad"}', values: 1+60x40}
      - {series: 'groundswell_freshness_seconds{instance="idle"}', values: 90x40}
      - {series: 'groundswell_epoch{instance="idle"}', values: 7x40}
      - {series: 'groundswell_freshness_seconds{instance="fine"}', values: 1x40}
      - {series: 'groundswell_epoch{instance="fine"}', values: 1+60x40}
    alert_rule_test:
      - alertname: GroundswellStale
        eval_time: 30m
        exp_alerts:
          - exp_labels: {instance: bad, severity: warning}
            exp_annotations: {summary: Events take over a minute to show in a result.}

  - interval: 1m
    input_series:
      - {series: 'groundswell_events_rejected_total{instance="bad"}', values: 0+60x40}
      - {series: 'groundswell_events_total{instance="bad"}', values: 0x40}
      - {series: 'groundswell_events_rejected_total{instance="few"}', values: 0+5x40}
      - {series: 'groundswell_events_total{instance="few"}', values: 0+1000x40}
      - {series: 'groundswell_events_rejected_total{instance="idle"}', values: 9x40}
      - {series: 'groundswell_events_total{instance="idle"}', values: 9x40}
    alert_rule_test:
      - alertname: GroundswellRejecting
        eval_time: 30m
        exp_alerts:
          - exp_labels: {instance: bad, severity: warning}
            exp_annotations: {summary: Over 1% of records are unusable. The rejected subject gives each cause.}

  - interval: 1m
    input_series:
      - {series: 'groundswell_drift_regret{instance="bad"}', values: 0.3x40}
      - {series: 'groundswell_epoch{instance="bad"}', values: 1+60x40}
      - {series: 'groundswell_drift_regret{instance="idle"}', values: 0.3x40}
      - {series: 'groundswell_epoch{instance="idle"}', values: 7x40}
      - {series: 'groundswell_drift_regret{instance="fine"}', values: 0.05x40}
      - {series: 'groundswell_epoch{instance="fine"}', values: 1+60x40}
    alert_rule_test:
      - alertname: GroundswellSeedsOutdated
        eval_time: 30m
        exp_alerts:
          - exp_labels: {instance: bad, severity: info}
            exp_annotations: {summary: Seeds taken one regret horizon ago have lost over a fifth of the reach. Take fresh ones.}

  - interval: 10m
    input_series:
      - {series: 'groundswell_observed_responders{job="bad"}', values: 800x200}
      - {series: 'groundswell_observed_baseline{job="bad"}', values: 1000x200}
      - {series: 'groundswell_epoch{job="bad"}', values: 1+600x200}
      - {series: 'groundswell_observed_responders{job="restarted"}', values: 800x99 stale 0 800x98}
      - {series: 'groundswell_observed_baseline{job="restarted"}', values: 1000x99 stale 0 1000x98}
      - {series: 'groundswell_epoch{job="restarted"}', values: 1+600x200}
      - {series: 'groundswell_observed_responders{job="close"}', values: 950x200}
      - {series: 'groundswell_observed_baseline{job="close"}', values: 1000x200}
      - {series: 'groundswell_epoch{job="close"}', values: 1+600x200}
      - {series: 'groundswell_observed_responders{job="few"}', values: 20x200}
      - {series: 'groundswell_observed_baseline{job="few"}', values: 100x200}
      - {series: 'groundswell_epoch{job="few"}', values: 1+600x200}
      - {series: 'groundswell_observed_responders{job="lately"}', values: 1100x99 500x100}
      - {series: 'groundswell_observed_baseline{job="lately"}', values: 1000x200}
      - {series: 'groundswell_epoch{job="lately"}', values: 1+600x200}
      - {series: 'groundswell_observed_responders{job="idle"}', values: 800x200}
      - {series: 'groundswell_observed_baseline{job="idle"}', values: 1000x200}
      - {series: 'groundswell_epoch{job="idle"}', values: 7x200}
      - {series: 'groundswell_observed_responders{job="new"}', values: 0x200}
      - {series: 'groundswell_observed_baseline{job="new"}', values: 0x200}
      - {series: 'groundswell_epoch{job="new"}', values: 1+600x200}
    alert_rule_test:
      - alertname: GroundswellSeedsLosing
        eval_time: 26h
        exp_alerts:
          - exp_labels: {job: bad, severity: warning}
            exp_annotations: &losing
              summary: The seeds keep drawing fewer responders than the top-degree list. Backtest other weights.
          - exp_labels: {job: restarted, severity: warning}
            exp_annotations: *losing

  - interval: 1m
    input_series:
      - {series: 'groundswell_drift_seed_churn{instance="bad"}', values: 0.5x40}
      - {series: 'groundswell_epoch{instance="bad"}', values: 1+60x40}
      - {series: 'groundswell_drift_seed_churn{instance="idle"}', values: 1x40}
      - {series: 'groundswell_epoch{instance="idle"}', values: 7x40}
      - {series: 'groundswell_drift_seed_churn{instance="fine"}', values: 0.02x40}
      - {series: 'groundswell_epoch{instance="fine"}', values: 1+60x40}
    alert_rule_test:
      - alertname: GroundswellSeedsUnsteady
        eval_time: 30m
        exp_alerts:
          - exp_labels: {instance: bad, severity: warning}
            exp_annotations: {summary: Over 30% of the seeds change in each epoch. The window may be too short.}

  - interval: 1m
    input_series:
      - {series: 'groundswell_drift_pending_nodes{instance="bad"}', values: 10x40}
      - {series: 'groundswell_leader{instance="bad"}', values: 1x40}
      - {series: 'groundswell_drift_pending_nodes{instance="burst"}', values: 0x22 10x17}
      - {series: 'groundswell_leader{instance="burst"}', values: 1x40}
    alert_rule_test:
      - alertname: GroundswellProbeBacklog
        eval_time: 30m
        exp_alerts:
          - exp_labels: {instance: bad, severity: warning}
            exp_annotations: {summary: Changes keep waiting for the probe budget. Raise --budget.}

  - interval: 1m
    input_series:
      - {series: 'groundswell_index_memory_limited{instance="bad"}', values: 1x40}
      - {series: 'groundswell_index_memory_limited{instance="fine"}', values: 0x40}
    alert_rule_test:
      - alertname: GroundswellMemoryLimited
        eval_time: 30m
        exp_alerts:
          - exp_labels: {instance: bad, severity: info}
            exp_annotations: {summary: The memory budget is weakening the guarantee. Raise --memory.}

  - interval: 1m
    input_series:
      - {series: 'groundswell_shards_missing{instance="bad"}', values: 2x10}
      - {series: 'groundswell_shards_missing{instance="rebalancing"}', values: 0x4 2 0x4}
    alert_rule_test:
      - alertname: GroundswellShardsMissing
        eval_time: 5m
        exp_alerts:
          - exp_labels: {instance: bad, severity: critical}
            exp_annotations: {summary: Results are waiting for a shard that no worker holds. Start a worker.}
