package io.stemfleet.worker.shared.reports;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.DecimalNode;
import com.fasterxml.jackson.databind.node.NullNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import io.stemfleet.common.Json;
import io.stemfleet.worker.shared.batches.TrackedJob;
import java.math.BigDecimal;
import java.math.RoundingMode;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.util.List;
import java.util.Locale;

/** Flattens a job into the columns of a report. */
public final class ReportRow {
    public static final List<String> COLUMNS = List.of(
            "id",
            "asset",
            "tenant",
            "batch",
            "status",
            "errorCode",
            "errorMessage",
            "input",
            "model",
            "audioSeconds",
            "deviceSeconds",
            "replayed",
            "finishedAt",
            "metadata");

    private static final DateTimeFormatter TIME = DateTimeFormatter.ofPattern("uuuu-MM-dd'T'HH:mm:ss.SSSX", Locale.ROOT)
            .withZone(ZoneOffset.UTC);

    private ReportRow() {}

    /** Returns the {@link #COLUMNS}, and then three for each stem. A stem whose file has been removed has no address. */
    public static ObjectNode of(TrackedJob job) {
        ObjectNode message = job.message();
        ObjectNode row = Json.MAPPER.createObjectNode();
        COLUMNS.forEach(row::putNull);
        row.put("id", job.id())
                .put("asset", job.asset().orElse(null))
                .put("tenant", job.tenant().nameOrNull())
                .put("batch", job.batch().orElse(null))
                .put("status", job.status())
                .put("errorCode", message.path("error").path("code").textValue())
                .put("errorMessage", message.path("error").path("message").textValue())
                .put("input", message.path("input").textValue())
                .put("model", message.path("model").textValue())
                .put("replayed", job.isReplayed())
                .put("finishedAt", job.finishedAt().map(TIME::format).orElse(null))
                .set("metadata", message.path("metadata").isObject() ? message.get("metadata") : row.objectNode());
        if (job.hasCompleted()) {
            row.set("audioSeconds", DecimalNode.valueOf(audioSeconds(message)));
            row.set("deviceSeconds", rounded(message.path("deviceSeconds"), 6));
            for (JsonNode stem : message.path("stems")) {
                String name = stem.path("name").asText();
                row.put(
                        name + ".uri",
                        job.status().equals("completed") ? stem.path("uri").textValue() : null);
                row.set(name + ".shareDb", rounded(stem.path("shareDb"), 3));
                row.set(name + ".activeFraction", rounded(stem.path("activeFraction"), 4));
            }
        }
        return row;
    }

    static BigDecimal audioSeconds(JsonNode completed) {
        return completed
                .path("frames")
                .decimalValue()
                .divide(BigDecimal.valueOf(completed.path("sampleRate").asInt(1)), 6, RoundingMode.HALF_EVEN);
    }

    /** Every number has decimals, because a database that guesses a column's type from its first rows would take it for whole. */
    private static JsonNode rounded(JsonNode number, int decimals) {
        return number.isNumber()
                ? DecimalNode.valueOf(number.decimalValue().setScale(decimals, RoundingMode.HALF_EVEN))
                : NullNode.instance;
    }
}
