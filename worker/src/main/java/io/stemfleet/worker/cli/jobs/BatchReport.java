package io.stemfleet.worker.cli.jobs;

import io.stemfleet.common.Clock;
import io.stemfleet.worker.cli.support.FleetConnections;
import io.stemfleet.worker.shared.batches.BatchStatus;
import io.stemfleet.worker.shared.batches.BatchTracker;
import io.stemfleet.worker.shared.terminal.Output;
import io.stemfleet.worker.shared.terminal.ProgressBar;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;

/** Prints where a batch stands. */
final class BatchReport {

    private static final Duration REFRESH_INTERVAL = Duration.ofSeconds(1);

    private BatchReport() {}

    /** Shows a progress bar until no job is queued or running, and returns the status at that time. */
    static BatchStatus follow(BatchTracker tracker, String batch) {
        try (ProgressBar bar = new ProgressBar(batch)) {
            while (true) {
                BatchStatus status = FleetConnections.readBatch(tracker, batch);
                long ended = status.jobs() - status.unfinished();
                bar.showWithoutTimes(
                        (double) ended / status.jobs(),
                        "%d of %d, %d failed, %s".formatted(ended, status.jobs(), status.failed(), timeLeft(status)));
                if (status.unfinished() == 0) {
                    return status;
                }
                Clock.SYSTEM.sleep(REFRESH_INTERVAL);
            }
        }
    }

    static void print(BatchStatus status) {
        Output.result("%s: %d jobs".formatted(status.batch(), status.jobs()));
        List<List<String>> rows = new ArrayList<>();
        rows.add(row("queued", status.queued(), ""));
        rows.add(row("running", status.running(), ""));
        rows.add(row(
                "completed",
                status.completed(),
                status.replayed() == 0
                        ? ""
                        : "%d of them replayed: made before, outside this batch".formatted(status.replayed())));
        status.models().forEach((model, count) -> rows.add(row("  " + model, count, "")));
        rows.add(row(
                "failed",
                status.failed(),
                status.superseded() == 0
                        ? ""
                        : "%d more have a later job on their asset".formatted(status.superseded())));
        status.failures().forEach((code, count) -> rows.add(row("  " + code, count, "")));
        rows.add(row(
                "cancelled",
                status.cancelled(),
                status.cancelling() == 0 ? "" : "%d of them have no event yet".formatted(status.cancelling())));
        if (status.deleted() + status.purged() > 0) {
            rows.add(row("deleted", status.deleted(), ""));
            rows.add(row("purged", status.purged(), ""));
        }
        Output.table(rows);
        if (status.unfinished() > 0) {
            Output.result("%.1f jobs a minute, %s".formatted(status.jobsPerMinute(), timeLeft(status)));
        }
    }

    private static List<String> row(String name, long count, String remark) {
        return List.of("  " + name, String.valueOf(count), remark);
    }

    private static String timeLeft(BatchStatus status) {
        if (status.secondsLeft() == null) {
            return "time left unknown";
        }
        Duration left = Duration.ofSeconds(status.secondsLeft());
        return left.toHours() > 0
                ? "%d h %d min left".formatted(left.toHours(), left.toMinutesPart())
                : "%d min %d s left".formatted(left.toMinutes(), left.toSecondsPart());
    }
}
