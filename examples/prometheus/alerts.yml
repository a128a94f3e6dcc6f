# Alerts on Lintel's own health, for a scrape job named "lintel". The thresholds suit the default settings.
# After a change: promtool test rules alerts_test.yml
groups:
  - name: lintel
    rules:
      - alert: LintelDown
        expr: up{job="lintel"} == 0 or absent(up{job="lintel"})
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: Lintel cannot be scraped. Unless another member is up, nothing is being watched.

      # Long enough for a rebalance and a restore.
      - alert: LintelNotReady
        expr: lintel_ready == 0
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: Lintel is not processing all its partitions. /readyz says why.

      # Relative to the flow, so that it suits any size; a backlog that is shrinking needs nobody.
      - alert: LintelFallingBehind
        expr: >
          sum by (job, instance) (lintel_lag_records) > 1000 + 60 * sum by (job, instance) (rate(lintel_points_total[5m]))
          and sum by (job, instance) (deriv(lintel_lag_records[10m])) >= 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Lintel is over a minute behind and not catching up, so events come late. Add cores or members.

      - alert: LintelNoInput
        expr: sum by (job) (rate(lintel_points_total[10m])) == 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: No points are arriving. Check the producers of the input topic.

      # Somewhat over the longer end of LINTEL_CHECKPOINT_INTERVAL.
      - alert: LintelCheckpointOld
        expr: max by (job, instance) (lintel_checkpoint_age_seconds) > 7 * 3600
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: State is not being saved, so the next restore will be slow.

      - alert: LintelKafkaErrors
        expr: rate(lintel_kafka_errors_total[5m]) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Requests to Kafka keep failing and being retried. The log has the cause.

      - alert: LintelDeadLetters
        expr: >
          sum by (job, reason) (rate(lintel_dead_letters_total[10m]))
          > on (job) group_left 0.01 * sum by (job) (rate(lintel_points_total[10m]))
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Over 1% of the input is refused as {{ $labels.reason }}. See `processor tail dead-letter`.

      - alert: LintelNearSeriesLimit
        expr: lintel_series / lintel_series_limit > 0.9
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: New series will soon be turned away. Ignore some with a rule, or raise LINTEL_MAX_SERIES.

      - alert: LintelInputLost
        expr: increase(lintel_input_gap_records_total[1h]) > 0
        labels: {severity: warning}
        annotations:
          summary: Input was deleted before Lintel read it. Lengthen the input topic's retention.

      - alert: LintelCorruptState
        expr: increase(lintel_corrupt_states_total[1h]) > 0
        labels: {severity: warning}
        annotations:
          summary: Checkpoint records were unreadable. The log names them.

      - alert: LintelSeriesScattered
        expr: increase(lintel_scattered_series_total[1h]) > 0
        labels: {severity: warning}
        annotations:
          summary: Series are spread over partitions, so each model sees only part of one. Key the input by series, or set LINTEL_REKEY=true.
