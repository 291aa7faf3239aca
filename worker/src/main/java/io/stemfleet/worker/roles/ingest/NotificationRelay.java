package io.stemfleet.worker.roles.ingest;

import io.stemfleet.audio.JobFailure;
import io.stemfleet.common.BackOff;
import io.stemfleet.common.Clock;
import io.stemfleet.common.StopSignal;
import io.stemfleet.common.Threads;
import io.stemfleet.common.UsageException;
import io.stemfleet.protocol.ErrorCode;
import io.stemfleet.protocol.Event;
import io.stemfleet.protocol.FleetClient;
import io.stemfleet.protocol.internal.RejectionIds;
import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.worker.shared.config.KafkaClientConfig;
import io.stemfleet.worker.shared.config.NotificationsConfig;
import io.stemfleet.worker.shared.config.QueueConfig;
import io.stemfleet.worker.shared.config.RetryConfig;
import io.stemfleet.worker.shared.kafka.KafkaCluster;
import io.stemfleet.worker.shared.kafka.KafkaFutures;
import io.stemfleet.worker.shared.kafka.KafkaPublisher;
import io.stemfleet.worker.shared.kafka.TenantQueue;
import io.stemfleet.worker.shared.kafka.TopicLayout;
import jakarta.annotation.PreDestroy;
import jakarta.inject.Provider;
import jakarta.inject.Singleton;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.function.Predicate;
import java.util.function.Supplier;

/** Sends a request for each song that S3's notifications name. It confirms a notification only once Kafka has the request. */
@Singleton
public final class NotificationRelay implements AutoCloseable {
    private final KafkaClientConfig kafka;
    private final QueueConfig queue;
    private final NotificationsConfig config;
    private final NotificationTranslator translator;
    private final Provider<KafkaPublisher> publisher;
    private final Provider<KafkaCluster> cluster;
    private final BackOff backOff;
    private volatile boolean closed;

    /** The publisher is created only if there is a dead letter, since an autoscaler may lack the permission to write. */
    NotificationRelay(
            KafkaClientConfig kafka,
            QueueConfig queue,
            NotificationsConfig config,
            RetryConfig retry,
            NotificationTranslator translator,
            Provider<KafkaPublisher> publisher,
            Provider<KafkaCluster> cluster,
            Clock clock) {
        if (TopicLayout.isOwn(config.topic().orElse(""), queue.topics())) {
            throw new UsageException(
                    "STEMFLEET_NOTIFICATIONS_TOPIC names one of the fleet's own topics; notifications need another");
        }
        this.kafka = kafka;
        this.queue = queue;
        this.config = config;
        this.translator = translator;
        this.publisher = publisher;
        this.cluster = cluster;
        this.backOff = new BackOff(retry.backOff(), clock);
    }

    /** Starts reading the Kafka topic and the SQS queue that the settings name, if any. */
    public void start(Consumer<String> warnings) {
        config.topic()
                .ifPresent(topic -> Threads.start(
                        "notifications",
                        () -> relay(() -> new KafkaNotificationSource(kafka, queue, topic), warnings)));
        config.queue()
                .ifPresent(url ->
                        Threads.start("notifications", () -> relay(() -> new SqsNotificationSource(url), warnings)));
    }

    @PreDestroy
    @Override
    public void close() {
        closed = true;
    }

    private void relay(Supplier<NotificationSource> openSource, Consumer<String> warnings) {
        int failures = 0;
        while (!closed) {
            try (NotificationSource source = openSource.get();
                    FleetClient fleet = new FleetClient(kafka.properties(), queue.topics())) {
                while (!closed) {
                    relayBatch(source, fleet, warnings);
                    failures = 0;
                }
            } catch (RuntimeException e) {
                warnings.accept("Notifications wait: " + kafka.redact(String.valueOf(e.getMessage())));
                backOff.await(++failures, StopSignal.NONE);
            }
        }
    }

    private void relayBatch(NotificationSource source, FleetClient fleet, Consumer<String> warnings) {
        List<NotificationSource.RawNotification> batch = source.take();
        if (!batch.isEmpty()) {
            // The topics tell which tenants there are, because an autoscaler may have no access to the state.
            Map<Tenant, Boolean> known = new HashMap<>();
            Predicate<Tenant> exists = tenant -> known.computeIfAbsent(
                    tenant,
                    first -> TenantQueue.tenantsAmong(cluster.get().topics(), queue.topics())
                            .contains(tenant));

            batch.stream()
                    .flatMap(notification -> jobsOrDeadLetter(notification, exists, warnings).stream())
                    .map(job -> (job.tenant().isNone()
                                    ? fleet
                                    : fleet.forTenant(job.tenant().name()))
                            .submit(job.request(), config.lane()))
                    .toList()
                    .forEach(KafkaFutures::join);
            source.confirm();
        }
    }

    private List<NotificationTranslator.Job> jobsOrDeadLetter(
            NotificationSource.RawNotification notification, Predicate<Tenant> exists, Consumer<String> warnings) {
        try {
            return translator.toJobs(notification.content(), exists);
        } catch (IllegalArgumentException e) {
            Event.Problem problem = new JobFailure(
                            ErrorCode.INVALID_REQUEST, "the notification cannot be read: " + e.getMessage())
                    .problem();
            warnings.accept("Kept " + notification.position() + " as a dead letter: " + problem.message());
            publisher
                    .get()
                    .publishDeadLetter(notification.content(), RejectionIds.of(notification.position()), problem);
            return List.of();
        }
    }
}
