# Sends all of Lintel's alerts to Slack, and those that are worth a page to PagerDuty too. It needs Alertmanager 0.25 or later.
# After a change: amtool check-config alertmanager.yml
route:
  receiver: slack
  routes:
    - matchers: ['alertname =~ "LintelIncident|LintelInputStopped|LintelTest"']
      # Lintel has grouped the series already, so there is nothing to wait for.
      group_by: [incident]
      group_wait: 1s
      # How long a resolution may wait.
      group_interval: 30s
      repeat_interval: 4h
      routes:
        # The label is the severity that the incident was first sent with, and most begin as a warning.
        - matchers: ['severity =~ "warning|critical"']
          receiver: pagerduty
          continue: true
        - receiver: slack

receivers:
  - name: slack
    slack_configs:
      - api_url_file: /etc/alertmanager/secrets/slack-url
        send_resolved: true
        # Labels come from the producers of the metrics, so they are escaped: Slack reads <!channel> as a mention.
        title: >-
          [{{ if eq .Status "firing" }}{{ (index .Alerts 0).Annotations.severity }}{{ else }}resolved{{ end }}]
          {{ (index .Alerts 0).Annotations.summary | reReplaceAll "&" "&amp;" | reReplaceAll "<" "&lt;" | reReplaceAll ">" "&gt;" }}
        text: >-
          {{ (index .Alerts 0).Annotations.description | reReplaceAll "&" "&amp;" | reReplaceAll "<" "&lt;" | reReplaceAll ">" "&gt;" }}
        fallback: 'An alert is {{ .Status }}'
        title_link: '{{ (index .Alerts 0).GeneratorURL }}'

  - name: pagerduty
    pagerduty_configs:
      - routing_key_file: /etc/alertmanager/secrets/pagerduty-key
        description: '{{ (index .Alerts 0).Annotations.summary }}'
        severity: '{{ (index .Alerts 0).Annotations.severity }}'
        client: Lintel
        client_url: '{{ (index .Alerts 0).GeneratorURL }}'
