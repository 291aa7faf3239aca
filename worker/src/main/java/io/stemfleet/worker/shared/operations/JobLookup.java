package io.stemfleet.worker.shared.operations;

import static java.util.Objects.requireNonNullElse;

import com.fasterxml.jackson.databind.node.ObjectNode;
import io.stemfleet.audio.JobFailure;
import io.stemfleet.common.Json;
import io.stemfleet.common.StopSignal;
import io.stemfleet.common.Threads;
import io.stemfleet.protocol.ErrorCode;
import io.stemfleet.protocol.Event;
import io.stemfleet.protocol.S3Location;
import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.protocol.internal.UncheckedRequest;
import io.stemfleet.worker.shared.config.StorageConfig;
import io.stemfleet.worker.shared.s3.ObjectStore;
import io.stemfleet.worker.shared.state.FleetState;
import io.stemfleet.worker.shared.state.JobIndex;
import io.stemfleet.worker.shared.state.JobKey;
import io.stemfleet.worker.shared.state.JobLedger;
import io.stemfleet.worker.shared.state.JobOutputs;
import io.stemfleet.worker.shared.state.StoredOutcome;
import io.stemfleet.worker.shared.state.Submissions;
import io.stemfleet.worker.shared.state.TenantState;
import java.util.Comparator;
import java.util.List;
import java.util.NavigableSet;
import java.util.Optional;
import java.util.function.Supplier;
import java.util.stream.Stream;

/** Finds out where jobs stand, from the state in S3. */
public record JobLookup(TenantState state, JobOutputs outputs) {
    public static JobLookup inS3(ObjectStore store, StorageConfig storage, Tenant tenant) {
        return new JobLookup(FleetState.inS3(store, storage).of(tenant), new JobOutputs(store, storage).of(tenant));
    }

    /** The queue is searched only if the job is unknown, or if another run may follow its latest one. */
    public JobStatus ofId(String id, Supplier<NavigableSet<Integer>> queuedRuns) {
        JobStatus before = fromState(id);
        if (!before.mayHaveQueuedRun()) {
            return before;
        }
        NavigableSet<Integer> runs = queuedRuns.get();
        // A worker may have taken the request during the search.
        JobStatus status = fromState(id);
        Integer next = runs.higher(status.phase() == JobStatus.Phase.UNKNOWN ? -1 : status.retry());
        return next != null && status.mayHaveQueuedRun() ? status.in(JobStatus.Phase.QUEUED, next) : status;
    }

    /** As {@link #ofId}, but it knows a queued job from its {@link Submissions}, so its cost does not depend on the queue. */
    public JobStatus ofSubmitted(String id) {
        JobStatus status = fromState(id);
        if (status.hasStems() || status.phase() == JobStatus.Phase.PURGED) {
            return status;
        }
        Submissions submissions = state.submissions(id);
        Submissions.Latest latest = submissions.latest().orElse(null);
        boolean isKnown = status.phase() != JobStatus.Phase.UNKNOWN;
        if (latest == null || (isKnown && latest.retry() < status.retry())) {
            return status;
        }
        if (isKnown && latest.retry() == status.retry()) {
            return latest.isCancelled() && !status.hasEnded()
                    ? status.in(JobStatus.Phase.CANCELLED, status.retry())
                    : status;
        }
        // The run may have ended before an earlier one began, or have been rejected under an id of its own.
        Optional<ObjectNode> outcome = state.ledger(id, StopSignal.NONE)
                .outcome(latest.retry())
                .or(() -> submissions.rejectionOf(latest.sent()))
                .map(stored -> stored.event().put("id", id).<ObjectNode>without("requestedId"));
        JobStatus.Phase waiting = latest.isCancelled() || submissions.isCancelledWithItsBatch(latest.sent())
                ? JobStatus.Phase.CANCELLED
                : JobStatus.Phase.QUEUED;
        return new JobStatus(
                id,
                latest.retry(),
                outcome.isPresent() ? JobStatus.Phase.FINISHED : waiting,
                new UncheckedRequest(latest.sent().request()).asset(),
                outcome);
    }

    /** Returns the jobs that a worker has taken. The one whose latest run was sent last comes first. */
    public List<JobStatus> ofAsset(String asset) {
        List<String> ids = state.index(StopSignal.NONE).find(JobKey.asset(asset)).stream()
                .sorted(Comparator.comparing((JobIndex.Entry entry) -> requireNonNullElse(entry.sent(), 0L))
                        .reversed())
                .map(JobIndex.Entry::id)
                .distinct()
                .toList();
        return Threads.map(ids, this::fromState).stream()
                .map(job -> new JobStatus(job.id(), job.retry(), job.phase(), Optional.of(asset), job.outcome()))
                .toList();
    }

    private JobStatus fromState(String id) {
        JobStatus status = state.ledger(id, StopSignal.NONE)
                .state()
                .map(job -> ofLatestRun(id, job))
                .orElseGet(() -> afterExpiry(id));
        if (state.purgeMarkers(StopSignal.NONE).covers(JobKey.id(id))) {
            return status.in(JobStatus.Phase.PURGED, status.retry());
        }
        boolean lacksFiles = status.outcome()
                .filter(event -> event.has("stems"))
                .filter(event ->
                        outputs.lacksFiles(Json.MAPPER.convertValue(event, Event.Completed.class), StopSignal.NONE))
                .isPresent();
        return lacksFiles ? status.in(JobStatus.Phase.DELETED, status.retry()) : status;
    }

    private static JobStatus ofLatestRun(String id, JobLedger.JobState job) {
        JobStatus status = new JobStatus(
                id,
                job.retry(),
                job.outcome().isPresent() ? JobStatus.Phase.FINISHED : JobStatus.Phase.RUNNING,
                new UncheckedRequest(job.work()).asset(),
                job.outcome().map(StoredOutcome::event));
        return job.removal().isPresent() ? status.in(JobStatus.Phase.DELETED, job.retry()) : status;
    }

    /** A manifest outlives the job's state. */
    private JobStatus afterExpiry(String id) {
        return Stream.concat(
                        state.index(StopSignal.NONE).find(JobKey.id(id)).stream()
                                .map(JobIndex.Entry::output),
                        Stream.of(outputs.defaultPrefix(id)))
                .flatMap(output -> manifestIfReadable(id, output))
                .findFirst()
                .map(manifest -> new JobStatus(
                        id,
                        manifest.retry(),
                        JobStatus.Phase.FINISHED,
                        Optional.ofNullable(manifest.asset()),
                        Optional.of(Json.MAPPER.valueToTree(manifest))))
                .or(() -> state.ledger(id, StopSignal.NONE)
                        .lateRemoval()
                        .map(removal -> new JobStatus(
                                id,
                                removal.retry(),
                                JobStatus.Phase.DELETED,
                                Optional.ofNullable(removal.asset()),
                                Optional.empty())))
                .orElse(new JobStatus(id, 0, JobStatus.Phase.UNKNOWN, Optional.empty(), Optional.empty()));
    }

    /** Whoever asks for a status may have permission for the state alone. */
    private Stream<Event.Completed> manifestIfReadable(String id, S3Location output) {
        try {
            return outputs.readManifest(id, output, StopSignal.NONE).stream();
        } catch (JobFailure e) {
            if (e.code() != ErrorCode.ACCESS_DENIED) {
                throw e;
            }
            return Stream.empty();
        }
    }
}
