# Prometheus alerts for samplerd. List this file under rule_files, and scrape /metrics in a job that
# is called samplerd.
groups:
  - name: samplerd
    rules:
      - alert: SamplerdDown
        expr: up{job="samplerd"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The replica does not answer.

      - alert: SamplerdStoreDown
        expr: samplerd_store_up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The store fails, so writes get 503. The log has the cause.

      - alert: SamplerdLostWrites
        expr: increase(samplerd_version_regressions_total[15m]) > 0
        labels: {severity: critical}
        annotations:
          summary: The database has lost answered writes. The log names the distributions.

      - alert: SamplerdFailover
        expr: increase(samplerd_store_failovers_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: The database has a new primary. Make sure that the old one is fenced.

      - alert: SamplerdServerErrors
        expr: >
          sum by (instance) (rate(samplerd_requests_total{status=~"5.."}[5m]))
          > 0.01 * sum by (instance) (rate(samplerd_requests_total[5m]))
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: More than 1% of requests fail through no fault of their clients.

      # Full memory alone is no trouble: idle tables stay until their room is needed.
      - alert: SamplerdThrashing
        expr: rate(samplerd_evictions_total[5m]) > 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: The tables in use do not fit in memory_limit, and are loaded again and again.

      - alert: SamplerdSlowDraws
        expr: >
          histogram_quantile(0.5, sum by (instance, le) (rate(
          samplerd_request_duration_seconds_bucket{route="/v1/distributions/{id}/draws"}[5m])))
          > 0.1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Half of all requests for draws take more than 100 ms.
