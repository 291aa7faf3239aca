package io.stemfleet.worker.shared.state;

import io.stemfleet.common.Clock;
import io.stemfleet.common.StopSignal;
import io.stemfleet.common.Stopwatch;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/** A long-running process's copy of a {@link RevisedObject}. It is thread-safe. */
public final class CachedObject<T> {
    /** How soon a process notices a change. */
    public static final Duration MAX_AGE = Duration.ofSeconds(5);

    private record Copy<T>(RevisedObject.Revision<T> revision, Stopwatch age) {}

    private final RevisedObject<T> stored;
    private final FleetState state;
    private final Clock clock;
    private volatile @Nullable Copy<T> last;

    public CachedObject(RevisedObject<T> stored, FleetState state, Clock clock) {
        this.stored = stored;
        this.state = state;
        this.clock = clock;
    }

    public T recent(StopSignal stop) {
        return noOlderThan(MAX_AGE, stop);
    }

    public T noOlderThan(Duration maxAge, StopSignal stop) {
        Copy<T> copy = last;
        if (copy == null || copy.age().hasReached(maxAge)) {
            Stopwatch age = clock.startStopwatch();
            copy = new Copy<>(stored.refresh(state.store(stop), copy == null ? null : copy.revision()), age);
            last = copy;
        }
        return copy.revision().value();
    }
}
