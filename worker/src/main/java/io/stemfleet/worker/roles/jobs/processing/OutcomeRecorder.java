package io.stemfleet.worker.roles.jobs.processing;

import io.stemfleet.audio.JobFailure;
import io.stemfleet.common.Clock;
import io.stemfleet.worker.shared.state.FleetState;
import io.stemfleet.worker.shared.state.JobLedger;
import io.stemfleet.worker.shared.state.StoredOutcome;
import jakarta.inject.Singleton;

/** Puts an outcome on record in S3. When a method returns, the state and the job's output agree with the outcome returned. */
@Singleton
final class OutcomeRecorder {
    private final FleetState state;
    private final OutputFinalizer finalizer;
    private final JobMetrics metrics;
    private final Clock clock;

    OutcomeRecorder(FleetState state, OutputFinalizer finalizer, JobMetrics metrics, Clock clock) {
        this.clock = clock;
        this.state = state;
        this.finalizer = finalizer;
        this.metrics = metrics;
    }

    /** Stores the proposal unless another worker has stored an outcome first. Returns whichever is stored. */
    StoredOutcome storeAndFinalize(JobContext job, StoredOutcome proposal) {
        StoredOutcome stored = state.of(job.tenant())
                .ledger(job.id(), job.stopSignal())
                .storeOutcome(proposal.finishedAt(clock.now()));
        boolean isNew = stored.cameFrom(proposal);
        if (isNew) {
            metrics.countOutcome(stored);
        }
        finalizer.finish(job, stored, isNew);
        return stored;
    }

    /** The worker that stored the outcome may have died before it finished the output, so that is done again. */
    StoredOutcome prepareReplay(JobContext job, StoredOutcome stored) {
        metrics.countReplay();
        finalizer.finish(job, stored, false);
        return stored;
    }

    StoredOutcome storeRejection(JobContext job, JobFailure reason) {
        StoredOutcome stored = JobLedger.storeRejection(state.store(job.stopSignal()), job.rejection(reason));
        metrics.countRejection(stored);
        return stored;
    }
}
