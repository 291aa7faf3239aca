package io.stemfleet.worker.roles.jobs.processing;

import static java.util.Objects.requireNonNullElse;

import io.opentelemetry.api.OpenTelemetry;
import io.opentelemetry.api.trace.Tracer;
import io.stemfleet.audio.JobFailure;
import io.stemfleet.common.StopSignal;
import io.stemfleet.common.StoppedException;
import io.stemfleet.protocol.internal.MessageReader;
import io.stemfleet.protocol.internal.RejectionIds;
import io.stemfleet.protocol.internal.records.ParsedRequest;
import io.stemfleet.worker.roles.jobs.intake.Disposition;
import io.stemfleet.worker.roles.jobs.intake.RequestHandler;
import io.stemfleet.worker.roles.jobs.supervision.Drainer;
import io.stemfleet.worker.roles.jobs.supervision.RunningJobs;
import io.stemfleet.worker.roles.jobs.supervision.StallDetector;
import io.stemfleet.worker.shared.config.LimitsConfig;
import io.stemfleet.worker.shared.kafka.RequestRecord;
import jakarta.inject.Singleton;
import org.jboss.logging.Logger;
import org.jboss.logging.MDC;

/** Sets up what {@link JobProcessor} needs for one record, and turns whatever that throws into a disposition. */
@Singleton
public final class JobScope implements RequestHandler {
    private static final Logger LOG = Logger.getLogger(JobScope.class);

    private final JobProcessor processor;
    private final RunningJobs runningJobs;
    private final StallDetector stalls;
    private final Drainer drainer;
    private final JobMetrics metrics;
    private final Tracer tracer;
    private final MessageReader reader;

    JobScope(
            JobProcessor processor,
            RunningJobs runningJobs,
            StallDetector stalls,
            Drainer drainer,
            JobMetrics metrics,
            OpenTelemetry telemetry,
            LimitsConfig limits) {
        this.processor = processor;
        this.runningJobs = runningJobs;
        this.stalls = stalls;
        this.drainer = drainer;
        this.metrics = metrics;
        this.tracer = telemetry.getTracer("stemfleet");
        this.reader = limits.messageReader();
    }

    @Override
    public Disposition handle(RequestRecord record) {
        ParsedRequest request = ParsedRequest.read(record.value(), reader);
        String id = requireNonNullElse(request.id(), RejectionIds.of(record.position()));
        RunningJobs.JobKey key = new RunningJobs.JobKey(record.tenant().qualify(id), request.retry(), request.work());
        if (!runningJobs.add(key, record)) {
            return Disposition.POSTPONE;
        }
        try {
            return process(record, request, id);
        } finally {
            runningJobs.remove(key, record);
        }
    }

    private Disposition process(RequestRecord record, ParsedRequest request, String id) {
        MDC.put("jobId", id);
        if (!record.tenant().isNone()) {
            MDC.put("tenant", record.tenant().name());
        }
        try (StallDetector.Heartbeat heartbeat = stalls.watch(record.lane());
                JobTrace trace = new JobTrace(tracer, record, id)) {
            StopSignal stop = () -> {
                heartbeat.beat();
                drainer.checkHandBack();
            };
            return processor.process(new JobContext(id, record, request, trace, stop));
        } catch (StoppedException handedBack) {
            LOG.info("Handed the job back");
            metrics.countHandBack();
            return Disposition.HAND_BACK;
        } catch (RuntimeException e) {
            // The state could not be read or written. No outcome may be published without it, so the request stays
            // queued.
            LOG.error(
                    "The job goes back to the queue: "
                            + JobFailure.of(e).problem().message(),
                    e instanceof JobFailure ? null : e);
            metrics.countStateError();
            return Disposition.POSTPONE;
        } finally {
            MDC.remove("jobId");
            MDC.remove("tenant");
        }
    }
}
