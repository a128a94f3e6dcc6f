# The scrape jobs that the dashboard needs. List every member in both, and no load balancer.
scrape_configs:
  - job_name: lintel
    static_configs:
      - targets: [localhost:8080]

  - job_name: lintel-bands
    metrics_path: /metrics/bands
    honor_labels: true # keeps each series' own job and instance
    static_configs:
      - targets: [localhost:8080]
