package io.stemfleet.worker.roles.jobs.processing;

import io.stemfleet.audio.JobFailure;
import io.stemfleet.common.Clock;
import io.stemfleet.common.StoppedException;
import io.stemfleet.common.Threads;
import io.stemfleet.worker.shared.config.QueueConfig;
import io.stemfleet.worker.shared.state.AttemptHistory.AttemptStatus;
import io.stemfleet.worker.shared.state.FleetState;
import jakarta.annotation.PreDestroy;
import jakarta.inject.Singleton;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Supplier;
import org.jboss.logging.Logger;

/**
 * Shows in S3 that an attempt is still running when Kafka no longer can. A broker's restart, or a rebalance, takes the lease
 * from a healthy worker. The worker that gets the record next sees these heartbeats, and waits instead of running the job too.
 */
@Singleton
public final class AttemptHeartbeats implements AutoCloseable {
    private static final Logger LOG = Logger.getLogger(AttemptHeartbeats.class);

    /** A lost lease is noticed within a third of the lease time, so the first heartbeat comes within half of it. */
    private static final int BEATS_PER_LEASE = 6;

    private final FleetState state;
    private final Duration interval;
    private final Clock clock;
    private final Map<String, JobContext> attempts = new ConcurrentHashMap<>();
    private volatile boolean closed;

    AttemptHeartbeats(FleetState state, QueueConfig queue, Clock clock) {
        this.state = state;
        this.interval = queue.lease().dividedBy(BEATS_PER_LEASE);
        this.clock = clock;
    }

    public void start() {
        Threads.start("attempt-heartbeats", () -> {
            while (!closed) {
                beat();
                clock.sleep(interval);
            }
        });
    }

    @PreDestroy
    @Override
    public void close() {
        closed = true;
    }

    <T> T during(JobContext job, String attemptName, Supplier<T> work) {
        attempts.put(attemptName, job);
        try {
            return work.get();
        } finally {
            attempts.remove(attemptName);
        }
    }

    /** Each heartbeat has its own thread, so that a slow one delays no other. */
    void beat() {
        attempts.forEach((name, job) -> {
            if (job.record().isLeaseInDoubt()) {
                Threads.start("attempt-heartbeat", () -> write(job, name));
            }
        });
    }

    private void write(JobContext job, String attemptName) {
        try {
            state.of(job.tenant())
                    .ledger(job.id(), clock.stopAfter(interval))
                    .recordAttempt(job.request().retry(), job.record().submission(), attemptName, AttemptStatus.ALIVE);
        } catch (JobFailure | StoppedException e) {
            LOG.debug("A heartbeat was not written", e);
        }
    }
}
