package io.stemfleet.worker.roles.api.jobs;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;

import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.MeterRegistry;
import io.stemfleet.common.Clock;
import io.stemfleet.common.Threads;
import io.stemfleet.common.UsageException;
import io.stemfleet.protocol.Event;
import io.stemfleet.protocol.Topics;
import io.stemfleet.protocol.internal.RejectionIds;
import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.protocol.internal.TopicReader;
import io.stemfleet.protocol.internal.records.CancellationReader;
import io.stemfleet.protocol.internal.records.EventRecords;
import io.stemfleet.worker.roles.api.problems.Problem;
import io.stemfleet.worker.shared.config.ApiConfig;
import io.stemfleet.worker.shared.config.KafkaClientConfig;
import io.stemfleet.worker.shared.config.QueueConfig;
import io.stemfleet.worker.shared.kafka.KafkaCluster;
import io.stemfleet.worker.shared.kafka.TopicProvisioner;
import jakarta.annotation.PreDestroy;
import jakarta.inject.Singleton;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.jboss.logging.Logger;

/** Follows the fleet's events with one consumer, and tells the requests that wait for a job when it has changed. */
@Singleton
public final class JobWatcher implements AutoCloseable {
    private static final Logger LOG = Logger.getLogger(JobWatcher.class);

    /** More than the jobs that the largest fleet runs at once. */
    private static final int MAX_FRACTIONS = 20_000;

    /** A replica that starts reads this far back, to learn how far the running jobs are. */
    private static final Duration HISTORY = Duration.ofSeconds(10);

    /** Its methods run on the consumer's thread, so they must not block. */
    interface Listener {
        void progressed(int retry, double fraction);

        /** The job may have ended. The state tells. */
        void changed();
    }

    private record Progress(int retry, double fraction) {}

    private final KafkaClientConfig kafka;
    private final Topics topics;
    private final KafkaCluster cluster;
    private final int maxWaiting;
    private final Clock clock;
    private final Map<String, Set<Listener>> listeners = new HashMap<>();
    private final Map<Tenant, Integer> waitingByTenant = new HashMap<>();
    private final Map<String, Progress> fractions = new LinkedHashMap<>();
    private volatile int waiting;
    private volatile boolean isFollowing;
    private volatile boolean closed;

    JobWatcher(
            KafkaClientConfig kafka,
            QueueConfig queue,
            KafkaCluster cluster,
            ApiConfig config,
            MeterRegistry meters,
            Clock clock) {
        this.kafka = kafka;
        this.topics = queue.topics();
        this.cluster = cluster;
        this.maxWaiting = config.maxWaiting();
        this.clock = clock;
        Gauge.builder("stemfleet.api.waiting", () -> waiting).register(meters);
    }

    public void start() {
        Threads.start("api-events", () -> {
            while (!closed) {
                try {
                    follow();
                } catch (RuntimeException e) {
                    isFollowing = false;
                    LOG.warnf("Waiting for Kafka: %s", kafka.redact(String.valueOf(e.getMessage())));
                    clock.sleep(Duration.ofSeconds(1));
                }
            }
        });
    }

    public boolean isFollowing() {
        return isFollowing;
    }

    @PreDestroy
    @Override
    public void close() {
        closed = true;
    }

    /** Returns what ends the watch. It throws if too many requests are waiting. */
    synchronized Runnable watch(Tenant tenant, String id, Listener listener) {
        int ofTenant = waitingByTenant.getOrDefault(tenant, 0);
        if (waiting >= maxWaiting || (!tenant.isNone() && ofTenant >= maxWaiting - maxWaiting / 4)) {
            throw Problem.tooMany(
                    "too many requests are waiting for their jobs; ask without waiting, or use a webhook");
        }
        listeners.computeIfAbsent(tenant.qualify(id), first -> new HashSet<>()).add(listener);
        count(tenant, 1);
        return () -> remove(tenant, id, listener);
    }

    /** It is 0 until the run's next report reaches this replica. */
    synchronized double fractionOf(Tenant tenant, String id, int retry) {
        Progress latest = fractions.get(tenant.qualify(id));
        return latest != null && latest.retry() == retry ? latest.fraction() : 0;
    }

    private synchronized void remove(Tenant tenant, String id, Listener listener) {
        Set<Listener> ofJob = listeners.getOrDefault(tenant.qualify(id), new HashSet<>());
        if (ofJob.remove(listener)) {
            count(tenant, -1);
        }
        if (ofJob.isEmpty()) {
            listeners.remove(tenant.qualify(id));
        }
    }

    private synchronized void count(Tenant tenant, int change) {
        waitingByTenant.merge(tenant, change, Integer::sum);
        waiting = waitingByTenant.values().stream().mapToInt(Integer::intValue).sum();
    }

    private void follow() {
        try {
            // The API may start before any worker has made the topics.
            new TopicProvisioner(cluster).createTopics(cluster.layout(cluster.preferredMode()));
        } catch (UsageException notPermitted) {
            // If a topic that we need is missing, opening it says so.
        }
        List<String> names = new ArrayList<>(List.of(topics.progress(), topics.events(), topics.cancellations()));
        if (cluster.topics().contains(topics.deletions())) {
            names.add(topics.deletions());
        }
        KafkaConsumer<byte[], byte[]> consumer = TopicReader.open(
                kafka.properties(), names, Optional.of(clock.now().minus(HISTORY)));
        try {
            isFollowing = true;
            allListeners().forEach(Listener::changed);
            while (!closed) {
                consumer.poll(TopicReader.POLL).forEach(this::dispatch);
                TopicReader.assignNewPartitions(consumer, names);
            }
        } finally {
            TopicReader.close(consumer);
        }
    }

    private void dispatch(ConsumerRecord<byte[], byte[]> record) {
        if (record.topic().equals(topics.cancellations())) {
            dispatchCancellation(record);
            return;
        }
        if (record.key() == null) {
            return;
        }
        Tenant tenant = EventRecords.tenantOf(record);
        String id = new String(record.key(), UTF_8);
        if (record.topic().equals(topics.progress())) {
            EventRecords.read(record.value()).ifPresent(event -> {
                Progress progress =
                        new Progress(event.retry(), event instanceof Event.Progress part ? part.fraction() : 0);
                remember(tenant.qualify(id), progress);
                listenersOf(tenant.qualify(id))
                        .forEach(listener -> listener.progressed(progress.retry(), progress.fraction()));
            });
        } else {
            String requested = RejectionIds.matches(id)
                            && EventRecords.read(record.value()).orElse(null) instanceof Event.Failed rejection
                    ? requireNonNullElse(rejection.requestedId(), id)
                    : id;
            listenersOf(tenant.qualify(requested)).forEach(Listener::changed);
        }
    }

    private void dispatchCancellation(ConsumerRecord<byte[], byte[]> record) {
        try {
            CancellationReader.read(
                    record.value(),
                    (tenant, run) -> listenersOf(tenant.qualify(run.id())).forEach(Listener::changed),
                    (tenant, batch) -> {});
        } catch (IllegalArgumentException invalid) { // The workers ignore it too, and log why.
        }
    }

    private synchronized void remember(String job, Progress progress) {
        fractions.remove(job);
        fractions.put(job, progress);
        if (fractions.size() > MAX_FRACTIONS) {
            fractions.remove(fractions.keySet().iterator().next());
        }
    }

    private synchronized List<Listener> listenersOf(String job) {
        return List.copyOf(listeners.getOrDefault(job, Set.of()));
    }

    private synchronized List<Listener> allListeners() {
        return listeners.values().stream().flatMap(Set::stream).toList();
    }
}
