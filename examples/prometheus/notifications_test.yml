rule_files: [notifications.yml]

tests:
  - name: a hand-over, a short outage of a receiver and a short backlog
    interval: 1m
    input_series:
      - {series: 'lintel_notify_active{job="lintel",instance="a"}', values: 1x9 0x50}
      - {series: 'lintel_notify_active{job="lintel",instance="b"}', values: 0x14 1x45}
      - {series: 'lintel_notify_behind_seconds{job="lintel",instance="b",receiver="webhook"}', values: 0x15 0+60x4 0x40}
      - {series: 'lintel_notify_requests_total{job="lintel",instance="b",receiver="webhook",outcome="failed"}', values: 0x15 9x45}
      - {series: 'lintel_notify_open_incidents{job="lintel",instance="b",receiver="webhook",state="held"}', values: 0x15 2x20 0x25}
    promql_expr_test:
      - expr: count_over_time(ALERTS{alertstate="firing"}[1h])
        eval_time: 1h
        exp_samples: []

  - name: nobody notifies
    interval: 1m
    input_series:
      - {series: 'lintel_notify_active{job="lintel",instance="a"}', values: 0x60}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 11m
        exp_samples: [{labels: '{alertname="LintelNotNotifying"}', value: 1}]

  - name: a receiver is down
    interval: 1m
    input_series:
      - {series: 'lintel_notify_behind_seconds{job="lintel",instance="a",receiver="webhook"}', values: 0+60x60}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 6m
        exp_samples: [{labels: '{alertname="LintelReceiverBehind"}', value: 1}]

  - name: a refusal
    interval: 1m
    input_series:
      - {series: 'lintel_notify_requests_total{job="lintel",instance="a",receiver="webhook",outcome="refused"}', values: 0x5 1x55}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 7m
        exp_samples: [{labels: '{alertname="LintelNotificationRefused"}', value: 1}]

  - name: points that always come late
    interval: 1m
    input_series:
      - {series: 'lintel_notify_open_incidents{job="lintel",instance="a",receiver="webhook",state="held"}', values: 1x60}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 31m
        exp_samples: [{labels: '{alertname="LintelIncidentsHeldBack"}', value: 1}]
