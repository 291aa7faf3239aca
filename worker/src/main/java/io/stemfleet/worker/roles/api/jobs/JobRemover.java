package io.stemfleet.worker.roles.api.jobs;

import io.stemfleet.audio.JobFailure;
import io.stemfleet.protocol.Cancellation;
import io.stemfleet.protocol.ErrorCode;
import io.stemfleet.protocol.Topics;
import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.protocol.internal.records.Deletion;
import io.stemfleet.protocol.internal.records.EventRecords;
import io.stemfleet.worker.shared.config.KafkaClientConfig;
import io.stemfleet.worker.shared.config.QueueConfig;
import io.stemfleet.worker.shared.config.StorageConfig;
import io.stemfleet.worker.shared.kafka.BulkProducer;
import io.stemfleet.worker.shared.operations.JobStatus;
import io.stemfleet.worker.shared.removal.RemovalReport;
import io.stemfleet.worker.shared.removal.Remover;
import io.stemfleet.worker.shared.removal.Target;
import io.stemfleet.worker.shared.s3.ObjectStore;
import jakarta.inject.Singleton;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;

/** Deletes or purges one job, as the commands do. It can be repeated, and a fault is an error so that it will be. */
@Singleton
public final class JobRemover {
    private final ObjectStore store;
    private final StorageConfig storage;
    private final KafkaClientConfig kafka;
    private final Topics topics;
    private final JobSubmitter submitter;

    JobRemover(
            ObjectStore store,
            StorageConfig storage,
            KafkaClientConfig kafka,
            QueueConfig queue,
            JobSubmitter submitter) {
        this.store = store;
        this.storage = storage;
        this.kafka = kafka;
        this.topics = queue.topics();
        this.submitter = submitter;
    }

    public void remove(Tenant tenant, JobStatus job, boolean isPurge) {
        Queue<Deletion> deletions = new ConcurrentLinkedQueue<>();
        Remover.Listener listener = new Remover.Listener() {
            @Override
            public void cancel(Cancellation cancellation) {
                // The job is cancelled below, which covers a queued one too.
            }

            @Override
            public void removed(Deletion deletion) {
                deletions.add(deletion);
            }

            @Override
            public void indexingIsDue() {}
        };
        // The files go first, so that an outage of Kafka cannot keep them.
        RemovalReport report = new Remover(storage, store, tenant, new Remover.Options(isPurge, false, false), listener)
                .remove(List.of(new Target(Target.Kind.ID, job.id())), (batch, action) -> {})
                .get(0);
        if (!job.hasEnded()) {
            submitter.cancel(tenant, job);
        }
        if (!deletions.isEmpty()) {
            try (BulkProducer producer = new BulkProducer(kafka.withDefaults(Map.of("max.block.ms", 10_000)))) {
                deletions.forEach(deletion -> producer.send(EventRecords.toRecord(topics, deletion)));
            }
        }
        if (!report.remaining().isEmpty()) {
            throw new JobFailure(ErrorCode.STORAGE_UNAVAILABLE, String.join("; ", report.remaining()));
        }
    }
}
