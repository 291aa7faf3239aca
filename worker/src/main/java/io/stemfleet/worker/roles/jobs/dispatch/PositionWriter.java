package io.stemfleet.worker.roles.jobs.dispatch;

import io.stemfleet.common.Clock;
import io.stemfleet.common.Json;
import io.stemfleet.common.Stopwatch;
import io.stemfleet.protocol.Topics;
import io.stemfleet.worker.shared.kafka.DispatchPositions;
import io.stemfleet.worker.shared.kafka.KafkaFutures;
import java.time.Duration;
import java.util.Collection;
import java.util.Map;
import java.util.TreeMap;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;

/** Stores how far the queues have been dispatched. The next dispatcher sends again whatever was dispatched after the last write. */
final class PositionWriter {
    private static final Duration INTERVAL = Duration.ofMillis(500);

    private final KafkaProducer<byte[], byte[]> producer;
    private final TopicPartition partition;
    private final Stopwatch sinceWrite;
    private Map<String, DispatchPositions.Position> written;
    private long records;

    PositionWriter(KafkaProducer<byte[], byte[]> producer, Topics topics, DispatchPositions stored, Clock clock) {
        // A queue that we cannot read at present must keep its position in our snapshots.
        this.written = stored.queues();
        this.producer = producer;
        this.partition = DispatchPositions.partition(topics);
        this.sinceWrite = clock.startStopwatch();
    }

    DispatchPositions written() {
        return new DispatchPositions(written);
    }

    void writeIfDue(Collection<QueueHead> heads) {
        if (sinceWrite.hasReached(INTERVAL)) {
            write(heads);
        }
    }

    /** Call this only when the broker has every request that has been taken from the heads. */
    void write(Collection<QueueHead> heads) {
        Map<String, DispatchPositions.Position> all = new TreeMap<>(written);
        heads.forEach(head -> all.put(head.queue().topic(), head.position()));
        Map<String, DispatchPositions.Position> moved = new TreeMap<>(all);
        moved.entrySet().removeAll(written.entrySet());
        if (!moved.isEmpty()) {
            boolean isSnapshot = records++ % DispatchPositions.RECORDS_BETWEEN_SNAPSHOTS == 0;
            KafkaFutures.join(producer.send(new ProducerRecord<>(
                    partition.topic(),
                    partition.partition(),
                    null,
                    Json.bytes(new DispatchPositions(isSnapshot ? all : moved)))));
            written = all;
        }
        sinceWrite.restart();
    }
}
