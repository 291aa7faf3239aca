package io.stemfleet.worker.roles.jobs.processing;

import io.stemfleet.audio.stems.Stage;
import io.stemfleet.audio.stems.StageObserver;
import io.stemfleet.common.Clock;
import io.stemfleet.common.StopSignal;
import io.stemfleet.common.Stopwatch;
import java.time.Duration;
import java.util.EnumMap;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.function.Supplier;
import org.jboss.logging.Logger;

/** Follows one attempt through its stages: it times and traces each, reports progress, and passes on the stop signal. */
final class StageTracker implements StageObserver {
    private static final Logger LOG = Logger.getLogger(StageTracker.class);

    private final JobTrace trace;
    private final ProgressReporter progress;
    private final JobMetrics metrics;
    private final StopSignal stop;
    private final Clock clock;
    private final Stopwatch total;
    private final Map<Stage, Duration> durations = new EnumMap<>(Stage.class);
    private Runnable afterSeparation = () -> {};

    StageTracker(JobTrace trace, ProgressReporter progress, JobMetrics metrics, StopSignal stop, Clock clock) {
        this.trace = trace;
        this.progress = progress;
        this.metrics = metrics;
        this.stop = stop;
        this.clock = clock;
        this.total = clock.startStopwatch();
    }

    void afterSeparation(Runnable action) {
        afterSeparation = action;
    }

    @Override
    public <T> T stage(Stage stage, Supplier<T> work) {
        check();
        Stopwatch stopwatch = clock.startStopwatch();
        T result = trace.inChildSpan(stage, () -> metrics.stageTimer(stage).record(work));
        durations.put(stage, stopwatch.elapsed());
        LOG.debugf("Finished the stage %s", stage);
        if (stage == Stage.SEPARATE) {
            afterSeparation.run();
        }
        progress.reportFinished(stage);
        return result;
    }

    @Override
    public void separated(double fraction) {
        progress.reportSeparated(fraction);
    }

    @Override
    public void check() {
        stop.check();
    }

    /** The {@code timings} of a completed event. */
    Map<String, Long> timingsMillis() {
        Map<String, Long> timings = new LinkedHashMap<>();
        durations.forEach((stage, duration) -> timings.put(stage.toString(), duration.toMillis()));
        timings.put("total", total.elapsed().toMillis());
        return timings;
    }
}
