package io.stemfleet.protocol;

import io.stemfleet.common.Json;
import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.protocol.internal.TopicReader;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.apache.kafka.clients.consumer.KafkaConsumer;

/** Reads a fleet's events without a consumer group. It is not thread-safe. */
public final class EventStream implements AutoCloseable {
    private final KafkaConsumer<byte[], byte[]> consumer;

    private final Tenant tenant;

    /** Without a tenant, it has the events of all. */
    EventStream(Map<String, ?> kafka, List<String> topics, Optional<Instant> since, Tenant tenant) {
        this.tenant = tenant;
        this.consumer = TopicReader.open(kafka, topics, since);
    }

    /** Returns the events that arrive within the timeout, if any. Records that are not events are skipped. */
    public List<Event> poll(Duration timeout) {
        List<Event> events = new ArrayList<>();
        consumer.poll(timeout)
                .forEach(record -> Json.readIfValid(record.value(), Event.class)
                        .filter(event -> tenant.isNone() || tenant.name().equals(event.tenant()))
                        .ifPresent(events::add));
        return events;
    }

    @Override
    public void close() {
        TopicReader.close(consumer);
    }
}
