package io.stemfleet.worker.shared.kafka;

import com.fasterxml.jackson.annotation.JsonInclude;
import io.stemfleet.protocol.Lane;
import java.time.Instant;
import org.apache.kafka.common.TopicPartition;
import org.jspecify.annotations.Nullable;

/**
 * A worker's note that it has dealt with one request record. Kafka cannot tell an acknowledged record from one that it
 * dropped at its delivery limit, and it forgets an idle group's offsets. Receipts let the fleet tell both.
 *
 * @param resendAtMillis if the request was postponed, the time at which to send it again
 * @param usage what the delivery took, if the request came from a tenant's queue
 */
public record Receipt(
        String topic,
        int partition,
        long offset,
        @JsonInclude(JsonInclude.Include.NON_NULL) @Nullable Long resendAtMillis,
        @JsonInclude(JsonInclude.Include.NON_NULL) @Nullable Usage usage) {
    /** The tenant's name is empty for a request without one. */
    public record Usage(String tenant, Lane lane, double deviceSeconds, double slotSeconds) {}

    public static Receipt finished(TopicPartition partition, long offset) {
        return new Receipt(partition.topic(), partition.partition(), offset, null, null);
    }

    public static Receipt postponed(TopicPartition partition, long offset, Instant until) {
        return new Receipt(partition.topic(), partition.partition(), offset, until.toEpochMilli(), null);
    }

    public Receipt with(@Nullable Usage taken) {
        return new Receipt(topic, partition, offset, resendAtMillis, taken);
    }

    public TopicPartition topicPartition() {
        return new TopicPartition(topic, partition);
    }
}
