package io.stemfleet.worker.cli.jobs;

import io.stemfleet.common.Json;
import io.stemfleet.common.UncheckedIo;
import io.stemfleet.protocol.Event;
import io.stemfleet.protocol.Topics;
import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.protocol.internal.TopicReader;
import io.stemfleet.protocol.internal.records.EventRecords;
import io.stemfleet.worker.cli.support.CommandSettings;
import io.stemfleet.worker.cli.support.EventLines;
import io.stemfleet.worker.cli.support.FleetConnections;
import io.stemfleet.worker.cli.support.TenantFlag;
import io.stemfleet.worker.shared.config.Settings;
import io.stemfleet.worker.shared.terminal.Output;
import java.time.Duration;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.List;
import java.util.Optional;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

@Command(name = "events", description = "Prints the outcomes of jobs, as far as Kafka has kept them.")
public final class EventsCommand implements Runnable {
    @Option(
            names = {"-f", "--follow"},
            description = "Go on with new ones, until Ctrl-C.")
    boolean follow;

    @Option(
            names = "--since",
            paramLabel = "TIME",
            description = "Only those after this: an age such as 2h, or 2026-12-21T10:00Z. Default: all.")
    Instant since = Instant.EPOCH;

    @Option(names = "--id", paramLabel = "ID", description = "Only this job's.")
    @Nullable
    String id;

    @Option(names = "--progress", description = "Print started and progress events too.")
    boolean progress;

    @Option(names = "--json", description = "Print each event's value, one to a line.")
    boolean json;

    @Mixin
    TenantFlag tenant = new TenantFlag();

    @Override
    public void run() {
        Settings settings = CommandSettings.load();
        tenant.requireInKafka(settings);
        Topics topics = settings.queue().topics();
        KafkaConsumer<byte[], byte[]> consumer = TopicReader.open(
                FleetConnections.kafka(settings),
                progress ? List.of(topics.progress(), topics.events()) : List.of(topics.events()),
                Optional.of(since));
        try {
            TopicReader.catchUp(consumer, this::print);
            // An error means that the reader of a pipe has gone.
            while (follow && !System.out.checkError()) {
                consumer.poll(Duration.ofMillis(200)).forEach(this::print);
            }
        } finally {
            TopicReader.close(consumer);
        }
    }

    /** An id belongs to one tenant. With neither flag, the events of all tenants are printed. */
    private boolean isSelected(Event event) {
        boolean isOfTenant = Tenant.orNone(event.tenant()).equals(tenant.get());
        return id == null
                ? isOfTenant || tenant.named().isEmpty()
                : isOfTenant && event.id().equals(id);
    }

    private void print(ConsumerRecord<byte[], byte[]> record) {
        EventRecords.read(record.value()).filter(this::isSelected).ifPresent(event -> {
            if (json) {
                Output.json(UncheckedIo.get(() -> Json.MAPPER.readTree(record.value())));
            } else {
                Output.result(Instant.ofEpochMilli(record.timestamp()).truncatedTo(ChronoUnit.SECONDS) + "  "
                        + EventLines.of(event));
            }
        });
    }
}
