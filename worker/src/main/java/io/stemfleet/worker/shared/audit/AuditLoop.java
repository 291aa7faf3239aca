package io.stemfleet.worker.shared.audit;

import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.MeterRegistry;
import io.stemfleet.common.Clock;
import io.stemfleet.common.StoppedException;
import io.stemfleet.common.Stopwatch;
import io.stemfleet.common.Threads;
import io.stemfleet.protocol.internal.TopicReader;
import io.stemfleet.worker.shared.config.IntakeMode;
import io.stemfleet.worker.shared.config.KafkaClientConfig;
import io.stemfleet.worker.shared.config.QueueConfig;
import io.stemfleet.worker.shared.kafka.Election;
import io.stemfleet.worker.shared.kafka.TopicLayout;
import jakarta.annotation.PreDestroy;
import jakarta.inject.Singleton;
import java.time.Duration;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.apache.kafka.common.errors.AuthorizationException;
import org.jspecify.annotations.Nullable;

/**
 * Runs the {@link RequestAuditor} twice in each lease time, in one process of the fleet. Every worker and the autoscaler take part in
 * the {@link Election}.
 */
@Singleton
public final class AuditLoop implements AutoCloseable {

    private static final Duration WAIT_WITHOUT_PERMISSION = Duration.ofMinutes(10);

    private final KafkaClientConfig kafka;
    private final QueueConfig queue;
    private final RequestAuditor auditor;
    private final Counter failures;
    private final Clock clock;
    private volatile boolean closed;
    private volatile boolean forbidden;
    private volatile @Nullable Thread thread;

    AuditLoop(KafkaClientConfig kafka, QueueConfig queue, RequestAuditor auditor, MeterRegistry meters, Clock clock) {
        this.kafka = kafka;
        this.queue = queue;
        this.auditor = auditor;
        this.failures = meters.counter("stemfleet.audit.failures");
        this.clock = clock;
    }

    /** Turns receipts on before it returns, and then audits in the background. Without permission it only warns. */
    public void start(Supplier<IntakeMode> mode, Consumer<String> warnings) {
        try {
            if (auditor.enable(mode.get(), this::checkOpen)) {
                thread = Threads.start("audit", () -> run(mode, warnings));
                return;
            }
        } catch (AuthorizationException mayNotUseTheTopic) {
            // The warning below covers this too.
        }
        warnings.accept(notPermitted(
                "the topic " + TopicLayout.receiptsTopic(queue.topics()) + " is missing, or we may not use it"));
    }

    /** True if the broker has refused this process the audit. The fleet's other processes are likely to be refused too. */
    public boolean isForbidden() {
        return forbidden;
    }

    /** Waits briefly for the thread to leave the group, so that another process takes over at once. */
    @PreDestroy
    @Override
    public void close() {
        closed = true;
        Threads.awaitEnd(thread, Duration.ofSeconds(2));
    }

    private void run(Supplier<IntakeMode> mode, Consumer<String> warnings) {
        Duration interval = queue.lease().dividedBy(2);
        while (!closed) {
            try {
                auditWhileElected(mode, warnings, interval);
            } catch (AuthorizationException e) {
                failures.increment();
                forbidden = true;
                warnings.accept(notPermitted(String.valueOf(e.getMessage())));
                clock.sleep(WAIT_WITHOUT_PERMISSION);
                forbidden = false;
            } catch (RuntimeException e) {
                if (!closed) {
                    failures.increment();
                    warnings.accept("The audit of requests failed and starts again: " + kafka.redact(e.toString()));
                    clock.sleep(interval);
                }
            }
        }
    }

    private void auditWhileElected(Supplier<IntakeMode> mode, Consumer<String> warnings, Duration interval) {
        try (Election election = new Election(
                kafka, queue, TopicLayout.auditGroup(queue.topics()), TopicLayout.receiptsTopic(queue.topics()))) {
            Stopwatch sinceAudit = clock.startStopwatch();
            while (!closed) {
                if (election.isElected(TopicReader.POLL) && sinceAudit.hasReached(interval)) {
                    auditor.audit(mode.get(), warnings, this::checkOpen);
                    sinceAudit.restart();
                }
            }
        }
    }

    private void checkOpen() {
        if (closed) {
            throw new StoppedException(StoppedException.Reason.HANDED_BACK);
        }
    }

    private static String notPermitted(String cause) {
        return "This process cannot audit the requests, so one that the broker drops may go unnoticed: " + cause
                + ". 'stemfleet provision' prints what an administrator has to set up";
    }
}
