package io.stemfleet.worker.roles.api.batches;

import io.stemfleet.audio.scratch.ScratchSpace;
import io.stemfleet.common.Clock;
import io.stemfleet.common.ParallelTasks;
import io.stemfleet.common.StoppedException;
import io.stemfleet.common.Text;
import io.stemfleet.protocol.Topics;
import io.stemfleet.protocol.internal.MessageChecks;
import io.stemfleet.protocol.internal.MessageReader;
import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.protocol.internal.records.ParsedRequest;
import io.stemfleet.worker.roles.api.jobs.JobSubmitter;
import io.stemfleet.worker.roles.api.problems.Problem;
import io.stemfleet.worker.shared.batches.BatchRetrier;
import io.stemfleet.worker.shared.batches.BatchStatus;
import io.stemfleet.worker.shared.batches.BatchTracker;
import io.stemfleet.worker.shared.batches.Grouping;
import io.stemfleet.worker.shared.config.KafkaClientConfig;
import io.stemfleet.worker.shared.config.LimitsConfig;
import io.stemfleet.worker.shared.config.QueueConfig;
import io.stemfleet.worker.shared.kafka.BulkProducer;
import io.stemfleet.worker.shared.kafka.PartitionReader;
import jakarta.inject.Singleton;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Function;
import java.util.function.Supplier;

/** Makes the trackers that read whole topics, and lets only a few requests use one at a time, so that the other routes keep their threads. */
@Singleton
public final class TopicScans {
    private static final int MAX_AT_ONCE = 8;
    private static final int MAX_FOR_ONE_TENANT = 3;
    private static final int SECONDS_TO_WAIT = 2;

    /** Noting a queued job in the state takes a call to S3, and a million of those would outlast the request. */
    private static final int MAX_NOTED_RETRIES = 10_000;

    /** Small, because a replica has several trackers at once. */
    private static final long TABLE_BYTES = 2 << 20;

    private final KafkaClientConfig kafka;
    private final Topics topics;
    private final MessageReader reader;
    private final ScratchSpace scratch;
    private final JobSubmitter submitter;
    private final Clock clock;
    private final Map<Tenant, Semaphore> scansOfTenant = new ConcurrentHashMap<>();
    private final Semaphore scans = new Semaphore(MAX_AT_ONCE, true);

    TopicScans(
            KafkaClientConfig kafka,
            QueueConfig queue,
            LimitsConfig limits,
            ScratchSpace scratch,
            JobSubmitter submitter,
            Clock clock) {
        this.submitter = submitter;
        this.kafka = kafka;
        this.topics = queue.topics();
        this.reader = limits.messageReader();
        this.scratch = scratch;
        this.clock = clock;
    }

    public BatchStatus status(Tenant tenant, String batch) {
        return withBatch(tenant, batch, tracker -> tracker.statuses().get(0));
    }

    public BatchRetrier.Totals retry(Tenant tenant, String batch) {
        return withBatch(tenant, batch, tracker -> {
            AtomicLong count = new AtomicLong();
            try (BulkProducer producer = new BulkProducer(kafka.properties());
                    ParallelTasks tasks = new ParallelTasks()) {
                return new BatchRetrier(tracker, List.of())
                        .run(
                                (record, lane) -> {
                                    if (count.incrementAndGet() <= MAX_NOTED_RETRIES
                                            && ParsedRequest.read(record.value(), reader)
                                                    instanceof ParsedRequest.Valid valid) {
                                        tasks.run(() -> submitter.send(tenant, valid.request(), lane));
                                    } else {
                                        producer.send(record);
                                    }
                                },
                                exhausted -> {});
            }
        });
    }

    BatchTracker newTracker(Tenant tenant, Grouping grouping) {
        return new BatchTracker(Optional.of(tenant), grouping, kafka, topics, reader, scratch, TABLE_BYTES, clock);
    }

    RecentList newList(Tenant tenant) {
        return new RecentList(
                tenant,
                new PartitionReader(kafka),
                topics,
                reader,
                newTracker(tenant, Grouping.EACH_BATCH),
                clock.now());
    }

    <T> T run(Tenant tenant, Supplier<T> scan) {
        return holding(
                scansOfTenant.computeIfAbsent(tenant, first -> new Semaphore(MAX_FOR_ONE_TENANT, true)),
                () -> holding(scans, scan));
    }

    private static <T> T holding(Semaphore permits, Supplier<T> scan) {
        try {
            if (!permits.tryAcquire(SECONDS_TO_WAIT, TimeUnit.SECONDS)) {
                throw Problem.tooMany("too many batches and lists are being read at once; try again");
            }
        } catch (InterruptedException e) {
            throw StoppedException.interrupted();
        }
        try {
            return scan.get();
        } finally {
            permits.release();
        }
    }

    private <T> T withBatch(Tenant tenant, String batch, Function<BatchTracker, T> action) {
        MessageChecks.requireBatch(batch);
        return run(tenant, () -> {
            try (BatchTracker tracker = newTracker(tenant, Grouping.only(Text.trim(batch)))) {
                tracker.update();
                if (tracker.statuses().isEmpty()) {
                    throw Problem.notFound("batch");
                }
                return action.apply(tracker);
            }
        });
    }
}
