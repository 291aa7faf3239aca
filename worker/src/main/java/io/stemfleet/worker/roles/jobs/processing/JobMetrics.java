package io.stemfleet.worker.roles.jobs.processing;

import com.fasterxml.jackson.databind.JsonNode;
import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.Timer;
import io.stemfleet.audio.stems.Stage;
import io.stemfleet.common.Clock;
import io.stemfleet.protocol.Lane;
import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.worker.shared.kafka.RequestRecord;
import io.stemfleet.worker.shared.state.OutcomeStatus;
import io.stemfleet.worker.shared.state.StoredOutcome;
import jakarta.inject.Singleton;
import java.time.Duration;
import java.util.Arrays;
import java.util.Locale;
import java.util.stream.LongStream;
import java.util.stream.Stream;

/** The counters and histograms of jobs on {@code /q/metrics}. */
@Singleton
final class JobMetrics {
    private static final String JOBS = "stemfleet.jobs";
    private static final String REJECTED = "rejected";

    private final Duration[] buckets = LongStream.of(1, 5, 15, 60, 300, 900, 3600, 21_600, 86_400)
            .mapToObj(Duration::ofSeconds)
            .toArray(Duration[]::new);
    private final MeterRegistry meters;
    private final Clock clock;
    private final Counter audioSeconds;
    private final Counter replays;
    private final Counter transientFaults;
    private final Counter handBacks;
    private final Counter stateErrors;

    /** Registers each series at 0. Prometheus's {@code rate()} would miss the first event of one that appeared with it. */
    JobMetrics(MeterRegistry meters, Clock clock) {
        this.meters = meters;
        this.clock = clock;
        this.audioSeconds = meters.counter("stemfleet.audio.seconds");
        this.replays = meters.counter("stemfleet.replays");
        this.transientFaults = meters.counter("stemfleet.faults");
        this.handBacks = meters.counter("stemfleet.handbacks");
        this.stateErrors = meters.counter("stemfleet.state.errors");
        Stream.of(OutcomeStatus.COMPLETED, OutcomeStatus.FAILED, OutcomeStatus.CANCELLED, REJECTED)
                .forEach(outcome -> meters.counter(JOBS, "outcome", outcome.toString()));
        Arrays.stream(Lane.values()).forEach(this::queueWaitTimer);
    }

    void recordQueueWait(RequestRecord record) {
        Duration wait = Duration.between(record.sent(), clock.now());
        queueWaitTimer(record.lane()).record(wait);
        // No buckets, which each worker would have for each tenant.
        meters.timer("stemfleet.tenant.wait", "tenant", record.tenant().label()).record(wait);
    }

    void countDeviceTime(Tenant tenant, double seconds) {
        meters.counter("stemfleet.tenant.device.seconds", "tenant", tenant.label())
                .increment(seconds);
    }

    Timer stageTimer(Stage stage) {
        return histogram("stemfleet.stage", "stage", stage.toString());
    }

    void countOutcome(StoredOutcome outcome) {
        count(outcome.status().toString(), outcome.event());
    }

    void countRejection(StoredOutcome rejection) {
        count(REJECTED, rejection.event());
    }

    void countReplay() {
        replays.increment();
    }

    void countTransientFault() {
        transientFaults.increment();
    }

    void countHandBack() {
        handBacks.increment();
    }

    void countStateError() {
        stateErrors.increment();
    }

    private void count(String outcome, JsonNode event) {
        meters.counter(JOBS, "outcome", outcome).increment();
        if (event.has("error")) {
            meters.counter("stemfleet.errors", "code", event.at("/error/code").asText())
                    .increment();
        }
        if (event.has("frames")) {
            audioSeconds.increment(
                    event.path("frames").asDouble() / event.path("sampleRate").asDouble());
        }
    }

    private Timer queueWaitTimer(Lane lane) {
        return histogram("stemfleet.queue.wait", "lane", lane.name().toLowerCase(Locale.ROOT));
    }

    private Timer histogram(String name, String tag, String value) {
        return Timer.builder(name)
                .tag(tag, value)
                .serviceLevelObjectives(buckets)
                .register(meters);
    }
}
