package io.stemfleet.worker.roles.jobs.dispatch;

import static java.util.Objects.requireNonNull;

import io.micrometer.core.instrument.Counter;
import io.stemfleet.common.Json;
import io.stemfleet.protocol.Topics;
import io.stemfleet.protocol.internal.TopicReader;
import io.stemfleet.worker.shared.config.KafkaClientConfig;
import io.stemfleet.worker.shared.kafka.DispatchPositions;
import io.stemfleet.worker.shared.kafka.QueueExtent;
import io.stemfleet.worker.shared.kafka.Receipt;
import io.stemfleet.worker.shared.kafka.TopicLayout;
import java.time.Duration;
import java.util.Collection;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.Collectors;
import org.apache.kafka.clients.consumer.ConsumerRecords;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.common.TopicPartition;
import org.jboss.logging.Logger;

/** Keeps the head of every tenant's queue filled. Its consumer reads the workers' receipts too, so one poll waits for either. */
final class QueueReader implements AutoCloseable {
    private static final Logger LOG = Logger.getLogger(QueueReader.class);
    private static final Duration POLL = Duration.ofMillis(100);

    private final KafkaConsumer<byte[], byte[]> consumer;
    private final TopicPartition receipts;
    private final Counter expired;
    private final Map<String, QueueHead> heads = new TreeMap<>();

    QueueReader(KafkaClientConfig kafka, Topics topics, Counter expired) {
        Map<String, Object> client = kafka.properties();
        // The consumer may hold this much for each queue, and a fetch that waits holds up a queue that has just been
        // resumed.
        client.put("max.partition.fetch.bytes", 320 << 10);
        client.put("fetch.max.wait.ms", (int) POLL.toMillis());
        client.put("fetch.min.bytes", 1);
        this.receipts = new TopicPartition(TopicLayout.receiptsTopic(topics), 0);
        this.expired = expired;
        this.consumer = TopicReader.open(client, List.of(receipts.topic()), Optional.empty());
    }

    Collection<QueueHead> heads() {
        return heads.values();
    }

    /** Reads these queues from now on. One that it has not read yet begins at its stored position. */
    void follow(List<QueueExtent> extents, DispatchPositions stored) {
        Set<TopicPartition> partitions = new HashSet<>(Set.of(receipts));
        extents.forEach(extent -> partitions.addAll(extent.partitions()));
        if (!partitions.equals(consumer.assignment())) {
            consumer.assign(partitions);
        }
        heads.keySet().removeIf(topic -> !partitions.contains(new TopicPartition(topic, 0)));
        for (QueueExtent extent : extents) {
            QueueHead head = heads.compute(
                    extent.queue().topic(),
                    (topic, known) -> known != null && known.isOf(extent) ? known : new QueueHead(extent));
            extent.partitions()
                    .forEach(partition -> position(
                            head,
                            partition,
                            stored.offsetOf(extent, partition.partition()),
                            extent.starts().get(partition.partition())));
        }
    }

    /** Waits briefly for requests or receipts, and returns the receipts. */
    List<Receipt> poll() {
        Map<Boolean, List<TopicPartition>> byFullness = consumer.assignment().stream()
                .collect(Collectors.partitioningBy(partition ->
                        headOf(partition.topic()).filter(QueueHead::isFull).isPresent()));
        consumer.pause(requireNonNull(byFullness.get(true)));
        consumer.resume(requireNonNull(byFullness.get(false)));

        ConsumerRecords<byte[], byte[]> records = consumer.poll(POLL);
        records.forEach(record -> headOf(record.topic()).ifPresent(head -> head.add(record)));
        records.nextOffsets()
                .forEach((partition, next) -> headOf(partition.topic())
                        .ifPresent(head -> head.setFetchedUpTo(partition.partition(), next.offset())));
        // The audit's watermarks have a key.
        return records.records(receipts).stream()
                .filter(record -> record.key() == null)
                .flatMap(record -> Json.readIfValid(record.value(), Receipt.class).stream())
                .toList();
    }

    @Override
    public void close() {
        TopicReader.close(consumer);
    }

    private void position(QueueHead head, TopicPartition partition, long stored, long start) {
        Optional<Long> fetched = head.fetchedUpTo(partition.partition());
        long next = fetched.orElse(stored);
        if (next < start) {
            expired.increment((double) (start - next));
            LOG.warnf(
                    "Kafka deleted %d request(s) from %s before their turn came. Submit them again, and raise the topic's retention",
                    start - next, partition);
        }
        if (fetched.isEmpty() || next < start) {
            consumer.seek(partition, Math.max(next, start));
            head.setFetchedUpTo(partition.partition(), Math.max(next, start));
        }
    }

    private Optional<QueueHead> headOf(String topic) {
        return Optional.ofNullable(heads.get(topic));
    }
}
