# epochwatch with its database, alerts and dashboards. docs/deployment.md has the steps.
x-service: &service
  restart: unless-stopped
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local  # rotates, which the default driver does not

services:
  epochwatch:
    <<: *service
    build:
      context: ../..
      dockerfile: deploy/Dockerfile
    environment:
      EPOCHWATCH_DB: host=postgres dbname=epochwatch user=epochwatch
      PGPASSWORD: ${POSTGRES_EPOCHWATCH_PASSWORD:?set it in .env}
      # One by one, since env_file would hand over the other services' passwords too.
      EPOCHWATCH_NODE: ${EPOCHWATCH_NODE:-}
      EPOCHWATCH_ARCHIVE: ${EPOCHWATCH_ARCHIVE:-}
      EPOCHWATCH_FROM: ${EPOCHWATCH_FROM:-}
      EPOCHWATCH_INFER: ${EPOCHWATCH_INFER:-}
      EPOCHWATCH_WATCH: ${EPOCHWATCH_WATCH:-}
      EPOCHWATCH_WEBHOOK: ${EPOCHWATCH_WEBHOOK:-}
      EPOCHWATCH_WEBHOOK_FORMAT: ${EPOCHWATCH_WEBHOOK_FORMAT:-}
      EPOCHWATCH_NOTIFY_NETUID: ${EPOCHWATCH_NOTIFY_NETUID:-}
      EPOCHWATCH_RULES: ${EPOCHWATCH_RULES:-}
      EPOCHWATCH_MAX_REQUESTS_PER_SECOND: ${EPOCHWATCH_MAX_REQUESTS_PER_SECOND:-}
      EPOCHWATCH_CA_FILE: ${EPOCHWATCH_CA_FILE:-}
      EPOCHWATCH_REQUEST_TIMEOUT: ${EPOCHWATCH_REQUEST_TIMEOUT:-}
      EPOCHWATCH_CONNECT_TIMEOUT: ${EPOCHWATCH_CONNECT_TIMEOUT:-}
      EPOCHWATCH_LOG_LEVEL: ${EPOCHWATCH_LOG_LEVEL:-}
    ports: ["127.0.0.1:9655:9655"]
    read_only: true
    cap_drop: [ALL]
    depends_on:
      postgres: {condition: service_healthy}

  postgres:
    <<: *service
    image: postgres:15-bookworm
    environment:
      POSTGRES_PASSWORD: ${POSTGRES_ADMIN_PASSWORD:?set it in .env}
      POSTGRES_EPOCHWATCH_PASSWORD: ${POSTGRES_EPOCHWATCH_PASSWORD:?set it in .env}
      POSTGRES_GRAFANA_PASSWORD: ${POSTGRES_GRAFANA_PASSWORD:?set it in .env}
    volumes:
      - ./roles.sql:/docker-entrypoint-initdb.d/roles.sql:ro
      - postgres:/var/lib/postgresql/data
    shm_size: 256mb
    healthcheck:
      # Over TCP, because the server that runs roles.sql listens on the socket alone.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=postgres]
      interval: 5s
      retries: 24

  prometheus:
    <<: *service
    image: prom/prometheus:v3.5.0
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.time=30d
      - --web.external-url=http://localhost:9090
      - --web.user-assets=/usr/share/doc/epochwatch
    volumes:
      - ../prometheus:/etc/prometheus:ro
      - ../../docs:/usr/share/doc/epochwatch:ro
      - prometheus:/prometheus
    ports: ["127.0.0.1:9090:9090"]
    cap_drop: [ALL]

  alertmanager:
    <<: *service
    image: prom/alertmanager:v0.28.1
    command:
      - --config.file=/etc/alertmanager/alertmanager.yml
      - --storage.path=/alertmanager
      - --web.external-url=http://localhost:9093
      - --cluster.listen-address=
    volumes:
      - ../alertmanager:/etc/alertmanager:ro
      - alertmanager:/alertmanager
    ports: ["127.0.0.1:9093:9093"]
    cap_drop: [ALL]

  grafana:
    <<: *service
    image: grafana/grafana:12.3.3
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_ADMIN_PASSWORD:?set it in .env}
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /usr/share/epochwatch/grafana/dashboards/network-schedule.json
      PROMETHEUS_URL: http://prometheus:9090
      POSTGRES_ADDRESS: postgres:5432
      POSTGRES_SSLMODE: disable
      POSTGRES_GRAFANA_PASSWORD: ${POSTGRES_GRAFANA_PASSWORD:?set it in .env}
    volumes:
      - ../grafana/provisioning/datasources:/etc/grafana/provisioning/datasources:ro
      - ../grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ../grafana/dashboards:/usr/share/epochwatch/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    ports: ["127.0.0.1:3000:3000"]
    cap_drop: [ALL]
    depends_on: [postgres, prometheus]

volumes:
  alertmanager:
  grafana:
  postgres:
  prometheus:
