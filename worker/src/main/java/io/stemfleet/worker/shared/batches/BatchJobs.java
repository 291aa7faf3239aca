package io.stemfleet.worker.shared.batches;

import static java.util.Objects.requireNonNull;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import io.stemfleet.audio.scratch.ScratchSpace;
import io.stemfleet.protocol.ErrorCode;
import io.stemfleet.protocol.internal.RejectionIds;
import io.stemfleet.worker.shared.index.DiskIndex;
import java.time.Instant;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import java.util.function.Supplier;
import java.util.stream.Stream;

/**
 * The state of each job of some batches, worked out from requests and events. A job stands where its latest accepted run stands,
 * whichever batch that run was sent in. A job none of whose requests was accepted counts as failed.
 *
 * <p>Each request must be added before the events that answer it. Either may be added more than once.
 */
final class BatchJobs implements AutoCloseable {

    /** The bits of an accepted request's entry that tell it from the job's other requests. They are 0 if the event did not say. */
    private static final int SUBMISSION_BITS = 16;

    /** What is noted about a job or a request. Most jobs need none of these. */
    private enum Note {
        /** For a request, the rank of its rejection. */
        REJECTED,
        /** For a job, the latest request whose run failed or was cancelled. It shows that the id means the same job everywhere. */
        ACCEPTED,
        /** For a job that is not known to be accepted, the highest rank that its id has reached outside the batch. */
        ELSEWHERE,
        /** The job has been passed to a reader that wants each job once. */
        VISITED
    }

    private final ScratchSpace scratch;
    private final long tableBytes;
    private final DiskIndex notes;
    private final Removals removals;
    private final LatestJobs latestJobs;
    private final Map<String, BatchCounts> counts = new HashMap<>();
    private DiskIndex states;
    private boolean hasFailures;
    private boolean tracksAssetsAndModels = true;
    /** Whether a job may have a state that something read later has made wrong. */
    private boolean isOutdated;

    BatchJobs(ScratchSpace scratch, long tableBytes) {
        this.tableBytes = tableBytes;
        this.scratch = scratch;
        this.notes = new DiskIndex(scratch, tableBytes);
        this.removals = new Removals(scratch, tableBytes);
        this.latestJobs = new LatestJobs(scratch, tableBytes);
        this.states = new DiskIndex(scratch, tableBytes);
    }

    Map<String, BatchCounts> counts() {
        return counts;
    }

    Optional<RunState> stateOf(String batch, String id) {
        return ofRank(states.get(keyOf(batch, id)));
    }

    void ignoreAssetsAndModels() {
        tracksAssetsAndModels = false;
    }

    void addDeletion(BatchEvent deletion) {
        removals.add(deletion);
        isOutdated |= counts.keySet().stream()
                .anyMatch(batch -> stateOf(batch, deletion.job()).isPresent());
    }

    Optional<RunState> stateShownBy(BatchEvent event) {
        return removals.stateAfter(event);
    }

    void addRequest(BatchRequest found, boolean isCancelled) {
        isOutdated |= tracksAssetsAndModels && latestJobs.add(found) && hasFailures;
        Optional<RunState> rejection = rejectionOf(found);
        RunState state;
        if (rejection.isPresent()) {
            // A duplicate of a job whose files are gone is rejected, but it is still a request for that job.
            state = removals.of(found.job())
                    .filter(removal -> isForRemoval(rejection.get()))
                    .orElse(rejection.get());
            if (state.isRemoved()) {
                notes.raise(keyOf(Note.ACCEPTED, found.batch(), found.job()), 0);
            }
        } else {
            state = removals.since(found.job(), found.record()::sent)
                    .orElse(new RunState(
                            found.request().retry(), isCancelled ? RunState.Phase.CANCELLING : RunState.Phase.QUEUED));
        }
        advance(
                found.batch(),
                found.job(),
                unlessSuperseded(found.batch(), found.job(), state, found.request()::asset),
                found.record().sent());
    }

    /** Takes an event that answers a request of the batch. */
    void addOwnEvent(String batch, BatchEvent event) {
        RunState state = stateShownBy(event).orElse(null);
        if (state == null) {
            return;
        }
        String id = event.job();
        if (state.isFailure() && RejectionIds.matches(event.id())) {
            isOutdated |= notes.raise(
                            keyOf(Note.REJECTED, batch, event.id()),
                            RunState.rejected(state.code()).rank())
                    == DiskIndex.ABSENT;
            return;
        }
        advance(batch, event, state);
        if (state.isFailure() || state.isRemoved() || state.phase() == RunState.Phase.CANCELLED) {
            notes.raise(keyOf(Note.ACCEPTED, batch, id), entryOf(state.retry(), event.submission()));
            Stream.of(event.latestRun(), ofRank(notes.get(keyOf(Note.ELSEWHERE, batch, id))))
                    .flatMap(Optional::stream)
                    .forEach(later -> advance(batch, event, later));
        }
    }

    /** Takes an event that answers a request of another batch, or of none. */
    void addOtherEvent(String batch, BatchEvent event) {
        String id = event.job();
        if (stateOf(batch, id)
                .filter(known -> known.phase() != RunState.Phase.COMPLETED)
                .isPresent()) {
            stateShownBy(event).ifPresent(state -> {
                if (notes.get(keyOf(Note.ACCEPTED, batch, id)) == DiskIndex.ABSENT) {
                    notes.raise(keyOf(Note.ELSEWHERE, batch, id), state.rank());
                } else {
                    advance(batch, event, state);
                }
            });
        }
    }

    /**
     * A state can only rise, so it cannot be taken back when its request is rejected, its files are removed or its asset gets a later
     * job. If any of those may have happened, this forgets the states and returns true. The caller must then add everything again.
     */
    boolean restartIfOutdated() {
        if (!isOutdated) {
            return false;
        }
        states.close();
        states = new DiskIndex(scratch, tableBytes);
        counts.clear();
        isOutdated = false;
        hasFailures = false;
        return true;
    }

    /** Tells whether a request is the one to send again: that of the latest accepted run, or else one that is still waiting. */
    boolean isRequestToResend(BatchRequest found, RunState job) {
        if (job.isRemoved()) {
            return rejectionOf(found).map(BatchJobs::isForRemoval).orElse(true);
        }
        long accepted = notes.get(keyOf(Note.ACCEPTED, found.batch(), found.job()));
        int retry = found.request().retry();
        return rejectionOf(found).isEmpty()
                && (accepted == DiskIndex.ABSENT
                        ? retry == job.retry()
                        : accepted == entryOf(retry, Optional.of(found.record().submission()))
                                || accepted == entryOf(retry, Optional.empty()));
    }

    /** Returns true only the first time for each job. */
    boolean visitOnce(String batch, String id) {
        return notes.raise(keyOf(Note.VISITED, batch, id), 0) == DiskIndex.ABSENT;
    }

    /** Returns false if the job had come that far already. */
    @CanIgnoreReturnValue
    boolean advance(String batch, String id, RunState state, Instant time) {
        long before = states.raise(keyOf(batch, id), state.rank());
        if (state.rank() <= before) {
            return false;
        }
        BatchCounts ofBatch = counts.computeIfAbsent(batch, first -> new BatchCounts());
        ofRank(before).ifPresent(earlier -> ofBatch.add(earlier, -1));
        ofBatch.add(state, 1);
        ofBatch.noteTime(state.phase(), time);
        hasFailures |= state.isFailure();
        return true;
    }

    private void advance(String batch, BatchEvent event, RunState state) {
        boolean hasAdvanced = advance(
                batch,
                event.job(),
                unlessSuperseded(batch, event.job(), state, () -> event.text("asset")),
                event.time());
        if (tracksAssetsAndModels && hasAdvanced && state.phase() == RunState.Phase.COMPLETED) {
            // An event that only tells of a later run names no model.
            Optional<String> model = event.text("model");
            requireNonNull(counts.get(batch))
                    .addCompletion(
                            model.orElse("unknown"),
                            model.isEmpty() || !event.batchOfRun().equals(Optional.of(batch)));
        }
    }

    private RunState unlessSuperseded(String batch, String id, RunState state, Supplier<Optional<String>> asset) {
        return state.superseded(state.isFailure()
                && asset.get()
                        .filter(key -> latestJobs.hasLaterJob(batch, key, id))
                        .isPresent());
    }

    private static boolean isForRemoval(RunState rejection) {
        return rejection.code() == ErrorCode.DELETED || rejection.code() == ErrorCode.PURGED;
    }

    @Override
    public void close() {
        states.close();
        notes.close();
        removals.close();
        latestJobs.close();
    }

    private Optional<RunState> rejectionOf(BatchRequest found) {
        if (!found.isReadable()) {
            return Optional.of(RunState.rejected(ErrorCode.INVALID_REQUEST));
        }
        return notes.isEmpty()
                ? Optional.empty()
                : ofRank(notes.get(keyOf(
                        Note.REJECTED,
                        found.batch(),
                        RejectionIds.of(found.record().position()))));
    }

    private static long entryOf(int retry, Optional<String> submission) {
        return ((long) retry << SUBMISSION_BITS)
                + submission
                        .map(text -> 1 + Math.floorMod(text.hashCode(), (1 << SUBMISSION_BITS) - 1))
                        .orElse(0);
    }

    private static Optional<RunState> ofRank(long rank) {
        return rank == DiskIndex.ABSENT ? Optional.empty() : Optional.of(RunState.ofRank(rank));
    }

    /** A batch's name cannot contain a line break. */
    private static String keyOf(String batch, String id) {
        return batch + "\n" + id;
    }

    private static String keyOf(Note note, String batch, String id) {
        return note + "\n" + keyOf(batch, id);
    }
}
