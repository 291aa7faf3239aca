package io.stemfleet.worker.roles.jobs.processing;

import io.stemfleet.audio.JobFailure;
import io.stemfleet.common.Text;
import io.stemfleet.protocol.ErrorCode;
import io.stemfleet.protocol.Request;
import io.stemfleet.worker.shared.models.ModelLibrary;
import io.stemfleet.worker.shared.state.FleetState;
import io.stemfleet.worker.shared.state.JobKey;
import io.stemfleet.worker.shared.state.PurgeMarkers;
import io.stemfleet.worker.shared.state.StoredOutcome;
import jakarta.inject.Singleton;
import java.util.Optional;

/** Decides whether a stored outcome still answers a request. */
@Singleton
final class ReplayCheck {
    private final FleetState state;
    private final InputChangeDetector inputChanges;
    private final OutputFinalizer finalizer;
    private final ModelLibrary models;

    ReplayCheck(FleetState state, InputChangeDetector inputChanges, OutputFinalizer finalizer, ModelLibrary models) {
        this.state = state;
        this.inputChanges = inputChanges;
        this.finalizer = finalizer;
        this.models = models;
    }

    static JobFailure purged() {
        return new JobFailure(
                ErrorCode.PURGED, "this job, its input or its asset has been purged, and may have no stems");
    }

    /** Says why a run whose files have been removed cannot be replayed. */
    JobFailure objectionToRemoved(JobContext job, Request request, int latestRetry) {
        if (state.of(job.tenant()).purgeMarkers(job.stopSignal()).covers(request)) {
            finalizer.deleteFiles(job);
            return purged();
        }
        return new JobFailure(
                ErrorCode.DELETED,
                "the files of the job %s have been deleted; to make them again, send it with a retry above %d"
                        .formatted(Text.quote(request.id()), latestRetry));
    }

    /** Stems are not replayed if they have been purged, or were made with another overlap or from an input that has changed since. */
    Optional<JobFailure> objection(JobContext job, Request request, StoredOutcome outcome, boolean mayReadInput) {
        if (!outcome.hasStems()) {
            return Optional.empty();
        }
        PurgeMarkers purges = state.of(job.tenant()).purgeMarkers(job.stopSignal());
        if (purges.covers(request)
                || purges.covers(
                        JobKey.content(outcome.event().path("inputSha256").asText()))) {
            finalizer.deleteFiles(job);
            return Optional.of(purged());
        }
        if (differsInOverlap(job, request, outcome)) {
            return Optional.of(new JobFailure(
                    ErrorCode.ID_CONFLICT,
                    "the id %s is in use for other work: it differs in overlap".formatted(Text.quote(request.id()))));
        }
        if (mayReadInput && inputChanges.hasChanged(job, request, outcome)) {
            return Optional.of(new JobFailure(
                    ErrorCode.INPUT_CHANGED,
                    "%s has changed since the job %s separated it; send it with a new id, or with inputVersion and no id"
                            .formatted(request.input(), Text.quote(request.id()))));
        }
        return Optional.empty();
    }

    /** Stored work does not tell an overlap of 0.25 from none. They are the same only if the model has no overlap of its own. */
    private boolean differsInOverlap(JobContext job, Request request, StoredOutcome outcome) {
        boolean wasSet = outcome.request() != null && outcome.request().has("overlap");
        return wasSet != request.overlapIsSet()
                && models.hasOwnOverlap(outcome.event().path("model").asText(), job.stopSignal())
                        .orElse(request.overlapIsSet()
                                && outcome.event().path("overlap").asDouble() != request.overlap());
    }
}
