package io.stemfleet.worker.roles.jobs.processing;

import static java.util.Objects.requireNonNull;

import io.stemfleet.protocol.Event;
import io.stemfleet.protocol.internal.records.Deletion;
import io.stemfleet.worker.shared.kafka.KafkaPublisher;
import io.stemfleet.worker.shared.state.FleetState;
import io.stemfleet.worker.shared.state.JobOutputs;
import io.stemfleet.worker.shared.state.StoredOutcome;
import jakarta.inject.Provider;
import jakarta.inject.Singleton;
import java.util.Set;

/** Lets a higher {@code retry} make a completed job's files again, if something other than the fleet has deleted any of them. */
@Singleton
final class ExpiredFiles {
    private final FleetState state;
    private final JobOutputs outputs;
    private final OutputFinalizer finalizer;
    private final Provider<KafkaPublisher> kafka;

    ExpiredFiles(FleetState state, JobOutputs outputs, OutputFinalizer finalizer, Provider<KafkaPublisher> kafka) {
        this.state = state;
        this.outputs = outputs;
        this.finalizer = finalizer;
        this.kafka = kafka;
    }

    /** Returns true if the outcome's run now counts as deleted, so that the job can be claimed again. */
    boolean discardIfIncomplete(JobContext job, StoredOutcome outcome) {
        if (!outcome.hasStems() || job.request().retry() <= outcome.retry()) {
            return false;
        }
        Event.Completed completed = outcome.completed().orElseThrow();
        if (!outputs.lacksFiles(completed, job.stopSignal())) {
            return false;
        }
        Deletion deletion = Deletion.of(
                job.tenant(),
                job.id(),
                outcome.retry(),
                Deletion.Status.DELETED,
                job.request().asset(),
                JobOutputs.filesAndManifestOf(completed));
        // The record comes last, because a worker that finds it repeats none of these steps.
        outputs.deleteRun(
                completed.output(), outcome.retry(), Set.of(requireNonNull(outcome.attempt())), finalizer.eraser(job));
        kafka.get().publishDeletion(deletion, job.stopSignal());
        state.of(job.tenant()).ledger(job.id(), job.stopSignal()).recordRemoval(deletion);
        return true;
    }
}
