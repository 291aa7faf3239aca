package io.stemfleet.protocol;

import io.stemfleet.protocol.internal.KafkaClients;
import java.util.HashMap;
import java.util.Map;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.jspecify.annotations.Nullable;

/** The Kafka clients that a {@link FleetClient} shares with the clients for its tenants. */
final class FleetConnection implements AutoCloseable {
    final Map<String, Object> kafka;
    final Topics topics;
    final KafkaProducer<byte[], byte[]> producer;
    final ShardCounts shards;

    private @Nullable OutcomeWatcher watcher;
    private boolean isClosed;

    FleetConnection(Map<String, ?> kafka, Topics topics) {
        this.kafka = new HashMap<>(kafka);
        this.topics = topics;
        this.producer = KafkaClients.producer(this.kafka);
        this.shards = new ShardCounts(this.kafka, topics);
    }

    /** A watcher that has failed is replaced, so that one error does not end all later waits. */
    synchronized OutcomeWatcher watcher() {
        if (isClosed) {
            throw new IllegalStateException("the client is closed");
        }
        if (watcher == null || !watcher.isRunning()) {
            watcher = new OutcomeWatcher(kafka, topics);
        }
        return watcher;
    }

    @Override
    public void close() {
        synchronized (this) {
            isClosed = true;
            if (watcher != null) {
                watcher.close();
            }
        }
        shards.close();
        producer.close();
    }
}
