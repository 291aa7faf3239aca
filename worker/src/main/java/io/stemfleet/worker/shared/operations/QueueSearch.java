package io.stemfleet.worker.shared.operations;

import io.stemfleet.common.Clock;
import io.stemfleet.common.UsageException;
import io.stemfleet.protocol.internal.MessageReader;
import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.protocol.internal.UncheckedRequest;
import io.stemfleet.worker.shared.config.KafkaClientConfig;
import io.stemfleet.worker.shared.config.QueueConfig;
import io.stemfleet.worker.shared.kafka.BacklogReader;
import io.stemfleet.worker.shared.kafka.KafkaCluster;
import io.stemfleet.worker.shared.kafka.PartitionReader;
import io.stemfleet.worker.shared.kafka.ReceiptIndex;
import io.stemfleet.worker.shared.kafka.ReceiptReader;
import io.stemfleet.worker.shared.kafka.RequestRecord;
import io.stemfleet.worker.shared.kafka.RequestTopics;
import java.util.Map;
import java.util.NavigableSet;
import java.util.Optional;
import java.util.TreeSet;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Consumer;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.errors.AuthorizationException;

/** Searches one tenant's requests that wait in Kafka. */
public record QueueSearch(KafkaClientConfig kafka, QueueConfig queue, MessageReader reader, Tenant tenant) {

    /** Returns the {@code retry} numbers of the job's requests that the workers have not moved past. */
    public NavigableSet<Integer> runsOf(String id) {
        NavigableSet<Integer> runs = new TreeSet<>();
        // Deriving a request's id is the slow part, and only a SHA-256 can be such an id.
        boolean mayBeDerived = id.matches("[0-9a-f]{64}");
        forEachWaiting(record -> UncheckedRequest.read(record.value(), reader)
                .filter(request -> mayBeDerived || request.json().hasNonNull("id"))
                .filter(request -> request.id().equals(Optional.of(id)))
                .ifPresent(request -> runs.add(request.retry())));
        return runs;
    }

    /** Counts the requests that are queued or running. */
    public long countUnfinished() {
        try (KafkaCluster cluster = new KafkaCluster(kafka, queue)) {
            ReceiptReader reader = new ReceiptReader(cluster);
            // Jobs end out of order, so some that lie past a group's first unfinished one have ended too.
            Optional<ReceiptIndex> receipts = reader.isAvailable() ? reader.read() : Optional.empty();
            AtomicLong count = new AtomicLong();
            forEachWaiting(request -> {
                if (receipts.filter(index -> index.isFinished(request.partition(), request.offset()))
                        .isEmpty()) {
                    count.incrementAndGet();
                }
            });
            return count.get();
        }
    }

    private void forEachWaiting(Consumer<RequestRecord> action) {
        try (PartitionReader cursor = PartitionReader.forWholeTopics(kafka)) {
            RequestTopics requests = new RequestTopics(cursor, queue.topics(), Optional.of(tenant));
            requests.skipTo(firstUnfinishedOffsets());
            requests.readNewWithCopies(action);
        }
    }

    /** Without permission to describe the groups, the search goes through every request that Kafka retains. */
    private Map<TopicPartition, Long> firstUnfinishedOffsets() {
        try (KafkaCluster cluster = new KafkaCluster(kafka, queue);
                BacklogReader backlogs = new BacklogReader(cluster, Clock.SYSTEM)) {
            return backlogs.firstUnfinishedOffsets();
        } catch (AuthorizationException | UsageException mayNotDescribe) {
            return Map.of();
        }
    }
}
