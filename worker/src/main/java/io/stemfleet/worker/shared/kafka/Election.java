package io.stemfleet.worker.shared.kafka;

import io.stemfleet.protocol.internal.KafkaClients;
import io.stemfleet.worker.shared.config.KafkaClientConfig;
import io.stemfleet.worker.shared.config.QueueConfig;
import java.time.Duration;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import org.apache.kafka.clients.consumer.CloseOptions;
import org.apache.kafka.clients.consumer.ConsumerRebalanceListener;
import org.apache.kafka.clients.consumer.CooperativeStickyAssignor;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.common.TopicPartition;

/**
 * Elects one of the processes that take part. They join a consumer group on a topic, and the member that Kafka gives its first partition
 * is elected. Two may both believe that they are for a moment, so their work must be safe to do twice. It is not thread-safe.
 */
public final class Election implements AutoCloseable {
    /** The shortest session that brokers allow by default. */
    private static final Duration MIN_SESSION = Duration.ofSeconds(6);

    private final KafkaConsumer<byte[], byte[]> member;
    private final TopicPartition first;
    private boolean hasJoined;

    public Election(KafkaClientConfig kafka, QueueConfig queue, String group, String topic) {
        Map<String, Object> client = kafka.properties();
        client.put("group.id", group);
        if (!"consumer".equals(client.get("group.protocol"))) {
            int sessionMillis = (int) session(queue).toMillis();
            // With this assignor the elected member stays elected while others join and leave.
            client.put("partition.assignment.strategy", CooperativeStickyAssignor.class.getName());
            client.putIfAbsent("session.timeout.ms", sessionMillis);
            client.putIfAbsent("heartbeat.interval.ms", sessionMillis / 10);
        }
        this.first = new TopicPartition(topic, 0);
        this.member = KafkaClients.consumer(client);
        member.subscribe(List.of(topic), new ConsumerRebalanceListener() {
            @Override
            public void onPartitionsAssigned(Collection<TopicPartition> partitions) {
                // The consumer is there only to be elected, and reads nothing.
                member.pause(partitions);
                hasJoined = true;
            }

            @Override
            public void onPartitionsRevoked(Collection<TopicPartition> partitions) {}
        });
    }

    /** How long a process that has gone silent stays elected. */
    public static Duration session(QueueConfig queue) {
        return queue.lease().compareTo(MIN_SESSION) > 0 ? queue.lease() : MIN_SESSION;
    }

    /** Takes part for the given time, and then tells whether this process is elected. Call it again and again. */
    public boolean isElected(Duration wait) {
        member.poll(wait);
        return member.assignment().contains(first);
    }

    public boolean hasJoined() {
        return hasJoined;
    }

    @Override
    public void close() {
        member.close(CloseOptions.timeout(Duration.ofSeconds(1)));
    }
}
