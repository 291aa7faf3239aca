package io.stemfleet.worker.shared.kafka;

import io.stemfleet.protocol.Lane;
import io.stemfleet.protocol.Topics;
import io.stemfleet.protocol.internal.Shards;
import io.stemfleet.protocol.internal.Tenant;
import java.time.Instant;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.kafka.common.TopicPartition;

/** Reads requests without taking them from the queue. */
public final class RequestTopics {
    private final PartitionReader cursor;
    private final Topics topics;
    private final Optional<Tenant> tenant;

    /** It reads the requests of one tenant, or else of all. */
    public RequestTopics(PartitionReader cursor, Topics topics, Optional<Tenant> tenant) {
        this.cursor = cursor;
        this.topics = topics;
        this.tenant = tenant;
    }

    /** Passes on the requests that have not been read yet, from the topics that they were sent to. */
    public void readNew(Consumer<RequestRecord> action) {
        readNew(Instant.EPOCH, action);
    }

    /** The same, but the first call leaves out the requests before a time. */
    public void readNew(Instant since, Consumer<RequestRecord> action) {
        Set<String> existing = cursor.topics();
        if (isWanted(Tenant.NONE)) {
            readLanes(existing, since, request -> {
                if (!request.isDispatched()) {
                    action.accept(request);
                }
            });
        }
        queues(existing).filter(queue -> !queue.tenant().isNone()).forEach(queue -> read(queue, since, action));
    }

    /** As {@link #readNew}, but with the copies that the fleet makes as it moves a request between a queue and its lane. */
    public void readNewWithCopies(Consumer<RequestRecord> action) {
        Set<String> existing = cursor.topics();
        queues(existing).forEach(queue -> read(queue, Instant.EPOCH, action));
        readLanes(existing, Instant.EPOCH, request -> {
            if (isWanted(request.tenant())) {
                action.accept(request);
            }
        });
    }

    public void skipTo(Map<TopicPartition, Long> offsets) {
        offsets.forEach(cursor::seek);
    }

    public void rewind() {
        Set<String> existing = cursor.topics();
        forEachShard(existing, (lane, topic) -> cursor.rewind(topic));
        queues(existing).forEach(queue -> cursor.rewind(queue.topic()));
    }

    private boolean isWanted(Tenant owner) {
        return tenant.map(owner::equals).orElse(true);
    }

    private Stream<TenantQueue> queues(Set<String> existing) {
        return TenantQueue.among(existing, topics).stream().filter(queue -> isWanted(queue.tenant()));
    }

    private void read(TenantQueue queue, Instant since, Consumer<RequestRecord> action) {
        cursor.readNew(queue.topic(), since, record -> action.accept(new RequestRecord(record, queue)));
    }

    private void readLanes(Set<String> existing, Instant since, Consumer<RequestRecord> action) {
        forEachShard(
                existing,
                (lane, topic) ->
                        cursor.readNew(topic, since, record -> action.accept(new RequestRecord(record, lane))));
    }

    private void forEachShard(Set<String> existing, BiConsumer<Lane, String> action) {
        for (Lane lane : Lane.values()) {
            IntStream.range(0, Shards.count(existing, number -> topics.requests(lane, number)))
                    .mapToObj(shard -> topics.requests(lane, shard))
                    .filter(existing::contains)
                    .forEach(topic -> action.accept(lane, topic));
        }
    }
}
