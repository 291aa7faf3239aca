package io.stemfleet.worker.shared.batches;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;

import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import com.fasterxml.jackson.databind.node.ObjectNode;
import io.stemfleet.common.Json;
import io.stemfleet.protocol.ErrorCode;
import io.stemfleet.protocol.Event;
import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.protocol.internal.records.EventRecords;
import io.stemfleet.worker.shared.kafka.RequestRecord;
import java.io.IOException;
import java.time.Instant;
import java.util.Optional;
import java.util.function.Supplier;
import org.apache.kafka.clients.consumer.ConsumerRecord;

/**
 * What a batch's counts need of an event. A completed event is large, and there may be millions, so the key and the headers
 * are used wherever they are enough.
 */
public record BatchEvent(ConsumerRecord<byte[], byte[]> record) {

    /** The batch of the request that the event answers. */
    Optional<String> batch() {
        return header(EventRecords.BATCH_HEADER);
    }

    String id() {
        return record.key() == null ? "" : new String(record.key(), UTF_8);
    }

    public Tenant tenant() {
        return EventRecords.tenantOf(record);
    }

    /** Tells the job from another tenant's with the same id. */
    String job() {
        return tenant().qualify(id());
    }

    Instant time() {
        return Instant.ofEpochMilli(record.timestamp());
    }

    /** The submission that the event answers. Workers up to release b1a5eec do not tell. */
    Optional<String> submission() {
        return header(RequestRecord.SUBMISSION_HEADER);
    }

    /** When the request that the event answers was sent, as nearly as the event tells. */
    Instant requestTime() {
        return submission().map(RequestRecord::timeOf).orElseGet(this::time);
    }

    public Instant finishedAt() {
        return header(EventRecords.TIME_HEADER).map(Instant::parse).orElseGet(this::time);
    }

    /** The batch of the request that ran the job. Workers up to release b1a5eec do not tell it from that of a duplicate. */
    public Optional<String> batchOfRun() {
        return header(EventRecords.REPLAY_HEADER).or(this::batch).filter(name -> !name.isEmpty());
    }

    /** It is the same for every publication of one outcome. The time tells apart two jobs that had the id before and after its state expired. */
    public String outcomeKey() {
        return header(EventRecords.ID_HEADER).orElse("") + " "
                + header(EventRecords.TIME_HEADER).orElse("");
    }

    /** Returns the whole value, if the job has completed. */
    public Optional<ObjectNode> completed() {
        return Json.readIfValid(record.value(), ObjectNode.class)
                .filter(event -> event.path("status").asText().equals("completed"));
    }

    /** Call this only if there is a {@link #state}. Unlike that, it gives a completed run's own number. */
    int retry() {
        return Integer.parseInt(header(EventRecords.ID_HEADER).orElseThrow().split("/", -1)[1]);
    }

    /** Reads one field of text, without building the rest of the value. */
    Optional<String> text(String field) {
        try (JsonParser parser = Json.MAPPER.createParser(requireNonNullElse(record.value(), new byte[0]))) {
            parser.nextToken();
            for (String name = parser.nextFieldName(); name != null; name = parser.nextFieldName()) {
                if (parser.nextToken() == JsonToken.VALUE_STRING && name.equals(field)) {
                    return Optional.of(parser.getText());
                }
                parser.skipChildren();
            }
            return Optional.empty();
        } catch (IOException notOurs) {
            return Optional.empty();
        }
    }

    /** Returns nothing for an event of a kind that this release does not know. */
    Optional<RunState> state() {
        return header(EventRecords.ID_HEADER).flatMap(ceId -> {
            String[] idRetryAndStatus = ceId.split("/", -1);
            return idRetryAndStatus.length < 3
                    ? Optional.empty()
                    : stateOf(idRetryAndStatus[1], idRetryAndStatus[2], this::errorCode);
        });
    }

    /** If the event replays an earlier run's outcome, this is where the job's latest run stood at that time. */
    Optional<RunState> latestRun() {
        return header(EventRecords.LATEST_RUN_HEADER).flatMap(latest -> {
            String[] retryStatusAndCode = latest.split("/", -1);
            return retryStatusAndCode.length < 3
                    ? Optional.empty()
                    : stateOf(
                            retryStatusAndCode[0],
                            retryStatusAndCode[1],
                            () -> Json.MAPPER.convertValue(retryStatusAndCode[2], ErrorCode.class));
        });
    }

    private ErrorCode errorCode() {
        return EventRecords.read(record.value()).orElse(null) instanceof Event.Failed failed
                ? failed.error().code()
                : ErrorCode.UNRECOGNIZED;
    }

    private static Optional<RunState> stateOf(String retryText, String status, Supplier<ErrorCode> code) {
        try {
            int retry = Integer.parseInt(retryText);
            return Optional.ofNullable(
                    switch (status) {
                        case "started", "progress" -> new RunState(retry, RunState.Phase.RUNNING);
                        case "completed" -> new RunState(retry, RunState.Phase.COMPLETED);
                        case "cancelled" -> new RunState(retry, RunState.Phase.CANCELLED);
                        case "failed" -> new RunState(retry, RunState.Phase.FAILED, code.get());
                        case "deleted" -> new RunState(retry, RunState.Phase.DELETED, ErrorCode.DELETED);
                        case "purged" -> new RunState(retry, RunState.Phase.PURGED, ErrorCode.PURGED);
                        default -> null;
                    });
        } catch (IllegalArgumentException notOurs) {
            return Optional.empty();
        }
    }

    private Optional<String> header(String name) {
        return EventRecords.header(record, name);
    }
}
