package io.stemfleet.protocol.internal.records;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.databind.JsonNode;
import io.stemfleet.common.Json;
import io.stemfleet.common.SafeNames;
import io.stemfleet.protocol.Event;
import io.stemfleet.protocol.Topics;
import io.stemfleet.protocol.internal.Tenant;
import java.util.Optional;
import java.util.function.BiConsumer;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.header.Header;
import org.jspecify.annotations.Nullable;

/** Converts events to and from Kafka records, which are CloudEvents in binary mode, keyed by the job's id. */
public final class EventRecords {
    /** The batch of the request that an event answers. It is a header, as one stored outcome can answer requests of several batches. */
    public static final String BATCH_HEADER = "ce_batch";

    public static final String ID_HEADER = "ce_id";

    public static final String TENANT_HEADER = "ce_tenant";

    /** On the replay of a run that is no longer its job's latest: that one's retry, status and error code, with slashes between. */
    public static final String LATEST_RUN_HEADER = "stemfleet-latest-run";

    /** When the outcome was stored. Outcomes that releases up to b1a5eec stored have none. */
    public static final String TIME_HEADER = "ce_time";
    /** On an outcome that another submission led to: the batch of that submission, or nothing if it had none. */
    public static final String REPLAY_HEADER = "stemfleet-replay-of";

    private EventRecords() {}

    /** The event is passed as JSON, so that an outcome stored by a later release is published with all its fields. */
    public static ProducerRecord<byte[], byte[]> toRecord(Topics topics, JsonNode event) {
        String status = event.path("status").asText();
        String topic = status.equals("started") || status.equals("progress") ? topics.progress() : topics.events();
        return toRecord(topics, topic, event);
    }

    public static ProducerRecord<byte[], byte[]> toRecord(Topics topics, Deletion deletion) {
        return toRecord(topics, topics.deletions(), Json.MAPPER.valueToTree(deletion));
    }

    private static ProducerRecord<byte[], byte[]> toRecord(Topics topics, String topic, JsonNode event) {
        String id = event.path("id").asText();
        String status = event.path("status").asText();
        // Consumers drop events whose ce_id they have already seen, so each progress event needs its own.
        String step = event.has("fraction") ? "/" + event.get("fraction").asText() : "";
        var record = new ProducerRecord<>(topic, id.getBytes(UTF_8), Json.bytes(event));
        BiConsumer<String, String> header = (name, value) -> record.headers().add(name, value.getBytes(UTF_8));
        header.accept("ce_specversion", "1.0");
        Tenant tenant = Tenant.orNone(event.path("tenant").textValue());
        if (!tenant.isNone()) {
            header.accept(TENANT_HEADER, tenant.name());
        }
        // A segment has no colon, so no id can imitate another tenant's.
        String job = (tenant.isNone() ? "" : tenant.name() + ":") + SafeNames.segment(id);
        header.accept(ID_HEADER, job + "/" + event.path("retry").asInt() + "/" + status + step);
        header.accept("ce_source", "urn:stemfleet:" + topics.prefix());
        header.accept("ce_type", "io.stemfleet.separation." + status);
        header.accept("ce_subject", id);
        header.accept("content-type", "application/json");
        return record;
    }

    public static Optional<String> header(ConsumerRecord<?, ?> record, String name) {
        return Optional.ofNullable(record.headers().lastHeader(name))
                .map(Header::value)
                .map(value -> new String(value, UTF_8));
    }

    public static Tenant tenantOf(ConsumerRecord<?, ?> event) {
        return Tenant.orNone(header(event, TENANT_HEADER).orElse(null));
    }

    /** Returns empty if the value is not an event of a kind that this release knows. */
    public static Optional<Event> read(byte @Nullable [] value) {
        return Json.readIfValid(value, Event.class);
    }
}
