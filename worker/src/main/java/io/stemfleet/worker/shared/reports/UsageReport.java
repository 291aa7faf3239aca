package io.stemfleet.worker.shared.reports;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.DecimalNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import io.stemfleet.audio.scratch.ScratchSpace;
import io.stemfleet.common.Json;
import io.stemfleet.protocol.Topics;
import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.worker.shared.batches.BatchEvent;
import io.stemfleet.worker.shared.config.KafkaClientConfig;
import io.stemfleet.worker.shared.index.DiskIndex;
import io.stemfleet.worker.shared.kafka.PartitionReader;
import java.math.BigDecimal;
import java.math.RoundingMode;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.stream.Stream;

/** Adds up each tenant's completed runs. A run counts once, in the period in which its outcome was stored, however often it was published. */
public final class UsageReport {
    public static final List<String> COLUMNS = List.of("tenant", "jobs", "audioSeconds", "deviceSeconds", "bytes");

    /** Events are read from this long before the period, in case a worker's clock was ahead of the brokers'. */
    private static final Duration CLOCK_MARGIN = Duration.ofHours(1);

    private static final int DECIMALS = 6;

    /** Which runs count. If the tenant or the batch is empty, those of all count. */
    public record Selection(Optional<Tenant> tenant, Optional<String> batch, Instant since, Instant until) {}

    private record Totals(long jobs, BigDecimal audioSeconds, BigDecimal deviceSeconds, long bytes) {
        static Totals of(JsonNode completed) {
            // Only the entries for files have a size.
            long bytes = Stream.of("stems", "niStems")
                    .flatMap(field -> completed.path(field).findValues("bytes").stream())
                    .mapToLong(JsonNode::asLong)
                    .sum();
            return new Totals(
                    1,
                    ReportRow.audioSeconds(completed),
                    completed.path("deviceSeconds").decimalValue(),
                    bytes);
        }

        Totals plus(Totals other) {
            return new Totals(
                    jobs + other.jobs,
                    audioSeconds.add(other.audioSeconds),
                    deviceSeconds.add(other.deviceSeconds),
                    bytes + other.bytes);
        }
    }

    private final Selection selection;
    private final DiskIndex counted;
    private final Map<String, Totals> totals = new TreeMap<>();

    private UsageReport(Selection selection, DiskIndex counted) {
        this.selection = selection;
        this.counted = counted;
    }

    /** Returns a row for each tenant that has a completed run. The jobs without a tenant come first. */
    public static List<ObjectNode> rows(
            KafkaClientConfig kafka, Topics topics, Selection selection, ScratchSpace scratch) {
        try (PartitionReader reader = PartitionReader.forWholeTopics(kafka);
                DiskIndex counted = new DiskIndex(scratch, 32 << 20)) {
            UsageReport report = new UsageReport(selection, counted);
            reader.readNew(
                    topics.events(),
                    selection.since().minus(CLOCK_MARGIN),
                    record -> report.add(new BatchEvent(record)));
            return report.totals.entrySet().stream()
                    .map(tenant -> row(new Tenant(tenant.getKey()), tenant.getValue()))
                    .toList();
        }
    }

    private void add(BatchEvent event) {
        if (isSelected(event) && counted.raise(event.outcomeKey(), 0) == DiskIndex.ABSENT) {
            event.completed()
                    .ifPresent(completed -> totals.merge(event.tenant().name(), Totals.of(completed), Totals::plus));
        }
    }

    private boolean isSelected(BatchEvent event) {
        return selection.tenant().map(event.tenant()::equals).orElse(true)
                && (selection.batch().isEmpty() || selection.batch().equals(event.batchOfRun()))
                && !event.finishedAt().isBefore(selection.since())
                && event.finishedAt().isBefore(selection.until());
    }

    private static ObjectNode row(Tenant tenant, Totals sum) {
        ObjectNode row = Json.MAPPER
                .createObjectNode()
                .put("tenant", tenant.nameOrNull())
                .put("jobs", sum.jobs());
        row.set("audioSeconds", DecimalNode.valueOf(sum.audioSeconds().setScale(DECIMALS, RoundingMode.HALF_EVEN)));
        row.set("deviceSeconds", DecimalNode.valueOf(sum.deviceSeconds().setScale(DECIMALS, RoundingMode.HALF_EVEN)));
        return row.put("bytes", sum.bytes());
    }
}
