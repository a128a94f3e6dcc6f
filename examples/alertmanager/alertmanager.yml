# Sends all of Lintel's alerts to Slack, and the critical ones to PagerDuty too. It needs Alertmanager 0.25 or later.
# After a change: amtool check-config alertmanager.yml
route:
  receiver: slack
  routes:
    - matchers: ['alertname =~ "LintelIncident|LintelInputStopped|LintelTest"']
      # Lintel has grouped the series already, so there is nothing to wait for.
      group_by: [incident]
      group_wait: 1s
      # How long a rise in severity, or a resolution, may wait.
      group_interval: 30s
      repeat_interval: 4h
      routes:
        # To be paged for warnings too, match severity =~ "warning|critical".
        - matchers: ['severity = "critical"']
          receiver: pagerduty
          continue: true
        - receiver: slack

# An incident that has risen keeps its earlier alerts until it is over. This hides them.
inhibit_rules:
  - source_matchers: ['alertname = "LintelIncident"', 'severity = "critical"']
    target_matchers: ['alertname = "LintelIncident"', 'severity =~ "warning|info"']
    equal: [incident]
  - source_matchers: ['alertname = "LintelIncident"', 'severity = "warning"']
    target_matchers: ['alertname = "LintelIncident"', 'severity = "info"']
    equal: [incident]

receivers:
  - name: slack
    slack_configs:
      - api_url_file: /etc/alertmanager/secrets/slack-url
        send_resolved: true
        # Labels come from the producers of the metrics, so they are escaped: Slack reads <!channel> as a mention.
        title: >-
          [{{ if eq .Status "firing" }}{{ (index .Alerts 0).Labels.severity }}{{ else }}resolved{{ end }}]
          {{ (index .Alerts 0).Annotations.summary | reReplaceAll "&" "&amp;" | reReplaceAll "<" "&lt;" | reReplaceAll ">" "&gt;" }}
        text: >-
          {{ (index .Alerts 0).Annotations.description | reReplaceAll "&" "&amp;" | reReplaceAll "<" "&lt;" | reReplaceAll ">" "&gt;" }}
        fallback: 'An alert is {{ .Status }}'
        title_link: '{{ (index .Alerts 0).GeneratorURL }}'

  - name: pagerduty
    pagerduty_configs:
      - routing_key_file: /etc/alertmanager/secrets/pagerduty-key
        description: '{{ (index .Alerts 0).Annotations.summary }}'
        severity: '{{ (index .Alerts 0).Labels.severity }}'
        client: Lintel
        client_url: '{{ (index .Alerts 0).GeneratorURL }}'
