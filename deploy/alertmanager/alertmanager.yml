# Routes epochwatch's alerts by severity. The receivers lead nowhere until you give them a destination:
# docs/alerts.md has an example.
route:
  receiver: notify
  # When many subnets fail together, they share one message.
  group_by: [alertname, job]
  group_wait: 15s
  group_interval: 2m
  repeat_interval: 12h
  routes:
    # Once a minute. A repeat waits for the group's next turn, so its interval is the shorter.
    - matchers: [alertname="EpochwatchWatchdog"]
      receiver: watchdog
      group_interval: 1m
      repeat_interval: 50s
    - matchers: [severity="critical"]
      receiver: page
      repeat_interval: 4h
    - matchers: [severity="info"]
      receiver: inform

inhibit_rules:
  # The warning keeps firing under the critical alert, so that it is never reported as resolved too early.
  - source_matchers: [severity="critical"]
    target_matchers: [severity="warning"]
    equal: [alertname, job, netuid]

receivers:
  - name: page
  - name: notify
  - name: inform
  - name: watchdog
