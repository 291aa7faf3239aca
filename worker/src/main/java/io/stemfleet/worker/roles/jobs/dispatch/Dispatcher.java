package io.stemfleet.worker.roles.jobs.dispatch;

import static java.util.Objects.requireNonNull;

import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.MeterRegistry;
import io.stemfleet.common.Clock;
import io.stemfleet.protocol.Lane;
import io.stemfleet.protocol.Topics;
import io.stemfleet.protocol.internal.KafkaClients;
import io.stemfleet.worker.shared.config.IntakeMode;
import io.stemfleet.worker.shared.config.KafkaClientConfig;
import io.stemfleet.worker.shared.config.QueueConfig;
import io.stemfleet.worker.shared.kafka.DispatchPositions;
import io.stemfleet.worker.shared.kafka.GroupReader;
import io.stemfleet.worker.shared.kafka.KafkaCluster;
import io.stemfleet.worker.shared.kafka.PartitionReader;
import io.stemfleet.worker.shared.kafka.QueueExtent;
import io.stemfleet.worker.shared.kafka.Receipt;
import io.stemfleet.worker.shared.kafka.Shard;
import io.stemfleet.worker.shared.kafka.SlotGroup;
import io.stemfleet.worker.shared.tenants.TenantDirectory;
import io.stemfleet.worker.shared.tenants.TenantList;
import jakarta.inject.Singleton;
import java.time.Duration;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.BooleanSupplier;
import java.util.stream.Stream;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.jboss.logging.Logger;

/** Dispatches the requests of both lanes. It needs nothing from its predecessor but the stored positions, so it may be killed at any time. */
@Singleton
final class Dispatcher {
    private static final Logger LOG = Logger.getLogger(Dispatcher.class);
    private static final Duration READING_INTERVAL = Duration.ofSeconds(1);

    /** What the brokers say of the fleet at one time. Receipts tell much sooner that a job has ended. */
    private record Reading(List<QueueExtent> queues, Map<Lane, SlotGroup.OfLane> slots) {}

    private final KafkaClientConfig kafka;
    private final Topics topics;
    private final KafkaCluster cluster;
    private final GroupReader groups;
    private final TenantDirectory directory;
    private final Counter expired;
    private final Clock clock;

    Dispatcher(
            KafkaClientConfig kafka,
            QueueConfig queue,
            KafkaCluster cluster,
            TenantDirectory directory,
            MeterRegistry meters,
            Clock clock) {
        this.kafka = kafka;
        this.topics = queue.topics();
        this.cluster = cluster;
        this.groups = new GroupReader(cluster.admin(), clock);
        this.directory = directory;
        this.expired = meters.counter("stemfleet.requests.expired");
        this.clock = clock;
    }

    /** Dispatches for as long as the condition holds. After an exception, the next call starts again from the stored positions. */
    void runWhile(IntakeMode mode, BooleanSupplier isElected) {
        LOG.info("This worker dispatches the tenants' requests");
        Map<Lane, LaneDispatcher> lanes = new EnumMap<>(Lane.class);
        Stream.of(Lane.values()).forEach(lane -> lanes.put(lane, new LaneDispatcher(lane)));
        KafkaProducer<byte[], byte[]> producer = KafkaClients.producer(kafka.withDefaults(Map.of("linger.ms", 0)));
        try (QueueReader queues = new QueueReader(kafka, topics, expired)) {
            PositionWriter positions = new PositionWriter(producer, topics, storedPositions(), clock);
            // Each of these has a thread of its own, so that a slow broker or an outage of S3 leaves no slot without a
            // job.
            PeriodicReading<Reading> fleet = new PeriodicReading<>(() -> read(mode), READING_INTERVAL, clock);
            PeriodicReading<TenantList> tenants = new PeriodicReading<>(
                    () -> directory.recent(clock.stopAfter(READING_INTERVAL)), READING_INTERVAL, clock);
            while (isElected.getAsBoolean()) {
                tenants.takeNew(this::warn).ifPresent(list -> lanes.values().forEach(lane -> lane.setWeights(list)));
                fleet.takeNew(this::warn).ifPresent(reading -> {
                    queues.follow(reading.queues(), positions.written());
                    lanes.forEach((lane, each) ->
                            each.update(requireNonNull(reading.slots().get(lane)), queues.heads()));
                });
                List<Receipt> receipts = queues.poll();
                for (LaneDispatcher lane : lanes.values()) {
                    receipts.forEach(lane::add);
                    lane.dispatch(producer);
                }
                positions.writeIfDue(queues.heads());
            }
            positions.write(queues.heads());
        } finally {
            producer.close(Duration.ZERO);
        }
    }

    private DispatchPositions storedPositions() {
        try (PartitionReader reader = new PartitionReader(kafka)) {
            return DispatchPositions.read(reader, topics);
        }
    }

    private Reading read(IntakeMode mode) {
        Set<String> existingTopics = cluster.topics();
        Map<Lane, SlotGroup.OfLane> slots = new EnumMap<>(Lane.class);
        for (Lane lane : Lane.values()) {
            slots.put(lane, SlotGroup.readAll(groups, Shard.among(existingTopics, topics, mode, lane)));
        }
        return new Reading(QueueExtent.readAll(cluster, existingTopics), slots);
    }

    private void warn(RuntimeException error) {
        LOG.warnf("The dispatcher goes on with its last reading of the fleet: %s", kafka.redact(error.toString()));
    }
}
