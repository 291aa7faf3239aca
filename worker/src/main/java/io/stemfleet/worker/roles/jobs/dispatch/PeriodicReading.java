package io.stemfleet.worker.roles.jobs.dispatch;

import io.stemfleet.common.Clock;
import io.stemfleet.common.Stopwatch;
import io.stemfleet.common.Threads;
import java.time.Duration;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Reads something again and again in the background, for as long as its owner keeps asking for the result. */
final class PeriodicReading<T> {
    private final Supplier<T> source;
    private final Duration interval;
    private final Stopwatch sinceStart;
    private @Nullable CompletableFuture<T> underWay;

    PeriodicReading(Supplier<T> source, Duration interval, Clock clock) {
        this.source = source;
        this.interval = interval;
        this.sinceStart = clock.startStopwatch();
        this.underWay = Threads.inBackground(source);
    }

    /** Returns a reading that has finished since the last call, if any. It never waits. */
    Optional<T> takeNew(Consumer<RuntimeException> failures) {
        if (underWay == null && sinceStart.hasReached(interval)) {
            sinceStart.restart();
            underWay = Threads.inBackground(source);
        }
        CompletableFuture<T> reading = underWay;
        if (reading == null || !reading.isDone()) {
            return Optional.empty();
        }
        underWay = null;
        try {
            return Optional.of(Threads.join(reading));
        } catch (RuntimeException e) {
            failures.accept(e);
            return Optional.empty();
        }
    }
}
