package io.stemfleet.worker.shared.batches;

import io.stemfleet.audio.scratch.ScratchSpace;
import io.stemfleet.worker.shared.index.DiskIndex;
import java.time.Instant;
import java.util.Optional;
import java.util.function.Supplier;

/** The latest purge or deletion of each job, from the deletions topic. */
final class Removals implements AutoCloseable {
    private final DiskIndex ranks;
    private final DiskIndex times;

    Removals(ScratchSpace scratch, long memoryBytes) {
        this.ranks = new DiskIndex(scratch, memoryBytes);
        this.times = new DiskIndex(scratch, memoryBytes);
    }

    void add(BatchEvent deletion) {
        deletion.state().filter(RunState::isRemoved).ifPresent(state -> {
            ranks.raise(deletion.job(), state.rank());
            times.raise(deletion.job(), Math.max(0, deletion.time().toEpochMilli()));
        });
    }

    Optional<RunState> of(String id) {
        long rank = ranks.get(id);
        return rank == DiskIndex.ABSENT ? Optional.empty() : Optional.of(RunState.ofRank(rank));
    }

    Optional<RunState> since(String id, Supplier<Instant> time) {
        return of(id).filter(removal -> times.get(id) >= time.get().toEpochMilli());
    }

    /** Returns the state that an event shows, or else the removal of its run's files. */
    Optional<RunState> stateAfter(BatchEvent event) {
        return event.state()
                .map(state -> since(event.job(), event::requestTime)
                        .filter(removal -> removal.retry() >= event.retry())
                        .orElse(state));
    }

    @Override
    public void close() {
        ranks.close();
        times.close();
    }
}
