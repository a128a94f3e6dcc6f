# Each test has one fault, and lists every alert that fires.
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: a restart, a backlog that clears, a few errors and a few dead letters are no fault
    interval: 1m
    input_series:
      - {series: 'up{job="lintel",instance="a"}', values: 1x4 0 1x55}
      - {series: 'lintel_points_total{job="lintel",instance="a"}', values: 0+6000x60}
      - {series: 'lintel_ready{job="lintel",instance="a"}', values: 1x5 0x6 1x48}
      - {series: 'lintel_lag_records{job="lintel",instance="a"}', values: 600000-10000x60}
      - {series: 'lintel_checkpoint_age_seconds{job="lintel",instance="a"}', values: 300x60}
      - {series: 'lintel_kafka_errors_total{job="lintel",instance="a"}', values: 0x5 4x55}
      - {series: 'lintel_dead_letters_total{job="lintel",instance="a",reason="late"}', values: 0+30x60}
      - {series: 'lintel_series{job="lintel",instance="a"}', values: 800x60}
      - {series: 'lintel_series_limit{job="lintel",instance="a"}', values: 1000x60}
      - {series: 'lintel_input_gap_records_total{job="lintel",instance="a"}', values: 0x60}
      - {series: 'lintel_corrupt_states_total{job="lintel",instance="a"}', values: 0x60}
      - {series: 'lintel_scattered_series_total{job="lintel",instance="a"}', values: 0x60}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 7m
        exp_samples: []
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 13m
        exp_samples: []
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 40m
        exp_samples: []

  - name: down
    interval: 1m
    input_series:
      - {series: 'up{job="lintel",instance="a"}', values: 1x4 0x10}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 6m
        exp_samples: []
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 8m
        exp_samples: [{labels: '{alertname="LintelDown"}', value: 1}]

  - name: no target at all
    interval: 1m
    input_series:
      - {series: 'up{job="other"}', values: 1x10}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 3m
        exp_samples: [{labels: '{alertname="LintelDown"}', value: 1}]

  - name: not ready
    interval: 1m
    input_series:
      - {series: 'up{job="lintel",instance="a"}', values: 1x60}
      - {series: 'lintel_ready{job="lintel",instance="a"}', values: 0x60}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 11m
        exp_samples: [{labels: '{alertname="LintelNotReady"}', value: 1}]

  - name: a growing backlog
    interval: 1m
    input_series:
      - {series: 'up{job="lintel",instance="a"}', values: 1x60}
      - {series: 'lintel_points_total{job="lintel",instance="a"}', values: 0+6000x60}
      - {series: 'lintel_lag_records{job="lintel",instance="a"}', values: 0+1000x60}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 15m
        exp_samples: []
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 20m
        exp_samples: [{labels: '{alertname="LintelFallingBehind"}', value: 1}]

  - name: the input stops
    interval: 1m
    input_series:
      - {series: 'up{job="lintel",instance="a"}', values: 1x60}
      - {series: 'lintel_points_total{job="lintel",instance="a"}', values: 0+6000x10 60000x50}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 25m
        exp_samples: []
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 35m
        exp_samples: [{labels: '{alertname="LintelNoInput"}', value: 1}]

  - name: no checkpoints
    interval: 1m
    input_series:
      - {series: 'up{job="lintel",instance="a"}', values: 1x60}
      - {series: 'lintel_checkpoint_age_seconds{job="lintel",instance="a"}', values: 24300+60x60}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 15m
        exp_samples: []
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 22m
        exp_samples: [{labels: '{alertname="LintelCheckpointOld"}', value: 1}]

  - name: lasting errors
    interval: 1m
    input_series:
      - {series: 'up{job="lintel",instance="a"}', values: 1x60}
      - {series: 'lintel_kafka_errors_total{job="lintel",instance="a"}', values: 0+2x60}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 20m
        exp_samples: [{labels: '{alertname="LintelKafkaErrors"}', value: 1}]

  - name: many dead letters
    interval: 1m
    input_series:
      - {series: 'up{job="lintel",instance="a"}', values: 1x60}
      - {series: 'lintel_points_total{job="lintel",instance="a"}', values: 0+6000x60}
      - {series: 'lintel_dead_letters_total{job="lintel",instance="a",reason="late"}', values: 0+120x60}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 20m
        exp_samples: [{labels: '{alertname="LintelDeadLetters"}', value: 1}]

  - name: nearly full
    interval: 1m
    input_series:
      - {series: 'up{job="lintel",instance="a"}', values: 1x60}
      - {series: 'lintel_series{job="lintel",instance="a"}', values: 950x60}
      - {series: 'lintel_series_limit{job="lintel",instance="a"}', values: 1000x60}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 16m
        exp_samples: [{labels: '{alertname="LintelNearSeriesLimit"}', value: 1}]

  - name: lost input
    interval: 1m
    input_series:
      - {series: 'up{job="lintel",instance="a"}', values: 1x60}
      - {series: 'lintel_input_gap_records_total{job="lintel",instance="a"}', values: 0x5 40x55}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 7m
        exp_samples: [{labels: '{alertname="LintelInputLost"}', value: 1}]

  - name: corrupt state
    interval: 1m
    input_series:
      - {series: 'up{job="lintel",instance="a"}', values: 1x60}
      - {series: 'lintel_corrupt_states_total{job="lintel",instance="a"}', values: 0x5 1x55}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 7m
        exp_samples: [{labels: '{alertname="LintelCorruptState"}', value: 1}]

  - name: scattered series
    interval: 1m
    input_series:
      - {series: 'up{job="lintel",instance="a"}', values: 1x60}
      - {series: 'lintel_scattered_series_total{job="lintel",instance="a"}', values: 0x5 3x55}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 7m
        exp_samples: [{labels: '{alertname="LintelSeriesScattered"}', value: 1}]
