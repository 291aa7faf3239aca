package io.stemfleet.worker.cli.jobs;

import com.fasterxml.jackson.databind.node.ObjectNode;
import io.stemfleet.audio.scratch.ScratchSpace;
import io.stemfleet.common.Checks;
import io.stemfleet.common.Json;
import io.stemfleet.common.UsageException;
import io.stemfleet.worker.cli.support.CommandResources;
import io.stemfleet.worker.cli.support.CommandSettings;
import io.stemfleet.worker.cli.support.FleetConnections;
import io.stemfleet.worker.shared.batches.BatchTracker;
import io.stemfleet.worker.shared.batches.Grouping;
import io.stemfleet.worker.shared.batches.TrackedJobs;
import io.stemfleet.worker.shared.config.Settings;
import io.stemfleet.worker.shared.reports.CsvReport;
import io.stemfleet.worker.shared.reports.ReportRow;
import io.stemfleet.worker.shared.terminal.Output;
import java.io.IOException;
import java.time.Instant;
import java.util.concurrent.Callable;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(
        name = "report",
        description = "Prints one row of CSV for each job's latest run, as far as Kafka has kept them.")
public final class ReportCommand implements Callable<Integer> {
    @Option(names = "--batch", paramLabel = "NAME", description = "Only the jobs of this batch.")
    @Nullable
    String batch;

    @Option(
            names = "--since",
            paramLabel = "TIME",
            description = "Only jobs that finished at or after this: an age such as 2h, or 2026-12-21T10:00Z.")
    @Nullable
    Instant since;

    @Option(names = "--until", paramLabel = "TIME", description = "Only jobs that finished before this.")
    @Nullable
    Instant until;

    @Option(names = "--json", description = "Print JSON Lines.")
    boolean json;

    @Override
    public Integer call() throws IOException {
        Checks.require(since == null || until == null || since.isBefore(until), "--since must be before --until");
        Settings settings = CommandSettings.load();
        try (ScratchSpace scratch = CommandResources.scratchSpace(settings);
                BatchTracker tracker = batch == null
                        ? FleetConnections.track(settings, Grouping.ALL_JOBS, scratch)
                        : FleetConnections.trackBatch(settings, batch, scratch)) {
            tracker.ignoreAssetsAndModels();
            if (batch == null) {
                tracker.update();
            } else {
                FleetConnections.readBatch(tracker, batch);
            }
            if (json) {
                try (Output.JsonLines lines = new Output.JsonLines()) {
                    forEachRow(tracker, row -> lines.add(Json.bytes(row)));
                }
            } else {
                try (CsvReport report = new CsvReport(ReportRow.COLUMNS, scratch)) {
                    forEachRow(tracker, report::add);
                    report.writeTo(System.out);
                }
            }
        }
        if (System.out.checkError()) {
            throw new UsageException("the report is incomplete, because its output could not be written");
        }
        return 0;
    }

    private void forEachRow(BatchTracker tracker, Consumer<ObjectNode> action) {
        TrackedJobs.forEach(tracker, job -> {
            if (job.finishedAt().map(this::isInPeriod).orElse(since == null && until == null)) {
                action.accept(ReportRow.of(job));
            }
        });
    }

    private boolean isInPeriod(Instant time) {
        return (since == null || !time.isBefore(since)) && (until == null || time.isBefore(until));
    }
}
