package io.stemfleet.worker.cli.jobs;

import io.stemfleet.audio.scratch.ScratchSpace;
import io.stemfleet.common.Checks;
import io.stemfleet.protocol.ErrorCode;
import io.stemfleet.protocol.FleetClient;
import io.stemfleet.protocol.Topics;
import io.stemfleet.worker.cli.support.CommandResources;
import io.stemfleet.worker.cli.support.CommandSettings;
import io.stemfleet.worker.cli.support.FleetConnections;
import io.stemfleet.worker.cli.support.TenantFlag;
import io.stemfleet.worker.shared.batches.BatchRetrier;
import io.stemfleet.worker.shared.batches.BatchTracker;
import io.stemfleet.worker.shared.config.Settings;
import io.stemfleet.worker.shared.index.DiskIndex;
import io.stemfleet.worker.shared.kafka.BulkProducer;
import io.stemfleet.worker.shared.kafka.KafkaFutures;
import io.stemfleet.worker.shared.operations.FailureSelection;
import io.stemfleet.worker.shared.operations.Retrier;
import io.stemfleet.worker.shared.s3.ObjectStore;
import io.stemfleet.worker.shared.state.FleetState;
import io.stemfleet.worker.shared.terminal.Output;
import java.time.Instant;
import java.util.List;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

@Command(
        name = "retry",
        description = {
            "Sends failed jobs again, each with its next retry and in its own lane.",
            "It reads the events topic and, without --batch, the fleet's state in S3. Running it twice repeats no work."
        })
public final class RetryCommand implements Callable<Integer> {
    @Option(
            names = "--code",
            split = ",",
            paramLabel = "CODE",
            description = "Only failures with these codes, retryable or not. Default: all retryable ones.")
    List<ErrorCode> codes = List.of();

    @Option(
            names = "--since",
            paramLabel = "TIME",
            description = "Only failures after this: an age such as 2h, or 2026-12-21T10:00Z.")
    Instant since = Instant.EPOCH;

    @Option(names = "--until", paramLabel = "TIME", description = "Only failures before this.")
    Instant until = Instant.MAX;

    @Option(
            names = "--batch",
            paramLabel = "NAME",
            description =
                    "All the failed and cancelled jobs of this batch, or with --code only those failures. --code DELETED selects its deleted jobs.")
    @Nullable
    String batch;

    @Option(names = "--json", description = "Requests are always printed as JSON; this changes nothing.")
    boolean json;

    @Option(names = "--dry-run", description = "Print the requests, and send none.")
    boolean dryRun;

    @Mixin
    TenantFlag tenant = new TenantFlag();

    @Override
    public Integer call() {
        Settings settings = CommandSettings.load();
        tenant.requireInKafka(settings);
        tenant.refuseIfRemoved(settings);
        RetryReport report = new RetryReport();
        if (batch == null) {
            retryFailures(settings, report);
        } else {
            retryBatch(settings, batch, report);
        }
        return report.finish(dryRun);
    }

    private void retryBatch(Settings settings, String name, RetryReport report) {
        Checks.require(
                since.equals(Instant.EPOCH) && until.equals(Instant.MAX),
                "--since and --until cannot be given with --batch");
        try (ScratchSpace scratch = CommandResources.scratchSpace(settings);
                BatchTracker tracker = FleetConnections.trackBatch(settings, tenant.get(), name, scratch);
                BulkProducer producer = new BulkProducer(FleetConnections.kafka(settings));
                Output.JsonLines printed = new Output.JsonLines()) {
            FleetConnections.readBatch(tracker, name);
            BatchRetrier.Totals totals = new BatchRetrier(tracker, codes)
                    .run(
                            (request, lane) -> {
                                if (!dryRun) {
                                    producer.send(request);
                                }
                                printed.add(request.value());
                            },
                            report::exhausted);
            report.add(totals);
        }
    }

    private void retryFailures(Settings settings, RetryReport report) {
        Topics topics = settings.queue().topics();
        try (ObjectStore store = FleetConnections.store(settings);
                FleetClient fleet = FleetConnections.client(settings, tenant.get());
                ScratchSpace scratch = CommandResources.scratchSpace(settings);
                DiskIndex latestRuns = new DiskIndex(scratch)) {
            Retrier retrier = new Retrier(
                    FleetState.inS3(store, settings.storage()).of(tenant.get()),
                    dryRun ? (request, lane) -> {} : (request, lane) -> KafkaFutures.join(fleet.submit(request, lane)),
                    report);
            new FailureSelection(tenant.get(), codes, since, until)
                    .forEach(FleetConnections.kafka(settings), topics, latestRuns, retrier);
            retrier.finish();
        }
    }
}
