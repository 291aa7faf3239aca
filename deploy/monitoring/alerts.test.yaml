rule_files: [alerts.yaml]

tests:
  - name: an ordinary job may wait half an hour, and a bulk one a day
    interval: 1m
    input_series:
      - {series: 'stemfleet_backlog_age_seconds{job="a", lane="ordinary"}', values: 0+60x60}
      - {series: 'stemfleet_backlog_age_seconds{job="a", lane="bulk"}', values: 83400+60x60}
    promql_expr_test:
      - eval_time: 30m
        expr: &BacklogOld count without (alertstate, severity) (ALERTS{alertstate="firing", alertname="StemfleetBacklogOld"})
        exp_samples: []
      - eval_time: 40m
        expr: *BacklogOld
        exp_samples:
          - {labels: '{alertname="StemfleetBacklogOld", job="a", lane="ordinary"}', value: 1}
      - eval_time: 60m
        expr: *BacklogOld
        exp_samples:
          - {labels: '{alertname="StemfleetBacklogOld", job="a", lane="ordinary"}', value: 1}
          - {labels: '{alertname="StemfleetBacklogOld", job="a", lane="bulk"}', value: 1}

  - name: failures count by their share, and only from a handful on
    interval: 1m
    input_series:
      - {series: 'stemfleet_jobs_total{job="broken", outcome="failed"}', values: 0+2x30}
      - {series: 'stemfleet_jobs_total{job="broken", outcome="completed"}', values: 0+10x30}
      - {series: 'stemfleet_jobs_total{job="large", outcome="failed"}', values: 0+2x30}
      - {series: 'stemfleet_jobs_total{job="large", outcome="completed"}', values: 0+100x30}
      - {series: 'stemfleet_jobs_total{job="idle", outcome="failed"}', values: 0x15 1x15}
    promql_expr_test:
      - eval_time: 25m
        expr: &JobsFailing count without (alertstate, severity) (ALERTS{alertstate="firing", alertname="StemfleetJobsFailing"})
        exp_samples:
          - {labels: '{alertname="StemfleetJobsFailing", job="broken"}', value: 1}

  - name: one dead letter is told, though its worker has since stopped
    interval: 1m
    input_series:
      - {series: 'stemfleet_jobs_total{job="a", outcome="rejected"}', values: 0x5 1 1 stale}
    promql_expr_test:
      - eval_time: 4m
        expr: &DeadLetters count without (alertstate, severity) (ALERTS{alertstate="firing", alertname="StemfleetDeadLetters"})
        exp_samples: []
      - eval_time: 12m
        expr: *DeadLetters
        exp_samples:
          - {labels: '{alertname="StemfleetDeadLetters", job="a"}', value: 1}
      - eval_time: 30m
        expr: *DeadLetters
        exp_samples: []

  - name: a worker that finishes its jobs while stopping is well
    interval: 1m
    input_series:
      - {series: 'stemfleet_ready{instance="stuck"}', values: 0x30}
      - {series: 'stemfleet_jobs_running{instance="stuck"}', values: 0x30}
      - {series: 'stemfleet_ready{instance="stopping"}', values: 0x30}
      - {series: 'stemfleet_jobs_running{instance="stopping"}', values: 1x30}
    promql_expr_test:
      - eval_time: 10m
        expr: &WorkerNotReady count without (alertstate, severity) (ALERTS{alertstate="firing", alertname="StemfleetWorkerNotReady"})
        exp_samples: []
      - eval_time: 20m
        expr: *WorkerNotReady
        exp_samples:
          - {labels: '{alertname="StemfleetWorkerNotReady", instance="stuck"}', value: 1}

  - name: a worker that cannot publish is stuck, and one that is stopping is not
    interval: 1m
    input_series:
      - {series: 'stemfleet_requirement_met{instance="refused", requirement="publishing"}', values: 0x30}
      - {series: 'stemfleet_requirement_met{instance="refused", requirement="kafka"}', values: 1x30}
      - {series: 'stemfleet_jobs_running{instance="refused"}', values: 1x30}
      - {series: 'stemfleet_requirement_met{instance="stopping", requirement="intake"}', values: 0x30}
      - {series: 'stemfleet_jobs_running{instance="stopping"}', values: 1x30}
    promql_expr_test:
      - eval_time: 20m
        expr: count without (alertstate, severity) (ALERTS{alertstate="firing", alertname="StemfleetWorkerStuck"})
        exp_samples:
          - {labels: '{alertname="StemfleetWorkerStuck", instance="refused", requirement="publishing"}', value: 1}

  - name: a broken encoder is told for its host, until it is mended
    interval: 1m
    input_series:
      - {series: 'stemfleet_encoder_fallbacks_total{instance="broken"}', values: 0+4x30}
      - {series: 'stemfleet_encoder_fallbacks_total{instance="mended"}', values: 0 4x30}
    promql_expr_test:
      - eval_time: 20m
        expr: count without (alertstate, severity) (ALERTS{alertstate="firing", alertname="StemfleetEncoderBroken"})
        exp_samples:
          - {labels: '{alertname="StemfleetEncoderBroken", instance="broken"}', value: 1}

  - name: errors of the state are told only if they go on
    interval: 1m
    input_series:
      - {series: 'stemfleet_state_errors_total{job="lasting"}', values: 0+1x30}
      - {series: 'stemfleet_state_errors_total{job="once"}', values: 0x19 1x10}
    promql_expr_test:
      - eval_time: 25m
        expr: count without (alertstate, severity) (ALERTS{alertstate="firing", alertname="StemfleetStateErrors"})
        exp_samples:
          - {labels: '{alertname="StemfleetStateErrors", job="lasting"}', value: 1}

  - name: failures of the audit are told only if they go on
    interval: 1m
    input_series:
      - {series: 'stemfleet_audit_failures_total{job="lasting"}', values: 0+4x40}
      - {series: 'stemfleet_audit_failures_total{job="once"}', values: 0x29 1x10}
    promql_expr_test:
      - eval_time: 35m
        expr: count without (alertstate, severity) (ALERTS{alertstate="firing", alertname="StemfleetAuditFailing"})
        exp_samples:
          - {labels: '{alertname="StemfleetAuditFailing", job="lasting"}', value: 1}

  - name: failures of the dispatcher are told only if they go on
    interval: 1m
    input_series:
      - {series: 'stemfleet_dispatch_failures_total{job="lasting"}', values: 0+12x20}
      - {series: 'stemfleet_dispatch_failures_total{job="once"}', values: 0x12 1x7}
    promql_expr_test:
      - eval_time: 15m
        expr: count without (alertstate, severity) (ALERTS{alertstate="firing", alertname="StemfleetDispatchFailing"})
        exp_samples:
          - {labels: '{alertname="StemfleetDispatchFailing", job="lasting"}', value: 1}

  - name: a scaler that goes is missed
    interval: 1m
    input_series:
      - {series: 'stemfleet_autoscale_backlog_readable{job="a"}', values: 1x15 stale}
    promql_expr_test:
      - eval_time: 20m
        expr: &ScalerAbsent count without (alertstate, severity) (ALERTS{alertstate="firing", alertname="StemfleetScalerAbsent"})
        exp_samples: []
      - eval_time: 30m
        expr: *ScalerAbsent
        exp_samples:
          - {labels: '{alertname="StemfleetScalerAbsent"}', value: 1}

  - name: one failed reading passes, and lasting ones do not
    interval: 1m
    input_series:
      - {series: 'stemfleet_autoscale_errors_total{job="a", source="aws"}', values: 0x5 1x25}
      - {series: 'stemfleet_autoscale_errors_total{job="a", source="kafka"}', values: 0+4x30}
    promql_expr_test:
      - eval_time: 8m
        expr: &ScalerFailing count without (alertstate, severity) (ALERTS{alertstate="firing", alertname="StemfleetScalerFailing"})
        exp_samples: []
      - eval_time: 17m
        expr: *ScalerFailing
        exp_samples:
          - {labels: '{alertname="StemfleetScalerFailing", job="a", source="kafka"}', value: 1}

  - name: a lane that Kafka holds back is named
    interval: 1m
    input_series:
      - {series: 'stemfleet_autoscale_queue_limited{job="a", lane="bulk"}', values: 1x40}
      - {series: 'stemfleet_autoscale_queue_limited{job="a", lane="ordinary"}', values: 0x40}
    promql_expr_test:
      - eval_time: 20m
        expr: &QueueLimited count without (alertstate, severity) (ALERTS{alertstate="firing", alertname="StemfleetQueueLimited"})
        exp_samples: []
      - eval_time: 35m
        expr: *QueueLimited
        exp_samples:
          - {labels: '{alertname="StemfleetQueueLimited", job="a", lane="bulk"}', value: 1}

  - name: one recovered request is enough
    interval: 1m
    input_series:
      - {series: 'stemfleet_requests_recovered_total{job="a"}', values: 0x10 1x30}
    promql_expr_test:
      - eval_time: 10m
        expr: &Recovered count without (alertstate, severity) (ALERTS{alertstate="firing", alertname="StemfleetRequestsRecovered"})
        exp_samples: []
      - eval_time: 12m
        expr: *Recovered
        exp_samples:
          - {labels: '{alertname="StemfleetRequestsRecovered", job="a"}', value: 1}

  - name: one expired request is enough
    interval: 1m
    input_series:
      - {series: 'stemfleet_requests_expired_total{job="a"}', values: 0x10 1x30}
    promql_expr_test:
      - eval_time: 10m
        expr: &Expired count without (alertstate, severity) (ALERTS{alertstate="firing", alertname="StemfleetRequestsExpired"})
        exp_samples: []
      - eval_time: 12m
        expr: *Expired
        exp_samples:
          - {labels: '{alertname="StemfleetRequestsExpired", job="a"}', value: 1}

  - name: a fast path that stays off
    interval: 1m
    input_series:
      - {series: 'stemfleet_fast_path_failures{job="a", device="cuda:0", path="lane-streams"}', values: 0x10 1x30}
      - {series: 'stemfleet_fast_path_failures{job="a", device="cuda:0", path="packed-lstm"}', values: 0x40}
    promql_expr_test:
      - eval_time: 20m
        expr: &PathOff count without (alertstate, severity) (ALERTS{alertstate="firing", alertname="StemfleetFastPathOff"})
        exp_samples: []
      - eval_time: 30m
        expr: *PathOff
        exp_samples:
          - {labels: '{alertname="StemfleetFastPathOff", job="a", path="lane-streams"}', value: 1}
