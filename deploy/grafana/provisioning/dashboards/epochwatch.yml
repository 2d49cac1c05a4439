apiVersion: 1

providers:
  - name: epochwatch
    folder: epochwatch
    type: file
    options:
      path: /usr/share/epochwatch/grafana/dashboards
