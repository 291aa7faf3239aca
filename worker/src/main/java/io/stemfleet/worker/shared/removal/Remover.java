package io.stemfleet.worker.shared.removal;

import static java.util.Objects.requireNonNull;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import io.stemfleet.audio.JobFailure;
import io.stemfleet.common.ParallelTasks;
import io.stemfleet.common.StopSignal;
import io.stemfleet.protocol.Cancellation;
import io.stemfleet.protocol.S3Location;
import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.protocol.internal.records.Deletion;
import io.stemfleet.worker.shared.batches.TrackedJob;
import io.stemfleet.worker.shared.config.StorageConfig;
import io.stemfleet.worker.shared.s3.ObjectStore;
import io.stemfleet.worker.shared.state.FleetState;
import io.stemfleet.worker.shared.state.JobKey;
import io.stemfleet.worker.shared.state.JobOutputs;
import io.stemfleet.worker.shared.state.PurgeMarkers;
import io.stemfleet.worker.shared.state.TenantState;
import java.io.UncheckedIOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Consumer;

/**
 * Purges or deletes the jobs of some targets. A purge writes a target's markers before it deletes anything, so that no duplicate can
 * make the stems again. A step that fails is reported, and stops no other.
 */
public final class Remover {
    /**
     * What kind of removal it is.
     *
     * @param isPurge whether the targets are banned too
     * @param mustExist whether a target without jobs is a problem, and gets no marker
     */
    public record Options(boolean isPurge, boolean isDryRun, boolean mustExist) {}

    /** Several threads call it. */
    public interface Listener {
        /** The job has no outcome yet. Cancelling only saves time, because a job that runs to its end deletes its own files. */
        void cancel(Cancellation cancellation);

        /** All of a job's files are gone, or would be after a real run. */
        void removed(Deletion deletion);

        /** The index lacks the jobs of earlier releases, and that has cost time or may have hidden some. */
        void indexingIsDue();
    }

    /** Passes on the jobs of a batch, or throws an {@link IllegalArgumentException} that says why it cannot. */
    @FunctionalInterface
    public interface Batches {
        void forEachJob(String batch, Consumer<TrackedJob> action);
    }

    private final ObjectStore store;
    private final S3Location stateLocation;
    private final TenantState state;
    private final PurgeMarkers markers;
    private final JobFinder finder;
    private final JobEraser eraser;
    private final Options options;
    private final Listener listener;

    public Remover(StorageConfig storage, ObjectStore store, Tenant tenant, Options options, Listener listener) {
        JobOutputs outputs = new JobOutputs(store, storage).of(tenant);
        this.store = store;
        this.stateLocation = storage.stateLocation();
        this.state = FleetState.inS3(store, storage).of(tenant);
        this.markers = state.purgeMarkers(StopSignal.NONE);
        this.finder = new JobFinder(state, outputs);
        this.eraser = new JobEraser(store, state, outputs, options, listener);
        this.options = options;
        this.listener = listener;
    }

    /** Returns a report for each target, in their order. It throws only if the state cannot be reached at all. */
    public List<RemovalReport> remove(List<Target> targets, Batches batches) {
        // A store that keeps its objects in folders would walk the whole state to list its root.
        store.requireListable(stateLocation.resolve("fleets/"));
        List<Removal> removals = targets.stream().map(Removal::new).toList();
        List<Removal> indexed = removals.stream()
                .filter(removal -> removal.target().kind() != Target.Kind.BATCH)
                .toList();
        indexed.forEach(removal ->
                removal.attempt(() -> finder.keysOf(removal.target()).forEach(key -> select(key, removal))));
        if (!state.index(StopSignal.NONE).isComplete()) {
            searchEarlierJobs(indexed);
        }
        for (Removal removal : removals) {
            removal.attempt(() -> erase(removal, batches));
            if (options.mustExist()
                    && removal.report().jobs().isEmpty()
                    && removal.report().remaining().isEmpty()) {
                removal.addProblem(
                        options.isPurge() ? "it matches no job" : "it matches no job that has or is making stems");
            }
        }
        if (options.isPurge()) {
            indexed.forEach(removal -> removal.attempt(() -> findOtherJobs(removal, removals)));
        }
        return removals.stream().map(Removal::report).toList();
    }

    /** The marker comes before the search. A job does the two in the opposite order, so one always sees the other. */
    private void select(JobKey key, Removal removal) {
        if (options.mustExist()
                && finder.find(key).stream().noneMatch(job -> job.isKnown() || finder.exists(job.id()))) {
            return;
        }
        removal.attempt(() -> ban(key).ifPresent(removal::addMark));
        for (FoundJob job : finder.find(key)) {
            removal.addFound(job);
            if (key.kind() != JobKey.Kind.ID) {
                removal.attempt(() -> ban(JobKey.id(job.id())));
            }
        }
    }

    /** Earlier releases had no assets, and indexed by input. That leaves ids, which can be searched for, and contents. */
    private void searchEarlierJobs(List<Removal> removals) {
        listener.indexingIsDue();
        Map<String, List<Removal>> byId = new HashMap<>();
        for (Removal removal : removals) {
            removal.found().stream()
                    .filter(job -> !job.isKnown())
                    .forEach(job -> byId.computeIfAbsent(job.id(), first -> new ArrayList<>())
                            .add(removal));
            if (removal.target().kind() == Target.Kind.CONTENT) {
                removal.addProblem(
                        "the jobs of earlier releases are not indexed by content; run 'stemfleet index', and then this command again");
            }
        }
        try {
            if (!byId.isEmpty()) {
                finder.search(byId.keySet())
                        .forEach(job -> requireNonNull(byId.get(job.id())).forEach(removal -> removal.addFound(job)));
            }
        } catch (JobFailure | UncheckedIOException e) {
            byId.values().stream()
                    .flatMap(List::stream)
                    .forEach(removal -> removal.addProblem("the search for earlier outputs failed: " + e.getMessage()));
        }
    }

    private void erase(Removal removal, Batches batches) {
        try (ParallelTasks tasks = new ParallelTasks()) {
            removal.found().forEach(job -> tasks.run(() -> removal.attempt(() -> eraser.erase(job, removal))));
            if (removal.target().kind() == Target.Kind.BATCH) {
                batches.forEachJob(
                        removal.target().name(),
                        job -> tasks.run(() -> removal.attempt(() -> eraseOfBatch(job, removal))));
            }
        }
    }

    private void eraseOfBatch(TrackedJob job, Removal removal) {
        if (job.isRejected()) {
            return;
        }
        if (finder.isOnlyReplayed(job) && !(options.isPurge() && finder.wasCompletedInBatch(job))) {
            removal.addSpared();
            return;
        }
        ban(JobKey.id(job.id()));
        // A purge ends a job that is still queued. A deletion finds nothing of it.
        eraser.erase(new FoundJob(job.id(), Set.of(), job.asset(), job.retry(), options.isPurge()), removal);
    }

    private void findOtherJobs(Removal removal, List<Removal> all) {
        removal.inputsAndContents().stream()
                .flatMap(key -> finder.find(key).stream())
                .map(FoundJob::id)
                .distinct()
                .filter(id -> all.stream().noneMatch(other -> other.hasRemoved(id)) && !markers.covers(JobKey.id(id)))
                .forEach(removal::addOtherJob);
    }

    /** Returns the marker, if this kind of removal writes one. */
    @CanIgnoreReturnValue
    private Optional<S3Location> ban(JobKey key) {
        return options.isPurge() && !options.isDryRun()
                ? Optional.of(stateLocation.resolve(markers.mark(key)))
                : Optional.empty();
    }
}
