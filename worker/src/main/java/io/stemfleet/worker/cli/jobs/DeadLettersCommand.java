package io.stemfleet.worker.cli.jobs;

import io.stemfleet.common.Text;
import io.stemfleet.worker.cli.support.CommandSettings;
import io.stemfleet.worker.cli.support.FleetConnections;
import io.stemfleet.worker.cli.support.TenantFlag;
import io.stemfleet.worker.shared.config.Settings;
import io.stemfleet.worker.shared.operations.DeadLetter;
import io.stemfleet.worker.shared.terminal.Output;
import java.time.Instant;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

@Command(
        name = "dead-letters",
        description = "Lists the requests that were rejected: unreadable ones, and those that reused an id or output.")
public final class DeadLettersCommand implements Runnable {

    @Option(
            names = "--since",
            paramLabel = "TIME",
            description = "Only those after this: an age such as 2h, or 2026-12-21T10:00Z.")
    Instant since = Instant.EPOCH;

    @Option(names = "--json", description = "Print one JSON object to a line, with the whole request.")
    boolean json;

    @Mixin
    TenantFlag tenant = new TenantFlag();

    @Override
    public void run() {
        Settings settings = CommandSettings.load();
        tenant.requireInKafka(settings);
        DeadLetter.readAll(FleetConnections.kafka(settings), settings.queue().topics(), since, deadLetter -> {
            if (tenant.named()
                    .filter(named -> !named.name().equals(deadLetter.tenant()))
                    .isPresent()) {
                return;
            }
            if (json) {
                Output.json(deadLetter);
            } else {
                Output.result(
                        String.join("  ", deadLetter.time(), deadLetter.id(), deadLetter.code(), deadLetter.message()));
                Output.result("    " + (deadLetter.tenant().isEmpty() ? "" : "(tenant " + deadLetter.tenant() + ") ")
                        + Text.printable(deadLetter.request(), 200));
            }
        });
    }
}
