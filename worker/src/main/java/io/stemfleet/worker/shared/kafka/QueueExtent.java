package io.stemfleet.worker.shared.kafka;

import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.kafka.clients.admin.DescribeTopicsOptions;
import org.apache.kafka.clients.admin.ListOffsetsResult;
import org.apache.kafka.clients.admin.OffsetSpec;
import org.apache.kafka.clients.admin.TopicDescription;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.acl.AclOperation;
import org.jspecify.annotations.Nullable;

/**
 * The offsets that a tenant's queue holds.
 *
 * @param topicId tells the topic from an earlier one with the same name, whose offsets mean nothing now
 * @param starts the first offset of each partition, in the order of their numbers
 * @param ends where each partition ends, or its first open transaction begins
 */
public record QueueExtent(TenantQueue queue, String topicId, List<Long> starts, List<Long> ends) {
    /** Leaves out the queues that cannot be read, so that one tenant's missing ACL or lost broker stops no other tenant. */
    public static List<QueueExtent> readAll(KafkaCluster cluster, Set<String> existingTopics) {
        List<TenantQueue> queues =
                TenantQueue.among(existingTopics, cluster.queue().topics());
        if (queues.isEmpty()) {
            return List.of();
        }
        Map<String, TopicDescription> topics = new HashMap<>(KafkaFutures.join(cluster.admin()
                .describeTopics(
                        queues.stream().map(TenantQueue::topic).toList(),
                        new DescribeTopicsOptions().includeAuthorizedOperations(true))
                .allTopicNames()));
        topics.values()
                .removeIf(topic -> !mayRead(topic.authorizedOperations())
                        || topic.partitions().stream()
                                .anyMatch(partition -> partition.leader() == null
                                        || partition.leader().isEmpty()));
        List<TopicPartition> partitions =
                topics.values().stream().flatMap(QueueExtent::partitionsOf).toList();
        ListOffsetsResult starts = GroupReader.offsets(cluster.admin(), partitions, OffsetSpec.earliest());
        ListOffsetsResult ends = GroupReader.offsets(cluster.admin(), partitions, OffsetSpec.latest());
        return queues.stream()
                .flatMap(queue -> Stream.ofNullable(topics.get(queue.topic()))
                        .map(topic -> new QueueExtent(
                                queue, topic.topicId().toString(), offsets(topic, starts), offsets(topic, ends))))
                .toList();
    }

    public List<TopicPartition> partitions() {
        return IntStream.range(0, starts.size())
                .mapToObj(number -> new TopicPartition(queue.topic(), number))
                .toList();
    }

    /** Some brokers do not tell. */
    private static boolean mayRead(@Nullable Set<AclOperation> allowed) {
        return allowed == null || allowed.isEmpty() || allowed.contains(AclOperation.READ);
    }

    private static Stream<TopicPartition> partitionsOf(TopicDescription topic) {
        return IntStream.range(0, topic.partitions().size())
                .mapToObj(number -> new TopicPartition(topic.name(), number));
    }

    private static List<Long> offsets(TopicDescription topic, ListOffsetsResult replies) {
        return partitionsOf(topic)
                .map(partition ->
                        KafkaFutures.join(replies.partitionResult(partition)).offset())
                .toList();
    }
}
