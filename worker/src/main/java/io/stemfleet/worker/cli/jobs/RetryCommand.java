package io.stemfleet.worker.cli.jobs;

import io.stemfleet.audio.scratch.ScratchSpace;
import io.stemfleet.common.Checks;
import io.stemfleet.protocol.ErrorCode;
import io.stemfleet.protocol.FleetClient;
import io.stemfleet.protocol.Topics;
import io.stemfleet.protocol.internal.RequestJson;
import io.stemfleet.worker.cli.support.CommandResources;
import io.stemfleet.worker.cli.support.CommandSettings;
import io.stemfleet.worker.cli.support.FleetConnections;
import io.stemfleet.worker.roles.operations.FailureSelection;
import io.stemfleet.worker.roles.operations.Retrier;
import io.stemfleet.worker.shared.batches.BatchRetrier;
import io.stemfleet.worker.shared.batches.BatchTracker;
import io.stemfleet.worker.shared.config.Settings;
import io.stemfleet.worker.shared.host.DiskIndex;
import io.stemfleet.worker.shared.host.Output;
import io.stemfleet.worker.shared.kafka.BulkProducer;
import io.stemfleet.worker.shared.kafka.KafkaFutures;
import io.stemfleet.worker.shared.s3.ObjectStore;
import io.stemfleet.worker.shared.state.FleetState;
import java.time.Instant;
import java.util.List;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(
        name = "retry",
        description = {
            "Sends failed jobs again, each with its next retry and in its own lane.",
            "It reads the events topic and, without --batch, the fleet's state in S3. Running it twice repeats no work."
        })
public final class RetryCommand implements Runnable {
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
            description = "All the failed and cancelled jobs of this batch, or with --code only those failures.")
    @Nullable
    String batch;

    @Option(names = "--json", description = "Requests are always printed as JSON; this changes nothing.")
    boolean json;

    @Option(names = "--dry-run", description = "Print the requests, and send none.")
    boolean dryRun;

    @Override
    public void run() {
        Settings settings = CommandSettings.load();
        long sent = batch == null ? retryFailures(settings) : retryBatch(settings, batch);
        Output.note((dryRun ? "Jobs that would be sent again: " : "Jobs sent again: ") + sent);
    }

    private long retryBatch(Settings settings, String name) {
        Checks.require(
                since.equals(Instant.EPOCH) && until.equals(Instant.MAX),
                "--since and --until cannot be given with --batch");
        try (ScratchSpace scratch = CommandResources.scratchSpace(settings);
                BatchTracker tracker = FleetConnections.trackBatch(settings, name, scratch);
                BulkProducer producer = new BulkProducer(FleetConnections.kafka(settings));
                Output.JsonLines printed = new Output.JsonLines()) {
            FleetConnections.readBatch(tracker, name);
            BatchRetrier.Totals totals = new BatchRetrier(tracker, codes).run(request -> {
                if (!dryRun) {
                    producer.send(request);
                }
                printed.add(request.value());
            });
            if (totals.invalid() > 0) {
                Output.note("Skipped, as their requests were invalid or rejected: " + totals.invalid());
            }
            return totals.sent();
        }
    }

    private long retryFailures(Settings settings) {
        Topics topics = settings.queue().topics();
        try (ObjectStore store = FleetConnections.store(settings);
                FleetClient fleet = new FleetClient(FleetConnections.kafka(settings), topics);
                ScratchSpace scratch = CommandResources.scratchSpace(settings);
                DiskIndex latestRuns = new DiskIndex(scratch)) {
            Retrier retrier = new Retrier(
                    FleetState.inS3(store, settings.storage()),
                    dryRun ? (request, lane) -> {} : (request, lane) -> KafkaFutures.join(fleet.submit(request, lane)),
                    request -> Output.json(RequestJson.write(request)),
                    failed -> Output.note(
                            "Skipped " + failed.id() + ": its request was invalid, or its state has expired"));
            new FailureSelection(codes, since, until)
                    .forEach(FleetConnections.kafka(settings), topics, latestRuns, retrier);
            return retrier.finish();
        }
    }
}
