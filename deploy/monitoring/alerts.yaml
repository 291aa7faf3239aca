# Scrape /q/metrics of a fleet's workers and of its scaler under one job name.
groups:
  - name: stemfleet
    rules:
      - alert: StemfleetBacklogOld
        expr: >-
          max by (job, lane) (stemfleet_backlog_age_seconds{lane="ordinary"}) > 1800
          or max by (job, lane) (stemfleet_backlog_age_seconds{lane="bulk"}) > 86400
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: Jobs wait too long. Look for a lack of GPUs, then at the fleet's ceiling.

      - alert: StemfleetJobsFailing
        expr: >-
          sum by (job) (increase(stemfleet_jobs_total{outcome="failed"}[15m])) > 5
          and sum by (job) (rate(stemfleet_jobs_total{outcome="failed"}[15m]))
          > 0.05 * sum by (job) (rate(stemfleet_jobs_total[15m]))
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: More than one job in twenty fails. The dashboard has the error codes.

      - alert: StemfleetDeadLetters
        expr: sum by (job) (increase(stemfleet_jobs_total{outcome="rejected"}[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: A request was rejected. 'stemfleet dead-letters' shows it with the cause.

      - alert: StemfleetRequestsRecovered
        expr: sum by (job) (increase(stemfleet_requests_recovered_total[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: The broker dropped a request at its limit of deliveries, and the fleet sent it again. Look for workers that keep dying.

      - alert: StemfleetRequestsExpired
        expr: sum by (job) (increase(stemfleet_requests_expired_total[15m])) > 0
        labels: {severity: critical}
        annotations:
          summary: Kafka deleted requests before a worker had dealt with them. Submit them again, and raise the topic's retention.

      - alert: StemfleetFastPathOff
        expr: max by (job, path) (stemfleet_fast_path_failures) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: A fast path failed its check, so a model runs more slowly than it could. The worker's log has the reason.

      # A stopping worker is not ready either, for as long as it has jobs.
      - alert: StemfleetWorkerNotReady
        expr: stemfleet_ready == 0 and stemfleet_jobs_running == 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: A worker takes no work. Its /q/health/ready says what it lacks.

      - alert: StemfleetWorkerStuck
        expr: stemfleet_requirement_met{requirement!="intake"} == 0 and ignoring (requirement) stemfleet_jobs_running > 0
        for: 15m
        labels: {severity: critical}
        annotations:
          summary: A worker holds jobs, but lacks something that it needs. The label 'requirement' names it, and the log has the cause.

      - alert: StemfleetEncoderBroken
        expr: increase(stemfleet_encoder_fallbacks_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: A host's FFmpeg has broken, so a slower one encodes in its place. The worker's log has the reason.

      - alert: StemfleetStateErrors
        expr: sum by (job) (increase(stemfleet_state_errors_total[10m])) > 0
        for: 20m
        labels: {severity: critical}
        annotations:
          summary: A job's state in S3 cannot be read or written, so the job cannot end. The workers' logs name the job.

      - alert: StemfleetAuditFailing
        expr: sum by (job) (increase(stemfleet_audit_failures_total[15m])) > 0
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: The audit keeps failing, so dropped and postponed requests may not be sent again. The log has the cause.

      - alert: StemfleetDispatchFailing
        expr: sum by (job) (increase(stemfleet_dispatch_failures_total[5m])) > 0
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: The dispatcher keeps failing, so tenants' jobs may not start. The workers' log has the cause.

      - alert: StemfleetScalerAbsent
        expr: absent(stemfleet_autoscale_backlog_readable)
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: No scaler is scraped. The fleet keeps its size, and nothing watches the backlog.

      - alert: StemfleetScalerFailing
        expr: sum by (job, source) (increase(stemfleet_autoscale_errors_total[5m])) > 0
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: The scaler cannot reach Kafka or AWS, so the fleet keeps its size. Its log has the cause.

      - alert: StemfleetQueueLimited
        expr: max by (job, lane) (stemfleet_autoscale_queue_limited) == 1
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: A lane needs more workers than Kafka admits. Give it more shards, or partitions.
