# What to do about each is in docs/operations.md. Every instance reports every corridor, hence the `min by`.
groups:
  - name: mto-advisor
    rules:
      - alert: MtoFeedSilent
        expr: min by (corridor) (mto_input_age_seconds{input="position"}) > 600
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "No position on {{ $labels.corridor }} for {{ $value | humanizeDuration }}."

      - alert: MtoFeedMissing
        expr: count by (corridor) (mto_trains) unless on (corridor) mto_input_age_seconds{input="position"}
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "No position is known on {{ $labels.corridor }}."

      - alert: MtoPortSilent
        expr: |
          min by (corridor) (mto_input_age_seconds{input="port_saturation"}) > 7200
          or (count by (corridor) (mto_trains) unless on (corridor) mto_input_age_seconds{input="port_saturation"})
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.corridor }} has no fresh port report, and is advised the default level."

      - alert: MtoLag
        expr: sum by (topic) (mto_consumer_lag) > 5000
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} offsets are waiting in {{ $labels.topic }}."

      - alert: MtoDeadLetters
        expr: sum by (type) (increase(mto_events_total{outcome="dead_letter"}[10m])) > 0
        labels: {severity: warning}
        annotations:
          summary: "Events of type {{ $labels.type }} could not be used."

      - alert: MtoNoProgress
        expr: time() - max by (topic, partition) (mto_progress_timestamp_seconds) > 120
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.topic }}/{{ $labels.partition }} has stood for {{ $value | humanizeDuration }}."

      - alert: MtoLogGap
        expr: max by (instance) (mto_log_gaps_total) > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} found that Kafka had deleted events before they were read."

      - alert: MtoNotReady
        expr: max by (instance) (mto_ready) == 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is not ready; its /readyz says why."

      - alert: MtoDown
        expr: absent(up{job="mto-advisor"} == 1)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No instance answers.
