package io.stemfleet.worker.roles.jobs.processing;

import com.fasterxml.jackson.databind.JsonNode;
import io.stemfleet.audio.stems.Stage;
import io.stemfleet.common.Clock;
import io.stemfleet.common.Stopwatch;
import io.stemfleet.protocol.Event;
import io.stemfleet.protocol.Request;
import java.time.Duration;
import java.util.Map;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Sends a job's started and progress events. One fraction spans all stages and attempts, and it only rises. */
final class ProgressReporter {
    private static final Duration MIN_INTERVAL = Duration.ofMillis(500);

    private final Request request;
    private final Map<String, JsonNode> labels;
    private final Consumer<Event> events;
    private final Clock clock;
    private boolean started;
    private double reportedFraction;
    private @Nullable Stopwatch sinceLastReport;

    ProgressReporter(Request request, Map<String, JsonNode> labels, Consumer<Event> events, Clock clock) {
        this.labels = labels;
        this.request = request;
        this.events = events;
        this.clock = clock;
    }

    /** Returns false, and sends nothing, if an earlier attempt has reported the start. */
    boolean reportStartOnce() {
        if (started) {
            return false;
        }
        started = true;
        events.accept(new Event.Started(
                request.id(), request.retry(), request.input().toString(), request.metadata(), labels));
        return true;
    }

    void reportFinished(Stage stage) {
        report(fractionAfter(stage));
    }

    void reportSeparated(double part) {
        double start = fractionAfter(Stage.DECODE);
        report(start + part * (fractionAfter(Stage.SEPARATE) - start));
    }

    private static double fractionAfter(Stage stage) {
        return switch (stage) {
            case LOAD -> 0;
            case FETCH -> 0.02;
            case DECODE -> 0.05;
            case SEPARATE -> 0.9;
            case ENCODE -> 0.95;
            case UPLOAD -> 1;
        };
    }

    private void report(double exactFraction) {
        double fraction = Math.round(exactFraction * 1000) / 1000.0;
        boolean isDue = fraction == 1 || sinceLastReport == null || sinceLastReport.hasReached(MIN_INTERVAL);
        if (fraction > reportedFraction && isDue) {
            reportedFraction = fraction;
            sinceLastReport = clock.startStopwatch();
            events.accept(new Event.Progress(
                    request.id(), request.retry(), request.input().toString(), request.metadata(), fraction, labels));
        }
    }
}
