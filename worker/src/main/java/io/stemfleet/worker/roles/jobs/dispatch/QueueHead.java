package io.stemfleet.worker.roles.jobs.dispatch;

import io.stemfleet.worker.shared.kafka.DispatchPositions;
import io.stemfleet.worker.shared.kafka.QueueExtent;
import io.stemfleet.worker.shared.kafka.RequestRecord;
import io.stemfleet.worker.shared.kafka.TenantQueue;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Optional;
import java.util.TreeMap;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.jspecify.annotations.Nullable;

/** The next requests of one tenant's queue, which have been fetched but not dispatched. */
final class QueueHead {
    /** This holds a few hundred requests, which outlast a fetch even in the largest fleet. */
    private static final int FULL_BYTES = 64 << 10;

    /** Counted for each record besides its value, so that empty ones fill the head too. */
    private static final int RECORD_BYTES = 100;

    private final TenantQueue queue;
    private final String topicId;
    private final Deque<RequestRecord> requests = new ArrayDeque<>();
    private final NavigableMap<Integer, Long> fetchedUpTo = new TreeMap<>();
    private long bytes;

    QueueHead(QueueExtent extent) {
        this.queue = extent.queue();
        this.topicId = extent.topicId();
    }

    TenantQueue queue() {
        return queue;
    }

    /** False if the topic has been deleted and created again. */
    boolean isOf(QueueExtent extent) {
        return topicId.equals(extent.topicId());
    }

    Optional<Long> fetchedUpTo(int partition) {
        return Optional.ofNullable(fetchedUpTo.get(partition));
    }

    void setFetchedUpTo(int partition, long offset) {
        fetchedUpTo.put(partition, offset);
    }

    void add(ConsumerRecord<byte[], byte[]> record) {
        requests.add(new RequestRecord(record, queue));
        bytes += bytesOf(record.value());
    }

    RequestRecord take() {
        RequestRecord request = requests.remove();
        bytes -= bytesOf(request.value());
        return request;
    }

    boolean isEmpty() {
        return requests.isEmpty();
    }

    boolean isFull() {
        return bytes >= FULL_BYTES;
    }

    /** Where the first request that has not been taken is. */
    DispatchPositions.Position position() {
        Map<Integer, Long> offsets = new TreeMap<>(fetchedUpTo);
        requests.forEach(request -> offsets.merge(request.partition().partition(), request.offset(), Math::min));
        return new DispatchPositions.Position(topicId, List.copyOf(offsets.values()));
    }

    private static int bytesOf(byte @Nullable [] value) {
        return RECORD_BYTES + (value == null ? 0 : value.length);
    }
}
