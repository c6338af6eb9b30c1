# Run with: promtool test rules alerts_test.yaml
# Each check lists all the alerts that fire at its time, so one without exp_samples expects none.
rule_files: [alerts.yaml]
evaluation_interval: 1m
tests:
  - name: an instance goes down
    interval: 1m
    input_series:
      - {series: 'up{job="streamd", instance="a"}', values: 1x9 0x20}
    promql_expr_test:
      - expr: &firing count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 13m
      - expr: *firing
        eval_time: 16m
        exp_samples:
          - {labels: '{alertname="StreamdDown"}', value: 1}

  - name: the target is gone
    interval: 1m
    input_series:
      - {series: 'up{job="streamd", instance="a"}', values: 1x4 stale}
    promql_expr_test:
      - expr: *firing
        eval_time: 13m
      - expr: *firing
        eval_time: 16m
        exp_samples:
          - {labels: '{alertname="StreamdAbsent"}', value: 1}

  - name: one restart, and then several
    interval: 1m
    input_series:
      - {series: 'up{job="streamd", instance="a"}', values: 1x600}
      - {series: 'process_start_time_seconds{job="streamd", instance="a"}', values: 1x9 2x39 3 4 5x9}
    promql_expr_test:
      - expr: *firing
        eval_time: 20m
      - expr: *firing
        eval_time: 55m
        exp_samples:
          - {labels: '{alertname="StreamdRestarting"}', value: 1}

  - name: an outage, and then a problem that stops nothing
    interval: 1m
    input_series:
      - {series: 'up{job="streamd", instance="a"}', values: 1x600}
      - {series: 'streamd_ready{job="streamd", instance="a"}', values: 0x9 1x20}
      - {series: 'streamd_problems{job="streamd", instance="a"}', values: 1x19 0x10}
    promql_expr_test:
      - expr: *firing
        eval_time: 3m
      - expr: *firing
        eval_time: 8m
        exp_samples:
          - {labels: '{alertname="StreamdNotReady"}', value: 1}
      - expr: *firing
        eval_time: 18m
        exp_samples:
          - {labels: '{alertname="StreamdHasProblems"}', value: 1}
      - expr: *firing
        eval_time: 22m

  - name: a backlog shrinks, and then grows in both instances
    interval: 1m
    input_series:
      - {series: 'up{job="streamd", instance="a"}', values: 1x600}
      - {series: 'streamd_lag_records{job="streamd", instance="a"}', values: 900000-10000x40 500000+10000x40}
      - {series: 'streamd_lag_records{job="streamd", instance="b"}', values: 900000-10000x40 500000+10000x40}
    promql_expr_test:
      - expr: *firing
        eval_time: 35m
      - expr: *firing
        eval_time: 75m
        exp_samples:
          - {labels: '{alertname="StreamdFallingBehind"}', value: 1}

  - name: a quiet stream, and then documents without a model
    interval: 1m
    input_series:
      - {series: 'up{job="streamd", instance="a"}', values: 1x600}
      - {series: 'streamd_topics{job="streamd", instance="a"}', values: 20x90}
      - {series: 'streamd_model_age_seconds{job="streamd", instance="a"}', values: 0+60x90}
      - {series: 'streamd_records_total{job="streamd", instance="a", outcome="accepted"}', values: 500x59 500+10x30}
    promql_expr_test:
      - expr: *firing
        eval_time: 55m
      - expr: *firing
        eval_time: 70m
        exp_samples:
          - {labels: '{alertname="StreamdModelStale"}', value: 1}

  - name: a slow stream is still warming up
    interval: 1m
    input_series:
      - {series: 'up{job="streamd", instance="a"}', values: 1x600}
      - {series: 'streamd_topics{job="streamd", instance="a"}', values: 0x60}
      - {series: 'streamd_model_age_seconds{job="streamd", instance="a"}', values: 0+60x60}
      - {series: 'streamd_records_total{job="streamd", instance="a", outcome="accepted"}', values: 0+1x60}
    promql_expr_test:
      - expr: *firing
        eval_time: 50m

  - name: records are missed during a long stop, and another instance finds out
    interval: 1m
    input_series:
      - {series: 'up{job="streamd", instance="a"}', values: 1x600}
      - {series: 'streamd_missed_records_total{job="streamd", instance="a"}', values: 5x89 stale}
      - {series: 'streamd_missed_records_total{job="streamd", instance="b"}', values: _x300 70x100}
    promql_expr_test:
      - expr: *firing
        eval_time: 80m
      - expr: *firing
        eval_time: 301m
        exp_samples:
          - {labels: '{alertname="StreamdRecordsMissed"}', value: 1}
      - expr: *firing
        eval_time: 370m

  - name: a crash steps the counts back, and later a producer changes its format
    interval: 1m
    input_series:
      - {series: 'up{job="streamd", instance="a"}', values: 1x600}
      - {series: 'streamd_records_total{job="streamd", instance="a", outcome="accepted"}', values: 1000000+1000x29 1028000+1000x29 1057000x60}
      - {series: 'streamd_records_total{job="streamd", instance="a", outcome="rejected"}', values: 900000+10x29 900280+10x29 900570+1000x60}
    promql_expr_test:
      - expr: *firing
        eval_time: 44m
      - expr: *firing
        eval_time: 55m
      - expr: *firing
        eval_time: 100m
        exp_samples:
          - {labels: '{alertname="StreamdRejectsRecords"}', value: 1}

  - name: dead letters are lost once
    interval: 1m
    input_series:
      - {series: 'up{job="streamd", instance="a"}', values: 1x600}
      - {series: 'streamd_dead_letters_total{job="streamd", instance="a", outcome="sent"}', values: 0+5x60}
      - {series: 'streamd_dead_letters_total{job="streamd", instance="a", outcome="lost"}', values: 0x19 3x40}
    promql_expr_test:
      - expr: *firing
        eval_time: 15m
      - expr: *firing
        eval_time: 25m
        exp_samples:
          - {labels: '{alertname="StreamdDeadLettersLost"}', value: 1}
      - expr: *firing
        eval_time: 45m
