# The Alertmanager of docker-compose.yml. It shows alerts on its own page and sends them nowhere.
# alertmanager.yml, beside this file, adds Slack and PagerDuty.
route:
  receiver: nobody
  group_by: [incident]

receivers:
  - name: nobody
