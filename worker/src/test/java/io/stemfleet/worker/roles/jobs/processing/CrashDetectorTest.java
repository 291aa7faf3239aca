package io.stemfleet.worker.roles.jobs.processing;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.opentelemetry.api.OpenTelemetry;
import io.stemfleet.audio.JobFailure;
import io.stemfleet.common.StopSignal;
import io.stemfleet.common.StoppedException;
import io.stemfleet.protocol.ErrorCode;
import io.stemfleet.protocol.Lane;
import io.stemfleet.protocol.Request;
import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.protocol.internal.records.ParsedRequest;
import io.stemfleet.worker.roles.jobs.supervision.Drainer;
import io.stemfleet.worker.shared.config.Settings;
import io.stemfleet.worker.shared.kafka.RequestRecord;
import io.stemfleet.worker.shared.state.AttemptHistory.AttemptStatus;
import io.stemfleet.worker.shared.state.JobLedger;
import io.stemfleet.worker.testing.InMemoryStateStore;
import io.stemfleet.worker.testing.TestClock;
import java.time.Duration;
import java.util.Map;
import java.util.function.Consumer;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.junit.jupiter.api.Test;

/** The lease time is 30 seconds. Another worker has started an attempt at the record that we have just been given. */
class CrashDetectorTest {
    private final Settings settings = Settings.of(Map.of());
    private final TestClock clock = new TestClock();
    private final InMemoryStateStore store = new InMemoryStateStore(clock);
    private final JobLedger ledger = new JobLedger(store, Tenant.NONE, "song");
    private final Drainer drainer = new Drainer(settings.worker(), clock);
    private final RequestRecord record =
            new RequestRecord(new ConsumerRecord<>("requests", 0, 7, null, new byte[0]), Lane.ORDINARY);
    private final String attempt = ledger.startAttempt(0, record.submission(), 0, AttemptStatus.STARTED)
            .orElseThrow();

    @Test
    void anAttemptThatIsSilentForOneLeaseHasCrashed() {
        assertThat(secondsWaited(job -> {})).isEqualTo(30);
    }

    @Test
    void heartbeatsKeepUsWaitingUntilOneLeaseAfterTheLast() {
        assertThat(secondsWaited(job -> {
                    if (now() % 15 == 0 && now() <= 600) {
                        ledger.recordAttempt(0, record.submission(), attempt, AttemptStatus.ALIVE);
                    }
                }))
                .isEqualTo(630);
    }

    @Test
    void anOutcomeEndsTheWait() {
        assertThat(secondsWaited(job -> {
                    if (now() == 6) {
                        ledger.storeOutcome(
                                job.failedOutcome(new JobFailure(ErrorCode.INPUT_DAMAGED, "cut off"), null));
                    }
                }))
                .isEqualTo(6);
    }

    @Test
    void aHandBackEndsTheWait() {
        assertThat(secondsWaited(
                        job -> ledger.recordAttempt(0, record.submission(), attempt, AttemptStatus.HANDED_BACK)))
                .isEqualTo(3);
    }

    @Test
    void aCrashThatALaterAttemptHasFollowedIsNotWaitedForAgain() {
        clock.advance(Duration.ofMinutes(1));
        String later = ledger.startAttempt(0, record.submission(), 1, AttemptStatus.STARTED_IN_ISOLATION)
                .orElseThrow();
        ledger.recordAttempt(0, record.submission(), later, AttemptStatus.HANDED_BACK);

        assertThat(secondsWaited(job -> {})).isZero();
    }

    @Test
    void aDrainingWorkerHandsTheRecordBackInsteadOfWaiting() {
        drainer.drain(() -> true);

        assertThatThrownBy(() -> secondsWaited(job -> {})).isInstanceOf(StoppedException.class);
    }

    private long now() {
        return clock.elapsed().toSeconds();
    }

    /** The other worker acts whenever the stop signal is checked, which is before and after each sleep. */
    private long secondsWaited(Consumer<JobContext> otherWorker) {
        long start = now();
        JobContext quiet = context(StopSignal.NONE);
        new CrashDetector(stop -> store, drainer, settings.queue(), clock)
                .awaitEndOfLatestAttempt(context(() -> otherWorker.accept(quiet)), ledger.attempts(0));
        return now() - start;
    }

    private JobContext context(StopSignal stop) {
        ParsedRequest request = new ParsedRequest.Valid(
                Request.of("s3://bucket/song").id("song").build());
        return new JobContext(
                "song", record, request, new JobTrace(OpenTelemetry.noop().getTracer("test"), record, "song"), stop);
    }
}
