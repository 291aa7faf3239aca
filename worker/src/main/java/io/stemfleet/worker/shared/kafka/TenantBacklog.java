package io.stemfleet.worker.shared.kafka;

import io.stemfleet.protocol.Topics;
import java.time.Duration;
import java.time.Instant;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.apache.kafka.common.TopicPartition;

/**
 * The requests that wait in a tenant's queue. Those that have been dispatched count in the lane's own {@link Backlog}.
 *
 * @param age that of the oldest, or zero if none waits
 * @param sent the number of requests ever sent to the queue
 */
public record TenantBacklog(TenantQueue queue, long jobs, Duration age, long sent) {
    static List<TenantBacklog> readAll(KafkaCluster cluster, PartitionReader reader, Instant now) {
        Set<String> existingTopics = cluster.topics();
        List<QueueExtent> extents = QueueExtent.readAll(cluster, existingTopics);
        Map<TopicPartition, PartitionReader.Found> firsts = extents.isEmpty()
                ? Map.of()
                : reader.firstIn(waitingIn(
                        extents, existingTopics, reader, cluster.queue().topics()));
        return extents.stream().map(extent -> of(extent, firsts, now)).toList();
    }

    /** The offsets that have not been dispatched, in each partition that has any. */
    static Map<TopicPartition, PartitionReader.Span> waitingIn(
            List<QueueExtent> extents, Set<String> existingTopics, PartitionReader reader, Topics topics) {
        DispatchPositions positions = existingTopics.contains(TopicLayout.dispatchTopic(topics))
                ? DispatchPositions.read(reader, topics)
                : new DispatchPositions(Map.of());
        Map<TopicPartition, PartitionReader.Span> spans = new HashMap<>();
        for (QueueExtent extent : extents) {
            for (TopicPartition partition : extent.partitions()) {
                long from = Math.max(
                        extent.starts().get(partition.partition()), positions.offsetOf(extent, partition.partition()));
                long end = extent.ends().get(partition.partition());
                if (from < end) {
                    spans.put(partition, new PartitionReader.Span(from, end));
                }
            }
        }
        return spans;
    }

    private static TenantBacklog of(
            QueueExtent extent, Map<TopicPartition, PartitionReader.Found> firsts, Instant now) {
        long jobs = 0;
        Instant oldest = now;
        for (TopicPartition partition : extent.partitions()) {
            PartitionReader.Found first = firsts.get(partition);
            if (first != null) {
                jobs += extent.ends().get(partition.partition()) - first.offset();
                oldest = first.sent().isBefore(oldest) ? first.sent() : oldest;
            }
        }
        return new TenantBacklog(
                extent.queue(),
                jobs,
                Duration.between(oldest, now),
                extent.ends().stream().mapToLong(Long::longValue).sum());
    }
}
