package io.stemfleet.worker.shared.batches;

import com.fasterxml.jackson.databind.node.ObjectNode;
import io.stemfleet.common.Json;
import io.stemfleet.protocol.internal.RejectionIds;
import java.util.Optional;
import java.util.function.Consumer;

/** Lists the jobs that a tracker has counted, by reading their messages again. It holds none of them in memory. */
public final class TrackedJobs {
    private final BatchTracker tracker;
    private final BatchJobs jobs;
    private final Consumer<TrackedJob> action;
    private long remaining;

    private TrackedJobs(BatchTracker tracker, Consumer<TrackedJob> action) {
        this.tracker = tracker;
        this.jobs = tracker.jobs();
        this.action = action;
        this.remaining = jobs.counts().values().stream()
                .mapToLong(batch -> batch.count(state -> true))
                .sum();
    }

    /** Passes on the jobs that have an outcome, in the order of those, and then the others. Call it once for a tracker. */
    public static void forEach(BatchTracker tracker, Consumer<TrackedJob> action) {
        TrackedJobs listing = new TrackedJobs(tracker, action);
        tracker.readOutcomesAgain(
                event -> listing.jobs.counts().keySet().forEach(batch -> listing.visit(batch, event)));
        if (listing.remaining > 0) {
            tracker.readRequestsAgain(listing::visit);
        }
    }

    private void visit(String batch, BatchEvent event) {
        boolean isRejection = RejectionIds.matches(event.id());
        String id = isRejection ? event.text("requestedId").orElse(event.id()) : event.id();
        RunState job = jobs.stateOf(batch, event.tenant().qualify(id)).orElse(null);
        if (job == null || !(isRejection ? isRejectionOf(job, batch, event) : isOutcomeOf(job, event))) {
            return;
        }
        ObjectNode message =
                Json.readIfValid(event.record().value(), ObjectNode.class).orElse(null);
        if (message != null && jobs.visitOnce(batch, event.tenant().qualify(id))) {
            boolean isWholeFleet = batch.equals(Grouping.WHOLE_FLEET);
            boolean isReplayed =
                    !isWholeFleet && message.has("stems") && !event.batchOfRun().equals(Optional.of(batch));
            pass(new TrackedJob(
                    event.tenant(),
                    id,
                    event.retry(),
                    job.status(),
                    isWholeFleet ? event.batchOfRun() : Optional.of(batch),
                    message,
                    isRejection,
                    isReplayed,
                    Optional.of(event.finishedAt())));
        }
    }

    private boolean isRejectionOf(RunState job, String batch, BatchEvent event) {
        return job.phase() == RunState.Phase.REJECTED
                && tracker.grouping().groupOf(event.batch()).equals(Optional.of(batch))
                && event.state().filter(failure -> failure.code() == job.code()).isPresent();
    }

    private boolean isOutcomeOf(RunState job, BatchEvent event) {
        return jobs.stateShownBy(event).equals(Optional.of(job.superseded(false)))
                && (!job.isRemoved() || event.retry() == job.retry());
    }

    private void visit(BatchRequest found) {
        RunState job = jobs.stateOf(found.batch(), found.job()).orElse(null);
        if (job != null && jobs.visitOnce(found.batch(), found.job())) {
            int retry =
                    job.phase() == RunState.Phase.COMPLETED ? found.request().retry() : job.retry();
            pass(new TrackedJob(
                    found.record().tenant(),
                    found.id(),
                    retry,
                    job.status(),
                    found.request().batch(),
                    found.request().json(),
                    job.phase() == RunState.Phase.REJECTED,
                    false,
                    Optional.empty()));
        }
    }

    private void pass(TrackedJob job) {
        remaining--;
        action.accept(job);
    }
}
