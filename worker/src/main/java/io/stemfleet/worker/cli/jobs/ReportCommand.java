package io.stemfleet.worker.cli.jobs;

import static java.util.Objects.requireNonNullElse;

import com.fasterxml.jackson.databind.node.ObjectNode;
import io.stemfleet.audio.scratch.ScratchSpace;
import io.stemfleet.common.Checks;
import io.stemfleet.common.Json;
import io.stemfleet.common.Text;
import io.stemfleet.common.UsageException;
import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.worker.cli.support.CommandResources;
import io.stemfleet.worker.cli.support.CommandSettings;
import io.stemfleet.worker.cli.support.FleetConnections;
import io.stemfleet.worker.cli.support.TenantFlag;
import io.stemfleet.worker.shared.batches.BatchTracker;
import io.stemfleet.worker.shared.batches.Grouping;
import io.stemfleet.worker.shared.batches.TrackedJobs;
import io.stemfleet.worker.shared.config.Settings;
import io.stemfleet.worker.shared.reports.CsvReport;
import io.stemfleet.worker.shared.reports.ReportRow;
import io.stemfleet.worker.shared.reports.UsageReport;
import io.stemfleet.worker.shared.terminal.Output;
import java.io.IOException;
import java.time.Instant;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.Callable;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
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

    @Option(
            names = "--by",
            paramLabel = "tenant",
            description = "Print one row for each tenant instead, with the sums of its completed runs.")
    @Nullable
    String by;

    @Mixin
    TenantFlag tenant = new TenantFlag();

    @Override
    public Integer call() throws IOException {
        Checks.require(since == null || until == null || since.isBefore(until), "--since must be before --until");
        Checks.require(by == null || by.equalsIgnoreCase("tenant"), "--by takes only 'tenant'");
        Settings settings = CommandSettings.load();
        tenant.requireInKafka(settings);
        try (ScratchSpace scratch = CommandResources.scratchSpace(settings)) {
            if (by == null) {
                printJobs(settings, scratch);
            } else {
                printUsage(settings, scratch);
            }
        }
        if (System.out.checkError()) {
            throw new UsageException("the report is incomplete, because its output could not be written");
        }
        return 0;
    }

    /** A batch's name belongs to one tenant. With neither flag, the report has the jobs of all tenants. */
    private Optional<Tenant> selectedTenant() {
        return batch == null ? tenant.named() : Optional.of(tenant.get());
    }

    private void printJobs(Settings settings, ScratchSpace scratch) throws IOException {
        try (BatchTracker tracker = batch == null
                ? FleetConnections.track(settings, selectedTenant(), Grouping.ALL_JOBS, scratch)
                : FleetConnections.trackBatch(settings, tenant.get(), batch, scratch)) {
            tracker.ignoreAssetsAndModels();
            if (batch == null) {
                tracker.update();
            } else {
                FleetConnections.readBatch(tracker, batch);
            }
            print(ReportRow.COLUMNS, action -> forEachRow(tracker, action), scratch);
        }
    }

    private void printUsage(Settings settings, ScratchSpace scratch) throws IOException {
        UsageReport.Selection selection = new UsageReport.Selection(
                tenant.named(),
                Optional.ofNullable(batch).map(Text::trim),
                requireNonNullElse(since, Instant.EPOCH),
                requireNonNullElse(until, Instant.MAX));
        print(
                UsageReport.COLUMNS,
                UsageReport.rows(settings.kafka(), settings.queue().topics(), selection, scratch)::forEach,
                scratch);
    }

    private void print(List<String> columns, Consumer<Consumer<ObjectNode>> forEachRow, ScratchSpace scratch)
            throws IOException {
        if (json) {
            try (Output.JsonLines lines = new Output.JsonLines()) {
                forEachRow.accept(row -> lines.add(Json.bytes(row)));
            }
        } else {
            try (CsvReport report = new CsvReport(columns, scratch)) {
                forEachRow.accept(report::add);
                report.writeTo(System.out);
            }
        }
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
