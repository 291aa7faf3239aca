package io.stemfleet.worker.shared.batches;

import java.time.Duration;
import java.time.Instant;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;
import java.util.function.Predicate;

/** The counts of one batch's jobs. */
final class BatchCounts {

    /** The rate is measured over this much of the recent past. */
    private static final Duration RATE_WINDOW = Duration.ofMinutes(10);

    /** The keys all have the same retry, so there are only a few. */
    private final Map<RunState, Long> byState = new HashMap<>();

    private final NavigableMap<Long, Long> endedInSecond = new TreeMap<>();
    private final Map<String, Long> models = new TreeMap<>();
    private long replayed;
    private Instant firstActivity = Instant.MAX;
    private Instant lastSent = Instant.MIN;

    void add(RunState state, long change) {
        byState.merge(
                new RunState(0, state.phase(), state.code(), state.isSuperseded()),
                change,
                (count, more) -> count + more == 0 ? null : count + more);
    }

    /** Call this once for each job that has completed. */
    void addCompletion(String model, boolean isReplayed) {
        models.merge(model, 1L, Long::sum);
        replayed += isReplayed ? 1 : 0;
    }

    /** The test must not depend on a state's retry. */
    long count(Predicate<RunState> test) {
        return byState.entrySet().stream()
                .filter(jobs -> test.test(jobs.getKey()))
                .mapToLong(Map.Entry::getValue)
                .sum();
    }

    /** Notes when a job reached a phase. A cancellation takes no work, so it says nothing about the time that is left. */
    void noteTime(RunState.Phase phase, Instant time) {
        if (phase == RunState.Phase.DELETED || phase == RunState.Phase.PURGED) {
            return;
        }
        if (phase.compareTo(RunState.Phase.RUNNING) < 0) {
            lastSent = time.isAfter(lastSent) ? time : lastSent;
            return;
        }
        firstActivity = time.isBefore(firstActivity) ? time : firstActivity;
        if (phase == RunState.Phase.COMPLETED || phase == RunState.Phase.FAILED) {
            endedInSecond.merge(time.getEpochSecond(), 1L, Long::sum);
            endedInSecond
                    .headMap(endedInSecond.lastKey() - RATE_WINDOW.toSeconds())
                    .clear();
        }
    }

    Instant lastSent() {
        return lastSent;
    }

    BatchStatus toStatus(String batch, Instant now) {
        long queued = count(RunState.Phase.QUEUED);
        long running = count(RunState.Phase.RUNNING);
        long completed = count(RunState.Phase.COMPLETED);
        long failed = count(state -> state.isFailure() && !state.isSuperseded());
        long deleted = count(RunState.Phase.DELETED);
        long purged = count(RunState.Phase.PURGED);
        Map<String, Long> failures = new TreeMap<>();
        byState.forEach((state, jobs) -> {
            if (state.isFailure() && !state.isSuperseded()) {
                failures.merge(state.code().name(), jobs, Long::sum);
            }
        });
        long cancelling = count(RunState.Phase.CANCELLING);
        long cancelled = count(RunState.Phase.CANCELLED) + cancelling;
        double perSecond = jobsPerSecond(now);
        boolean isTimeLeftKnown = perSecond > 0 || queued + running == 0;
        return new BatchStatus(
                batch,
                queued + running + completed + failed + cancelled + deleted + purged,
                queued,
                running,
                completed,
                failed,
                cancelled,
                cancelling,
                deleted,
                purged,
                count(RunState::isSuperseded),
                replayed,
                new TreeMap<>(models),
                failures,
                Math.round(6000 * perSecond) / 100.0,
                isTimeLeftKnown
                        ? Long.valueOf((long) Math.ceil((queued + running) / Math.max(perSecond, Double.MIN_NORMAL)))
                        : null);
    }

    /** The time before any worker came to the batch does not count. */
    private double jobsPerSecond(Instant now) {
        Instant from = Collections.max(List.of(now.minus(RATE_WINDOW), firstActivity));
        long ended = endedInSecond.tailMap(from.getEpochSecond()).values().stream()
                .mapToLong(Long::longValue)
                .sum();
        return ended == 0 ? 0 : ended / Math.max(1, Duration.between(from, now).toMillis() / 1000.0);
    }

    private long count(RunState.Phase phase) {
        return count(state -> state.phase() == phase);
    }
}
