# Give each stream a job of its own, with a name that begins with "streamd". All instances
# of a cluster report the whole cluster's counts, so the rules take their maximum.
#
# The counts of records come from the snapshot, and step back a little after a crash.
# rate() and increase() would take that for a reset to zero, so the rules use delta().
groups:
  - name: streamd
    rules:
      - alert: StreamdDown
        expr: up{job=~"streamd.*"} == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot be scraped. Read its log, and check the HTTP token."

      - alert: StreamdAbsent
        expr: absent(up{job=~"streamd.*"})
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: Prometheus has no target in a job whose name begins with streamd.

      - alert: StreamdRestarting
        expr: changes(process_start_time_seconds{job=~"streamd.*"}[30m]) >= 3
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} keeps restarting. Read its log, and check its memory limit."

      - alert: StreamdNotReady
        expr: streamd_ready == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot read Kafka, reach NATS or save. /v1/status says why."

      - alert: StreamdHasProblems
        expr: streamd_problems > 0 and streamd_ready == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} works, but /v1/status lists a problem."

      # A backlog that shrinks is no cause for an alert, however large it is.
      - alert: StreamdFallingBehind
        expr: max by (job) (streamd_lag_records > 10000 and deriv(streamd_lag_records[15m]) > 0)
        for: 20m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.job }} is falling behind. Give it more cores or instances, or fewer topics."

      # The model also ages while the stream is merely quiet. Raise both times with a long --interval.
      - alert: StreamdModelStale
        expr: |
          max by (job) (streamd_model_age_seconds > 900 and streamd_topics > 0)
          and max by (job) (delta(streamd_records_total{outcome="accepted"}[15m]) > 0)
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.job }} reads documents, but has made no model for 15 minutes."

      # Records are most often missed during a long stop, so this looks back past one.
      - alert: StreamdRecordsMissed
        expr: |
          max by (job) (streamd_missed_records_total)
          > max by (job) (max_over_time(streamd_missed_records_total[14d] offset 1h))
        labels: {severity: warning}
        annotations:
          summary: "Kafka's retention deleted records before {{ $labels.job }} had read them."

      - alert: StreamdRejectsRecords
        expr: |
          max by (job) (delta(streamd_records_total{outcome="rejected"}[15m]) > 100)
          / max by (job) (sum without (outcome) (delta(streamd_records_total[15m]))) > 0.2
        for: 20m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.job }} rejects over a fifth of its records. streamd_rejected_total has the reasons."

      - alert: StreamdDeadLettersLost
        expr: sum by (job) (increase(streamd_dead_letters_total{outcome="lost"}[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.job }} could not write some rejected records to the dead-letter topic."
