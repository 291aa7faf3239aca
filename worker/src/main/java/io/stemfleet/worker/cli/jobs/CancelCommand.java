package io.stemfleet.worker.cli.jobs;

import io.stemfleet.common.Checks;
import io.stemfleet.protocol.Cancellation;
import io.stemfleet.protocol.FleetClient;
import io.stemfleet.protocol.internal.MessageChecks;
import io.stemfleet.worker.cli.support.CommandSettings;
import io.stemfleet.worker.cli.support.FleetConnections;
import io.stemfleet.worker.shared.host.Output;
import io.stemfleet.worker.shared.kafka.KafkaFutures;
import java.util.List;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(name = "cancel", description = "Cancels jobs, queued or running. One that finishes first stays completed.")
public final class CancelCommand implements Runnable {
    @Parameters(paramLabel = "ID", description = "The jobs' ids.")
    List<String> ids = List.of();

    @Option(names = "--retry", paramLabel = "N", description = "The run to cancel. Default: 0.")
    int retry;

    @Option(
            names = "--batch",
            paramLabel = "NAME",
            description = "Cancel every job that has been sent to this batch so far.")
    @Nullable
    String batch;

    @Override
    public void run() {
        Checks.require(
                ids.isEmpty() != (batch == null), "give the ids of the jobs to cancel, or --batch NAME, but not both");
        if (batch == null) {
            cancelJobs();
        } else {
            cancelBatch(batch);
        }
    }

    private void cancelBatch(String name) {
        Checks.require(retry == 0, "--retry is for ids; --batch cancels every run");
        MessageChecks.requireBatch(name);
        try (FleetClient fleet = FleetConnections.connect(CommandSettings.load())) {
            KafkaFutures.join(fleet.cancelBatch(name));
        }
        Output.note("Sent the cancellation of the batch " + name
                + ". It does not check the name, so confirm it with status --batch");
    }

    private void cancelJobs() {
        List<Cancellation> cancellations =
                ids.stream().map(id -> new Cancellation(id, retry)).toList();
        try (FleetClient fleet = FleetConnections.connect(CommandSettings.load())) {
            cancellations.stream().map(fleet::cancel).toList().forEach(KafkaFutures::join);
        }
        ids.forEach(id -> Output.note("Sent the cancellation of " + id));
    }
}
