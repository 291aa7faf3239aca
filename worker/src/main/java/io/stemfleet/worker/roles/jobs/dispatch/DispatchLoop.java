package io.stemfleet.worker.roles.jobs.dispatch;

import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.MeterRegistry;
import io.stemfleet.common.Clock;
import io.stemfleet.common.Threads;
import io.stemfleet.common.UsageException;
import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.protocol.internal.TopicReader;
import io.stemfleet.worker.shared.config.IntakeMode;
import io.stemfleet.worker.shared.config.KafkaClientConfig;
import io.stemfleet.worker.shared.config.QueueConfig;
import io.stemfleet.worker.shared.kafka.Election;
import io.stemfleet.worker.shared.kafka.KafkaCluster;
import io.stemfleet.worker.shared.kafka.TenantQueue;
import io.stemfleet.worker.shared.kafka.TopicLayout;
import io.stemfleet.worker.shared.kafka.TopicProvisioner;
import jakarta.annotation.PreDestroy;
import jakarta.inject.Singleton;
import java.time.Duration;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;
import org.apache.kafka.common.errors.AuthorizationException;
import org.apache.kafka.common.errors.RetriableException;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/** Waits until the fleet has a tenant's topic. From then on it takes part in an {@link Election}, and runs the {@link Dispatcher} while it is elected. */
@Singleton
public final class DispatchLoop implements AutoCloseable {
    private static final Logger LOG = Logger.getLogger(DispatchLoop.class);
    private static final int CHECKS_PER_LEASE = 6;

    private final KafkaClientConfig kafka;
    private final QueueConfig queue;
    private final KafkaCluster cluster;
    private final Dispatcher dispatcher;
    private final Counter failures;
    private final Clock clock;
    private volatile boolean isActive;
    private volatile boolean isDispatching;
    private volatile boolean closed;
    private volatile @Nullable Thread thread;

    DispatchLoop(
            KafkaClientConfig kafka,
            QueueConfig queue,
            KafkaCluster cluster,
            Dispatcher dispatcher,
            MeterRegistry meters,
            Clock clock) {
        this.kafka = kafka;
        this.queue = queue;
        this.cluster = cluster;
        this.dispatcher = dispatcher;
        this.failures = meters.counter("stemfleet.dispatch.failures");
        this.clock = clock;
        Gauge.builder("stemfleet.dispatching", () -> isDispatching ? 1 : 0).register(meters);
    }

    public void start(IntakeMode mode) {
        thread = Threads.start("dispatch", () -> run(mode));
    }

    /** Tells whether the fleet has a dispatcher, so that a request without a tenant has to wait for its turn too. */
    public boolean isActive() {
        return isActive;
    }

    /** Waits briefly for the positions to be stored and the group to be left, so that another worker takes over at once. */
    @PreDestroy
    @Override
    public void close() {
        closed = true;
        if (isActive) {
            Threads.awaitEnd(thread, Duration.ofSeconds(2));
        }
    }

    private void run(IntakeMode mode) {
        while (!closed) {
            try {
                List<Tenant> tenants = TenantQueue.tenantsAmong(cluster.topics(), queue.topics());
                if (!tenants.isEmpty()) {
                    requireTopics(tenants);
                    takePart(mode);
                }
            } catch (RuntimeException e) {
                isActive &= !(e instanceof AuthorizationException);
                // A fleet without tenants hears of Kafka's faults from its slots.
                if (!closed && (isActive || !(e instanceof RetriableException))) {
                    failures.increment();
                    LOG.warnf(
                            "The dispatch of tenants' requests failed and starts again: %s",
                            kafka.redact(e.toString()));
                }
            }
            if (!closed) {
                clock.sleep(queue.lease().dividedBy(CHECKS_PER_LEASE));
            }
        }
    }

    /** A producer may have made a tenant's topic by sending to it. Its requests need an answer, even if that is a rejection. */
    private void requireTopics(List<Tenant> tenants) {
        new TopicProvisioner(cluster).createTopics(TopicLayout.ofTenants(queue, tenants));
        Set<String> existing = cluster.topics();
        Stream.concat(
                        Stream.of(TopicLayout.dispatchTopic(queue.topics())),
                        TenantQueue.of(queue.topics(), Tenant.NONE).stream().map(TenantQueue::topic))
                .filter(topic -> !existing.contains(topic))
                .findFirst()
                .ifPresent(missing -> {
                    throw new UsageException(
                            "the topic %s is missing or hidden; 'stemfleet provision --tenant NAME' prints what is needed"
                                    .formatted(missing));
                });
    }

    private void takePart(IntakeMode mode) {
        String name = TopicLayout.dispatchTopic(queue.topics());
        try (Election election = new Election(kafka, queue, name, name)) {
            while (!closed) {
                isDispatching = election.isElected(TopicReader.POLL);
                isActive |= election.hasJoined();
                if (isDispatching) {
                    dispatcher.runWhile(mode, () -> !closed && election.isElected(Duration.ZERO));
                }
            }
        } finally {
            isDispatching = false;
        }
    }
}
