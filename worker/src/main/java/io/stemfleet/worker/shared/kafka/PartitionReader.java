package io.stemfleet.worker.shared.kafka;

import static java.util.Objects.requireNonNull;

import io.stemfleet.common.Clock;
import io.stemfleet.common.Stopwatch;
import io.stemfleet.protocol.internal.KafkaClients;
import io.stemfleet.protocol.internal.TopicReader;
import io.stemfleet.worker.shared.config.KafkaClientConfig;
import java.time.Duration;
import java.time.Instant;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Consumer;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.ConsumerRecords;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.consumer.OffsetAndTimestamp;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.errors.TimeoutException;

/** Reads ranges of offsets, outside any consumer group. It can remember how far it has read each topic. It is not thread-safe. */
public final class PartitionReader implements AutoCloseable {
    private static final Duration TIMEOUT = Duration.ofSeconds(10);

    /** The offsets to search, up to but not including the end. */
    record Span(long from, long end) {}

    record Found(long offset, Instant sent) {}

    private final KafkaConsumer<byte[], byte[]> consumer;
    private final Map<TopicPartition, Long> positions = new HashMap<>();

    public PartitionReader(KafkaClientConfig kafka) {
        this(kafka, Map.of());
    }

    /** The defaults are for settings that the user has not given. */
    private PartitionReader(KafkaClientConfig kafka, Map<String, ?> defaults) {
        Map<String, Object> client = kafka.withDefaults(defaults);
        client.putIfAbsent("default.api.timeout.ms", (int) TIMEOUT.toMillis());
        // A fetch that waits at the end of one range would hold up the next.
        client.put("fetch.max.wait.ms", 20);
        this.consumer = KafkaClients.reader(client);
    }

    public static PartitionReader forWholeTopics(KafkaClientConfig kafka) {
        return new PartitionReader(
                kafka,
                Map.of("max.partition.fetch.bytes", 4 << 20, "receive.buffer.bytes", -1, "max.poll.records", 2000));
    }

    static PartitionReader forSingleRecords(KafkaClientConfig kafka) {
        return new PartitionReader(kafka, Map.of("max.partition.fetch.bytes", 16 << 10));
    }

    public Set<String> topics() {
        return consumer.listTopics().keySet();
    }

    public long beginningOffset(TopicPartition partition) {
        return requireNonNull(consumer.beginningOffsets(List.of(partition)).get(partition));
    }

    public long endOffset(TopicPartition partition) {
        return requireNonNull(consumer.endOffsets(List.of(partition)).get(partition));
    }

    /** Passes on the records from one offset up to, but not including, another, as far as the partition has them. */
    public void read(TopicPartition partition, long from, long to, Consumer<ConsumerRecord<byte[], byte[]>> reader) {
        long end = Math.min(to, endOffset(partition));
        long position = Math.max(from, beginningOffset(partition));
        consumer.assign(List.of(partition));
        consumer.seek(partition, position);
        Stopwatch sinceProgress = Clock.SYSTEM.startStopwatch();
        while (position < end) {
            for (ConsumerRecord<byte[], byte[]> record : consumer.poll(TopicReader.POLL)) {
                if (record.offset() < end) {
                    reader.accept(record);
                }
            }
            if (consumer.position(partition) > position) {
                position = consumer.position(partition);
                sinceProgress.restart();
            } else if (sinceProgress.hasReached(TIMEOUT)) {
                throw new TimeoutException(partition + " could not be read at offset " + position);
            }
        }
    }

    /** Reads from where the last call ended to the present end. The first call for a partition begins at the given time. */
    public void readNew(String topic, Instant since, Consumer<ConsumerRecord<byte[], byte[]>> action) {
        readUpTo(ends(topic), since, action);
    }

    public Map<TopicPartition, Long> ends(String topic) {
        Map<TopicPartition, Long> ends = new TreeMap<>(Comparator.comparingInt(TopicPartition::partition));
        ends.putAll(consumer.endOffsets(TopicReader.partitions(consumer, topic)));
        return ends;
    }

    /** As {@link #readNew}, but only up to ends that were taken earlier. */
    public void readUpTo(
            Map<TopicPartition, Long> ends, Instant since, Consumer<ConsumerRecord<byte[], byte[]>> action) {
        ends.forEach((partition, end) -> {
            long from = positions.computeIfAbsent(
                    partition,
                    first -> since.isAfter(Instant.EPOCH)
                            ? offsetAt(first, since).orElse(end)
                            : 0);
            if (from < end) {
                read(partition, from, end, action);
            }
            positions.put(partition, end);
        });
    }

    /** Makes the next reading of a partition begin at an offset. */
    void seek(TopicPartition partition, long offset) {
        positions.put(partition, offset);
    }

    public void rewind(String topic) {
        positions.keySet().removeIf(partition -> partition.topic().equals(topic));
    }

    /** Finds each span's first record. A span may have none, as transactions' markers and aborted records take offsets too. */
    Map<TopicPartition, Found> firstIn(Map<TopicPartition, Span> spans) {
        Map<TopicPartition, Found> found = new HashMap<>();
        Set<TopicPartition> pending = new HashSet<>(spans.keySet());
        consumer.assign(pending);
        consumer.resume(pending);
        spans.forEach((partition, span) -> consumer.seek(partition, span.from()));
        Stopwatch sinceProgress = Clock.SYSTEM.startStopwatch();
        while (!pending.isEmpty()) {
            ConsumerRecords<byte[], byte[]> records = consumer.poll(TopicReader.POLL);
            if (!records.nextOffsets().isEmpty()) {
                sinceProgress.restart();
            } else if (sinceProgress.hasReached(TIMEOUT)) {
                throw new TimeoutException(
                        "the oldest request of " + pending.iterator().next() + " could not be read");
            }
            spans.forEach((partition, span) -> {
                records.records(partition).stream()
                        .findFirst()
                        .filter(first -> first.offset() < span.end())
                        .ifPresent(first -> found.put(
                                partition,
                                new Found(
                                        first.offset(),
                                        first.timestamp() < 0
                                                ? Instant.now()
                                                : Instant.ofEpochMilli(first.timestamp()))));
                if ((found.containsKey(partition) || consumer.position(partition, TIMEOUT) >= span.end())
                        && pending.remove(partition)) {
                    consumer.pause(List.of(partition));
                }
            });
        }
        return found;
    }

    @Override
    public void close() {
        TopicReader.close(consumer);
    }

    /** Returns nothing if the partition has no record since that time. */
    public Optional<Long> offsetAt(TopicPartition partition, Instant time) {
        return Optional.ofNullable(consumer.offsetsForTimes(Map.of(partition, time.toEpochMilli()))
                        .get(partition))
                .map(OffsetAndTimestamp::offset);
    }
}
