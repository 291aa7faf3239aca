package io.stemfleet.worker.roles.jobs.supervision;

import static java.util.Objects.requireNonNull;

import io.stemfleet.common.Clock;
import io.stemfleet.common.Stopwatch;
import io.stemfleet.protocol.Lane;
import jakarta.inject.Singleton;
import java.time.Duration;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** Counts the jobs that are done with the device, but still keep their slots to encode and upload. */
@Singleton
public final class EncodingJobs {

    /** A job that is quicker than this frees its slot sooner than another could be opened. */
    private static final Duration MIN_TIME_TO_COUNT = Duration.ofSeconds(1);

    private record Level(Lane lane, int count) {}

    /** One job's time between the device and its end. */
    public final class Entry implements AutoCloseable {
        private final Lane lane;
        private @Nullable Stopwatch sinceDevice;

        private Entry(Lane lane) {
            this.lane = lane;
        }

        public void leftTheDevice() {
            synchronized (EncodingJobs.this) {
                sinceDevice = clock.startStopwatch();
                entries.add(this);
            }
        }

        @Override
        public void close() {
            synchronized (EncodingJobs.this) {
                IntStream.rangeClosed(1, count(lane))
                        .forEach(count -> sinceReached.put(new Level(lane, count), clock.startStopwatch()));
                entries.remove(this);
            }
        }
    }

    private final Clock clock;
    private final Set<Entry> entries = new HashSet<>();
    private final Map<Level, Stopwatch> sinceReached = new HashMap<>();

    public EncodingJobs(Clock clock) {
        this.clock = clock;
    }

    public Entry track(Lane lane) {
        return new Entry(lane);
    }

    public synchronized int count(Lane lane) {
        return (int) entries.stream()
                .filter(entry ->
                        entry.lane == lane && requireNonNull(entry.sinceDevice).hasReached(MIN_TIME_TO_COUNT))
                .count();
    }

    /** Tells whether a lane has this many now, or had them at some time in the recent past. */
    public synchronized boolean hasReached(Lane lane, int count, Duration within) {
        Stopwatch since = sinceReached.get(new Level(lane, count));
        return count(lane) >= count || (since != null && !since.hasReached(within));
    }
}
