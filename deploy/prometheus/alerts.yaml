# The thresholds are starting points. A service with no input runs no epochs and keeps its last gauges,
# so the rules on those gauges also ask that epochs are running.
groups:
  - name: groundswell-service
    rules:
      - alert: GroundswellDown
        expr: up{job=~"groundswell.*"} == 0
        for: 2m
        labels: {severity: critical}
        annotations: {summary: Prometheus cannot scrape this process.}

      - alert: GroundswellNoLeader
        expr: max by (job) (groundswell_leader) == 0
        for: 5m
        labels: {severity: critical}
        annotations: {summary: No process is publishing this graph. See /readyz.}

      # For a service that reads no topic, add {broker="nats"}.
      - alert: GroundswellBrokerDown
        expr: groundswell_broker_up == 0 and on (job, instance) groundswell_leader == 1
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "The leader cannot reach {{ $labels.broker }}."}

      - alert: GroundswellCheckpointsFailing
        expr: increase(groundswell_checkpoint_failures_total[15m]) > 0 and increase(groundswell_checkpoints_total[15m]) == 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: Checkpoints are not being saved. Look at the log and the free space.}

  - name: groundswell-stream
    rules:
      - alert: GroundswellLagging
        expr: groundswell_kafka_lag > 100000 and deriv(groundswell_kafka_lag[10m]) >= 0
        for: 10m
        labels: {severity: warning}
        annotations: {summary: Kafka lag is large and is not falling.}

      - alert: GroundswellStalled
        expr: groundswell_kafka_lag > 0 and changes(groundswell_epoch[5m]) == 0 and groundswell_leader == 1
        for: 5m
        labels: {severity: critical}
        annotations: {summary: Events are waiting and no epoch ends.}

      - alert: GroundswellStale
        expr: groundswell_freshness_seconds > 60 and changes(groundswell_epoch[10m]) > 0
        for: 15m
        labels: {severity: warning}
        annotations: {summary: Events take over a minute to show in a result.}

      - alert: GroundswellRejecting
        expr: rate(groundswell_events_rejected_total[5m]) > 0.01 * rate(groundswell_events_total[5m])
        for: 10m
        labels: {severity: warning}
        annotations: {summary: Over 1% of records are unusable. The rejected subject gives each cause.}

  - name: groundswell-drift
    rules:
      - alert: GroundswellSeedsOutdated
        expr: groundswell_drift_regret > 0.2 and changes(groundswell_epoch[10m]) > 0
        for: 15m
        labels: {severity: info}
        annotations: {summary: Seeds taken one regret horizon ago have lost over a fifth of the reach. Take fresh ones.}

      # Under 200 responders a tenth is within chance. The averages carry the alert through a restart, and the maximum
      # through a failover. Set "for" to about one --horizon, so that one bad horizon is not enough.
      - alert: GroundswellSeedsLosing
        expr: >-
          max by (job) (
            avg_over_time(groundswell_observed_responders[1h]) < 0.9 * avg_over_time(groundswell_observed_baseline[1h])
            and max_over_time(groundswell_observed_baseline[1h]) >= 200
            and changes(groundswell_epoch[6h]) > 0
          )
        for: 1d
        labels: {severity: warning}
        annotations: {summary: The seeds keep drawing fewer responders than the top-degree list. Backtest other weights.}

      - alert: GroundswellSeedsUnsteady
        expr: avg_over_time(groundswell_drift_seed_churn[10m]) > 0.3 and changes(groundswell_epoch[10m]) > 0
        for: 15m
        labels: {severity: warning}
        annotations: {summary: Over 30% of the seeds change in each epoch. The window may be too short.}

      - alert: GroundswellProbeBacklog
        expr: groundswell_drift_pending_nodes > 0 and groundswell_leader == 1
        for: 15m
        labels: {severity: warning}
        annotations: {summary: Changes keep waiting for the probe budget. Raise --budget.}

      - alert: GroundswellMemoryLimited
        expr: groundswell_index_memory_limited == 1
        for: 30m
        labels: {severity: info}
        annotations: {summary: The memory budget is weakening the guarantee. Raise --memory.}

      - alert: GroundswellShardsMissing
        expr: groundswell_shards_missing > 0
        for: 2m
        labels: {severity: critical}
        annotations: {summary: Results are waiting for a shard that no worker holds. Start a worker.}
