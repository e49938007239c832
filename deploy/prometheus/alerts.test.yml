# promtool test rules deploy/prometheus/alerts.test.yml
rule_files: [alerts.yml]

tests:
  - name: a feed that stops fires, and one that an instance merely lags behind does not
    interval: 1m
    input_series:
      - {series: 'mto_input_age_seconds{instance="a",corridor="north",input="position"}', values: 0+60x20}
      - {series: 'mto_input_age_seconds{instance="a",corridor="south",input="position"}', values: 0+60x20}
      - {series: 'mto_input_age_seconds{instance="b",corridor="south",input="position"}', values: 10x20}
      - {series: 'mto_input_age_seconds{instance="a",corridor="south",input="restriction"}', values: 90000x20}
    alert_rule_test:
      - {eval_time: 10m, alertname: MtoFeedSilent}
      - eval_time: 12m
        alertname: MtoFeedSilent
        exp_alerts:
          - exp_labels: {corridor: north, severity: critical}
            exp_annotations: {summary: No position on north for 12m 0s.}

  - name: inputs that never came, or are old, fire after half an hour
    interval: 1m
    input_series:
      - {series: 'mto_trains{corridor="north",state="running"}', values: 0x40}
      - {series: 'mto_trains{corridor="south",state="running"}', values: 3x40}
      - {series: 'mto_trains{corridor="east",state="running"}', values: 3x40}
      - {series: 'mto_input_age_seconds{corridor="south",input="position"}', values: 10x40}
      - {series: 'mto_input_age_seconds{corridor="east",input="position"}', values: 10x40}
      - {series: 'mto_input_age_seconds{corridor="south",input="port_saturation"}', values: 7300+60x40}
      - {series: 'mto_input_age_seconds{corridor="east",input="port_saturation"}', values: 0+60x40}
    alert_rule_test:
      - {eval_time: 29m, alertname: MtoFeedMissing}
      - eval_time: 31m
        alertname: MtoFeedMissing
        exp_alerts:
          - exp_labels: {corridor: north, severity: warning}
            exp_annotations: {summary: No position is known on north.}
      - eval_time: 31m
        alertname: MtoPortSilent
        exp_alerts:
          - exp_labels: {corridor: north, severity: warning}
            exp_annotations: {summary: "north has no fresh port report, and is advised the default level."}
          - exp_labels: {corridor: south, severity: warning}
            exp_annotations: {summary: "south has no fresh port report, and is advised the default level."}

  - name: lag fires when it lasts, summed over the partitions
    interval: 1m
    input_series:
      - {series: 'mto_consumer_lag{topic="mto.events",partition="0"}', values: 3000x10}
      - {series: 'mto_consumer_lag{topic="mto.events",partition="1"}', values: 4000x10}
      - {series: 'mto_consumer_lag{topic="rail.positions",partition="0"}', values: 0x3 90000x2 0x5}
    alert_rule_test:
      - {eval_time: 4m, alertname: MtoLag}
      - eval_time: 6m
        alertname: MtoLag
        exp_alerts:
          - exp_labels: {topic: mto.events, severity: warning}
            exp_annotations: {summary: 7000 offsets are waiting in mto.events.}

  - name: one dead letter fires for ten minutes
    interval: 1m
    input_series:
      - {series: 'mto_events_total{type="position",outcome="dead_letter"}', values: 0x4 1x20}
      - {series: 'mto_events_total{type="restriction",outcome="accepted"}', values: 0+5x25}
    alert_rule_test:
      - {eval_time: 4m, alertname: MtoDeadLetters}
      - eval_time: 6m
        alertname: MtoDeadLetters
        exp_alerts:
          - exp_labels: {type: position, severity: warning}
            exp_annotations: {summary: Events of type position could not be used.}
      - {eval_time: 16m, alertname: MtoDeadLetters}

  - name: a partition that stands fires, and its neighbour does not
    interval: 1m
    input_series:
      - {series: 'mto_progress_timestamp_seconds{topic="mto.events",partition="0"}', values: 0+60x10}
      - {series: 'mto_progress_timestamp_seconds{topic="mto.events",partition="1"}', values: 0 60 120x8}
    alert_rule_test:
      - {eval_time: 4m, alertname: MtoNoProgress}
      - eval_time: 6m
        alertname: MtoNoProgress
        exp_alerts:
          - exp_labels: {topic: mto.events, partition: "1", severity: critical}
            exp_annotations: {summary: mto.events/1 has stood for 4m 0s.}

  - name: a gap found before the first scrape fires, as does an instance that stays unready
    interval: 1m
    input_series:
      - {series: 'mto_log_gaps_total{instance="a"}', values: 1x15}
      - {series: 'mto_log_gaps_total{instance="b"}', values: 0x15}
      - {series: 'mto_ready{instance="a"}', values: 0x5 1x10}
      - {series: 'mto_ready{instance="b"}', values: 0x15}
    alert_rule_test:
      - eval_time: 1m
        alertname: MtoLogGap
        exp_alerts:
          - exp_labels: {instance: a, severity: critical}
            exp_annotations: {summary: a found that Kafka had deleted events before they were read.}
      - eval_time: 11m
        alertname: MtoNotReady
        exp_alerts:
          - exp_labels: {instance: b, severity: warning}
            exp_annotations: {summary: b is not ready; its /readyz says why.}

  - name: the service is down only when every instance is
    interval: 1m
    input_series:
      - {series: 'up{job="mto-advisor",instance="a"}', values: 0x10}
      - {series: 'up{job="mto-advisor",instance="b"}', values: 1x4 0x6}
    alert_rule_test:
      - {eval_time: 4m, alertname: MtoDown}
      - eval_time: 8m
        alertname: MtoDown
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: No instance answers.}

  - name: a transaction that stays open fires, and short ones do not
    interval: 1m
    input_series:
      - {series: 'mto_open_transaction_seconds{topic="rail.positions",partition="0"}', values: 0+60x10}
      - {series: 'mto_open_transaction_seconds{topic="rail.positions",partition="1"}', values: 5x10}
    alert_rule_test:
      - {eval_time: 2m, alertname: MtoOpenTransaction}
      - eval_time: 3m
        alertname: MtoOpenTransaction
        exp_alerts:
          - exp_labels: {topic: rail.positions, partition: "0", severity: critical}
            exp_annotations: {summary: A producer's open transaction has blocked rail.positions/0 for 3m 0s.}

  - name: instances may differ during a rollout, but not for good
    interval: 1m
    input_series:
      - {series: 'mto_info{instance="a",version="2",configuration="x"}', values: 1x40}
      - {series: 'mto_info{instance="b",version="2",configuration="x"}', values: 1x40}
      - {series: 'mto_info{instance="c",version="2",configuration="y"}', values: 1x20 stale}
    alert_rule_test:
      - {eval_time: 10m, alertname: MtoInstancesDiffer}
      - eval_time: 16m
        alertname: MtoInstancesDiffer
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: The instances run different versions or configurations.}
      - {eval_time: 30m, alertname: MtoInstancesDiffer}

  - name: an upgrade that is left unfinished fires, as does a weak topic
    interval: 1m
    input_series:
      - {series: 'mto_info{instance="a",version="2",configuration="x"}', values: 1x20}
      - {series: 'mto_standing_by{instance="a"}', values: 1x20}
      - {series: 'mto_weak_topics{instance="a"}', values: 2x20}
    alert_rule_test:
      - eval_time: 16m
        alertname: MtoInstancesDiffer
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: The instances run different versions or configurations.}
      - eval_time: 16m
        alertname: MtoWeakTopic
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: 2 topics could lose records with a broker; the log's topic_weak says why.}

  - name: one suspect position in fifty is usual, and one in five is not
    interval: 1m
    input_series:
      - {series: 'mto_events_total{type="position",outcome="accepted"}', values: 0+50x200}
      - {series: 'mto_suspect_positions_total{corridor="north",reason="frozen"}', values: 0+1x99 100+10x100}
    alert_rule_test:
      - {eval_time: 99m, alertname: MtoSuspectPositions}
      - eval_time: 180m
        alertname: MtoSuspectPositions
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: 20% of the past hour's positions were set aside.}

  - name: ranges that hold half of many arrivals fire; eight in ten, or too few to tell, do not
    interval: 1m
    input_series:
      - {series: 'mto_eta_arrivals_total{corridor="north",arrival="within"}', values: 0+5x120}
      - {series: 'mto_eta_arrivals_total{corridor="north",arrival="late"}', values: 0+5x120}
      - {series: 'mto_eta_arrivals_total{corridor="south",arrival="within"}', values: 0+8x120}
      - {series: 'mto_eta_arrivals_total{corridor="south",arrival="late"}', values: 0+2x120}
      - {series: 'mto_eta_arrivals_total{corridor="east",arrival="within"}', values: 0x120}
      - {series: 'mto_eta_arrivals_total{corridor="east",arrival="late"}', values: 0+1x120}
    alert_rule_test:
      - eval_time: 110m
        alertname: MtoEtaOutOfRange
        exp_alerts:
          - exp_labels: {corridor: north, severity: warning}
            exp_annotations: {summary: "On north, only 50% of arrivals fell within their ETA's range."}
