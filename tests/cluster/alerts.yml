# For promtool: a replica in every kind of trouble raises each alert, and a sound one raises none.
rule_files: [../../deploy/alerts.yml]
tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="samplerd", instance="ill"}', values: 0x30}
      - {series: 'samplerd_store_up{instance="ill"}', values: 0x30}
      - {series: 'samplerd_version_regressions_total{instance="ill"}', values: 0x20 1x10}
      - {series: 'samplerd_store_failovers_total{instance="ill"}', values: 0x20 1x10}
      - {series: 'samplerd_requests_total{instance="ill", status="200"}', values: 0+1000x30}
      - {series: 'samplerd_requests_total{instance="ill", status="503"}', values: 0+20x30}
      - {series: 'samplerd_evictions_total{instance="ill"}', values: 0+100x30}
      - series: 'samplerd_request_duration_seconds_bucket{instance="ill", route="/v1/distributions/{id}/draws", le="1"}'
        values: 0+10x30
      - series: 'samplerd_request_duration_seconds_bucket{instance="ill", route="/v1/distributions/{id}/draws", le="+Inf"}'
        values: 0+10x30

      - {series: 'up{job="samplerd", instance="sound"}', values: 1x30}
      - {series: 'samplerd_store_up{instance="sound"}', values: 1x30}
      - {series: 'samplerd_version_regressions_total{instance="sound"}', values: 1x30}
      - {series: 'samplerd_store_failovers_total{instance="sound"}', values: 1x30}
      - {series: 'samplerd_requests_total{instance="sound", status="404"}', values: 0+1000x30}
      - {series: 'samplerd_requests_total{instance="sound", status="503"}', values: 0+5x30}
      - {series: 'samplerd_evictions_total{instance="sound"}', values: 0+10x30}
      - series: 'samplerd_request_duration_seconds_bucket{instance="sound", route="/v1/distributions/{id}/draws", le="0.001"}'
        values: 0+10x30
      - series: 'samplerd_request_duration_seconds_bucket{instance="sound", route="/v1/distributions/{id}/draws", le="+Inf"}'
        values: 0+10x30
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertstate="firing"})
        eval_time: 30m
        exp_samples:
          - {labels: '{instance="ill"}', value: 7}
