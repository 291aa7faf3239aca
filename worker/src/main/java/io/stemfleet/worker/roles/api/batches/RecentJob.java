package io.stemfleet.worker.roles.api.batches;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.annotation.JsonIgnore;
import com.fasterxml.jackson.annotation.JsonInclude;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.annotation.JsonSerialize;
import com.fasterxml.jackson.databind.node.ObjectNode;
import com.fasterxml.jackson.databind.ser.std.ToStringSerializer;
import io.stemfleet.common.Json;
import io.stemfleet.common.Text;
import io.stemfleet.protocol.internal.UncheckedRequest;
import io.stemfleet.worker.shared.kafka.RequestRecord;
import java.net.URLDecoder;
import java.time.Instant;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * One row of the list of recent jobs. The component names are sent as JSON.
 *
 * @param time when its latest request was sent
 * @param position where that request is in Kafka, by which its rejection is known
 */
record RecentJob(
        String id,
        int retry,
        String name,
        String tags,
        List<String> formats,
        @JsonSerialize(using = ToStringSerializer.class) Instant time,
        String status,
        double fraction,
        @JsonInclude(JsonInclude.Include.NON_NULL) @Nullable JsonNode error,
        List<String> warnings,
        @JsonIgnore String position) {
    private static final int MAX_TEXT = 300;

    static RecentJob queued(String id, UncheckedRequest request, RequestRecord record) {
        ObjectNode json = request.json();
        JsonNode metadata = json.path("metadata");
        String name = Stream.of(
                        metadata.path("fileName").asText(),
                        fileNameOf(json.path("input").asText()),
                        id)
                .filter(text -> !text.isBlank())
                .findFirst()
                .orElse(id);
        String tags = Stream.of(
                        metadata.path("title"), metadata.path("artist"), metadata.path("album"), json.path("asset"))
                .map(JsonNode::asText)
                .filter(text -> !text.isBlank())
                .collect(Collectors.joining(" · "));
        List<String> formats = Stream.of(
                        Stream.of(json.path("format").asText("wav")),
                        json.path("renditions")
                                .valueStream()
                                .limit(8)
                                .map(each ->
                                        each.isObject() ? each.path("format").asText() : each.asText()),
                        json.path("niStems").asBoolean() ? Stream.of("NI Stems") : Stream.<String>empty())
                .flatMap(part -> part)
                .map(format -> Text.printable(format, 10))
                .distinct()
                .toList();
        return new RecentJob(
                id,
                request.retry(),
                Text.printable(name, MAX_TEXT),
                Text.printable(tags, MAX_TEXT),
                formats,
                record.sent(),
                "queued",
                0,
                null,
                List.of(),
                record.position());
    }

    /** A request for a run that we know of, or for a job that has its stems, changes nothing but the time. */
    RecentJob sentAgain(RecentJob request) {
        boolean isNewRun = request.retry > retry && !status.matches("completed|purged");
        return isNewRun
                ? request
                : new RecentJob(
                        id,
                        retry,
                        name,
                        tags,
                        formats,
                        request.time,
                        status,
                        fraction,
                        error,
                        warnings,
                        request.position);
    }

    RecentJob cancelledIfQueued() {
        return status.equals("queued")
                ? in("cancelled", Json.MAPPER.createObjectNode().put("retry", retry))
                : this;
    }

    /** Takes an event or a deletion. They come from several topics, in any order. */
    RecentJob after(JsonNode message) {
        int run = message.path("retry").asInt();
        String reached = message.path("status").asText();
        if (status.equals("purged") || (status.equals("deleted") && run <= retry && !reached.equals("purged"))) {
            return this;
        }
        return switch (reached) {
            case "started", "progress" ->
                run >= retry && status.matches("queued|running") ? in("running", message) : this;
            case "completed", "purged" -> in(reached, message);
            default -> run >= retry ? in(reached, message) : this;
        };
    }

    private RecentJob in(String newStatus, JsonNode message) {
        return new RecentJob(
                id,
                message.path("retry").asInt(),
                name,
                tags,
                formats,
                time,
                newStatus,
                message.path("fraction").asDouble(),
                message.get("error"),
                message.path("warnings").findValuesAsText("message"),
                position);
    }

    /** The name of an uploaded file is percent-encoded in its key. */
    private static String fileNameOf(String input) {
        String last = input.substring(input.lastIndexOf('/') + 1);
        try {
            return input.contains("/inputs/") ? URLDecoder.decode(last.replace("+", "%2B"), UTF_8) : last;
        } catch (IllegalArgumentException notEncoded) {
            return last;
        }
    }
}
