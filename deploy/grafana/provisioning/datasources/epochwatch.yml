# Grafana fills in the variables from its own environment. They have no braces because with braces Grafana
# expands twice, and would cut a password at its first dollar sign.
apiVersion: 1

datasources:
  - name: epochwatch metrics
    uid: epochwatch-prometheus
    type: prometheus
    access: proxy
    url: $PROMETHEUS_URL
    jsonData:
      timeInterval: 12s  # the scrape interval

  - name: epochwatch history
    uid: epochwatch-postgres
    type: grafana-postgresql-datasource
    access: proxy
    url: $POSTGRES_ADDRESS
    user: grafana
    jsonData:
      database: epochwatch
      sslmode: $POSTGRES_SSLMODE
      postgresVersion: 1500
      maxOpenConns: 8
    secureJsonData:
      password: $POSTGRES_GRAFANA_PASSWORD
