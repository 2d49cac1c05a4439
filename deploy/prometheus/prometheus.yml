# Prometheus as deploy/compose runs it. Elsewhere, copy these sections and change the addresses.
global:
  scrape_interval: 12s  # one block
  evaluation_interval: 12s
  external_labels:
    # The folder in which the alerts' runbook_url looks for alerts.md. Here Prometheus serves it itself,
    # through --web.user-assets.
    epochwatch_docs: http://localhost:9090/user

rule_files:
  - rules.yml

alerting:
  alert_relabel_configs:
    - {action: labeldrop, regex: epochwatch_docs}
  alertmanagers:
    - static_configs:
        - targets: ["alertmanager:9093"]

scrape_configs:
  # One job a chain. A standby is a second target of the same job.
  - job_name: epochwatch
    static_configs:
      - targets: ["epochwatch:9655"]
