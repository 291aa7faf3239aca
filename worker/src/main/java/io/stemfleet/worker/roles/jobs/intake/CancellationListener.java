package io.stemfleet.worker.roles.jobs.intake;

import io.stemfleet.audio.scratch.ScratchSpace;
import io.stemfleet.common.Clock;
import io.stemfleet.common.Stopwatch;
import io.stemfleet.common.Threads;
import io.stemfleet.protocol.Request;
import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.protocol.internal.TopicReader;
import io.stemfleet.protocol.internal.records.CancellationReader;
import io.stemfleet.worker.roles.jobs.supervision.WorkerHealth;
import io.stemfleet.worker.shared.config.KafkaClientConfig;
import io.stemfleet.worker.shared.config.QueueConfig;
import io.stemfleet.worker.shared.config.RetryConfig;
import io.stemfleet.worker.shared.index.DiskIndex;
import jakarta.annotation.PreDestroy;
import jakarta.inject.Singleton;
import java.io.UncheckedIOException;
import java.time.Instant;
import java.util.List;
import java.util.Optional;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.jboss.logging.Logger;

/** Remembers, on the scratch disk, every cancellation that the topic retains. Each worker reads the whole topic, outside any group. */
@Singleton
public final class CancellationListener implements Cancellations, AutoCloseable {
    private static final Logger LOG = Logger.getLogger(CancellationListener.class);

    private final DiskIndex cancellations;
    private final KafkaClientConfig kafka;
    private final QueueConfig queue;
    private final RetryConfig retry;
    private final WorkerHealth health;
    private final Clock clock;
    private boolean started;
    private volatile boolean closed;

    CancellationListener(
            KafkaClientConfig kafka,
            QueueConfig queue,
            RetryConfig retry,
            ScratchSpace scratch,
            WorkerHealth health,
            Clock clock) {
        this.cancellations = new DiskIndex(scratch);
        this.kafka = kafka;
        this.queue = queue;
        this.retry = retry;
        this.health = health;
        this.clock = clock;
    }

    /** Blocks until it has read to the end of the topic, so that a job that is already cancelled never starts. */
    public void start() {
        if (started) {
            return;
        }
        KafkaConsumer<byte[], byte[]> consumer = TopicReader.open(
                kafka.properties(), List.of(queue.topics().cancellations()), Optional.of(Instant.EPOCH));
        try {
            TopicReader.catchUp(consumer, this::remember);
        } catch (RuntimeException e) {
            TopicReader.close(consumer);
            throw e;
        }
        started = true;
        health.set(WorkerHealth.Requirement.CANCELLATIONS, true);
        Threads.start("cancellations", () -> listen(consumer));
    }

    @Override
    public boolean covers(Tenant tenant, Request request, Instant sent) {
        long batchCancelledAt =
                request.batch() == null ? DiskIndex.ABSENT : cancellations.get(keyOfBatch(tenant, request.batch()));
        return (batchCancelledAt != DiskIndex.ABSENT && sent.toEpochMilli() <= batchCancelledAt)
                || cancellations.get(keyOf(tenant, request.id(), request.retry())) != DiskIndex.ABSENT;
    }

    @PreDestroy
    @Override
    public void close() {
        closed = true;
    }

    /** A worker that has fallen behind would start jobs that are cancelled, so it is not ready until it has caught up. */
    private void listen(KafkaConsumer<byte[], byte[]> consumer) {
        Stopwatch sinceCaughtUp = clock.startStopwatch();
        while (!closed) {
            try {
                consumer.poll(TopicReader.POLL).forEach(this::remember);
                // A poll is silent when the partition has no leader, but catching up throws.
                if (!health.isMet(WorkerHealth.Requirement.CANCELLATIONS) || sinceCaughtUp.hasReached(queue.lease())) {
                    TopicReader.catchUp(consumer, this::remember);
                    sinceCaughtUp.restart();
                    health.set(WorkerHealth.Requirement.CANCELLATIONS, true);
                }
            } catch (RuntimeException e) {
                health.set(WorkerHealth.Requirement.CANCELLATIONS, false);
                LOG.warnf("Cancellations cannot be read: %s", kafka.redact(e.toString()));
                clock.sleep(retry.backOff());
            }
        }
        TopicReader.close(consumer);
        cancellations.close();
    }

    private void remember(ConsumerRecord<byte[], byte[]> record) {
        try {
            CancellationReader.read(
                    record.value(),
                    (tenant, ofJob) -> store(keyOf(tenant, ofJob.id(), ofJob.retry()), 0),
                    (tenant, ofBatch) -> store(keyOfBatch(tenant, ofBatch.batch()), Math.max(0, record.timestamp())));
        } catch (IllegalArgumentException e) {
            LOG.warnf("Ignored the cancellation at offset %d: %s", record.offset(), e.getMessage());
        }
    }

    /** A full scratch disk must not make us forget a cancellation, so this waits for room. */
    private void store(String key, long value) {
        while (!closed) {
            try {
                cancellations.raise(key, value);
                return;
            } catch (UncheckedIOException e) {
                health.set(WorkerHealth.Requirement.CANCELLATIONS, false);
                LOG.warnf("A cancellation waits for room on the scratch disk: %s", e.getMessage());
                clock.sleep(retry.backOff());
            }
        }
    }

    private static String keyOf(Tenant tenant, String id, int run) {
        return run + " " + tenant.qualify(id);
    }

    private static String keyOfBatch(Tenant tenant, String batch) {
        return "batch " + tenant.qualify(batch);
    }
}
