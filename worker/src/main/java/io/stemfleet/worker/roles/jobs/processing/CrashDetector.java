package io.stemfleet.worker.roles.jobs.processing;

import io.stemfleet.common.Clock;
import io.stemfleet.common.StoppedException;
import io.stemfleet.worker.roles.jobs.supervision.Drainer;
import io.stemfleet.worker.shared.config.QueueConfig;
import io.stemfleet.worker.shared.state.AttemptHistory;
import io.stemfleet.worker.shared.state.FleetState;
import io.stemfleet.worker.shared.state.JobLedger;
import jakarta.inject.Singleton;
import java.time.Duration;
import java.util.Optional;

/**
 * Finds out why a redelivered job has an unfinished attempt. Either its worker has crashed, or that worker has only lost its
 * lease and is still running the job, in which case it writes {@link AttemptHeartbeats}.
 */
@Singleton
final class CrashDetector {
    /** We count polls and not time, so that an outage of S3, which also silences the heartbeats, does not look like a crash. */
    private static final int POLLS_PER_LEASE = 10;

    private final FleetState state;
    private final Drainer drainer;
    private final Duration pollInterval;
    private final Clock clock;

    CrashDetector(FleetState state, Drainer drainer, QueueConfig queue, Clock clock) {
        this.state = state;
        this.drainer = drainer;
        this.pollInterval = queue.lease().dividedBy(POLLS_PER_LEASE);
        this.clock = clock;
    }

    /**
     * Waits until the run has an outcome, its latest attempt has ended, or that attempt has been silent for one lease time.
     * Meanwhile the slot keeps the lease, so it can take the job over if the other worker dies after all.
     */
    void awaitEndOfLatestAttempt(JobContext job, AttemptHistory history) {
        JobLedger ledger = state.of(job.tenant()).ledger(job.id(), job.stopSignal());
        Optional<AttemptHistory.Marker> lastSign =
                history.lastSignOfLife(job.record().submission());
        for (int silentPolls = 0; lastSign.isPresent() && silentPolls < POLLS_PER_LEASE; ) {
            clock.sleep(pollInterval, () -> checkStop(job));
            if (ledger.outcome(job.request().retry()).isPresent()) {
                return;
            }
            Optional<AttemptHistory.Marker> sign = ledger.attempts(job.request().retry())
                    .lastSignOfLife(job.record().submission());
            silentPolls = sign.equals(lastSign) ? silentPolls + 1 : 0;
            lastSign = sign;
        }
    }

    /** Waiting is not worth a worker's grace time, and without the lease it is another slot's turn to wait. */
    private void checkStop(JobContext job) {
        job.stopSignal().check();
        if (drainer.isDraining() || job.record().isLeaseLost()) {
            throw new StoppedException(StoppedException.Reason.HANDED_BACK);
        }
    }
}
