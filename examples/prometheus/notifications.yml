# Alerts on Lintel's notifications. They are silent where no receiver is set.
# After a change: promtool test rules notifications_test.yml
groups:
  - name: lintel-notifications
    rules:
      # Long enough for a rebalance and a restore.
      - alert: LintelNotNotifying
        expr: sum by (job) (lintel_notify_active) == 0
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: No member sends notifications. Incidents may be off; the log says why.

      - alert: LintelReceiverBehind
        expr: max by (job, receiver) (lintel_notify_behind_seconds) > 300
        labels: {severity: critical}
        annotations:
          summary: Notifications have not reached {{ $labels.receiver }} for five minutes. The log has the cause.

      - alert: LintelNotificationRefused
        expr: sum by (job, receiver) (increase(lintel_notify_requests_total{outcome="refused"}[1h])) > 0
        labels: {severity: warning}
        annotations:
          summary: A notification was given up, because {{ $labels.receiver }} refused it. The log names it.

      - alert: LintelIncidentsHeldBack
        expr: max by (job) (lintel_notify_open_incidents{state="held"}) > 0
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: Open incidents are not announced, because the points are older than LINTEL_NOTIFY_MAX_AGE.
