package io.stemfleet.worker.shared.kafka;

import io.stemfleet.common.Json;
import io.stemfleet.protocol.Topics;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.apache.kafka.common.TopicPartition;

/**
 * How far each tenant's queue has been dispatched. This is kept in a topic, because Kafka forgets a group's offsets when a fleet has had
 * no workers for a week. A record there has either the queues that have moved, or all of them.
 */
public record DispatchPositions(int formatVersion, Map<String, Position> queues) {
    /** The dispatcher writes all queues again after this many records, so a reader needs only the end of the topic. */
    public static final int RECORDS_BETWEEN_SNAPSHOTS = 50;

    /** The margin is for two dispatchers that write at once, as they can when one has been frozen. */
    private static final int RECORDS_TO_READ = 4 * RECORDS_BETWEEN_SNAPSHOTS;

    /** For each partition of a queue, the offset before which every request has been dispatched. */
    public record Position(String topicId, List<Long> offsets) {
        long offsetOf(int partition) {
            return partition < offsets.size() ? offsets.get(partition) : 0;
        }

        Position merge(Position later) {
            return later.topicId.equals(topicId)
                    ? new Position(
                            topicId,
                            IntStream.range(0, Math.max(offsets.size(), later.offsets.size()))
                                    .mapToObj(partition -> Math.max(offsetOf(partition), later.offsetOf(partition)))
                                    .toList())
                    : later;
        }
    }

    public DispatchPositions(Map<String, Position> queues) {
        this(1, queues);
    }

    public static TopicPartition partition(Topics topics) {
        return new TopicPartition(TopicLayout.dispatchTopic(topics), 0);
    }

    public static DispatchPositions read(PartitionReader reader, Topics topics) {
        Map<String, Position> queues = new HashMap<>();
        long end = reader.endOffset(partition(topics));
        reader.read(
                partition(topics),
                end - RECORDS_TO_READ,
                end,
                record -> Json.readIfValid(record.value(), DispatchPositions.class)
                        .map(DispatchPositions::queues)
                        .ifPresent(moved ->
                                moved.forEach((topic, position) -> queues.merge(topic, position, Position::merge))));
        return new DispatchPositions(queues);
    }

    /** The offset of the first request that has not been dispatched. Retention may have deleted it. */
    public long offsetOf(QueueExtent extent, int partition) {
        Position position = queues.get(extent.queue().topic());
        return position == null || !position.topicId().equals(extent.topicId()) ? 0 : position.offsetOf(partition);
    }
}
