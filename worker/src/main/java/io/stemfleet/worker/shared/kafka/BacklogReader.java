package io.stemfleet.worker.shared.kafka;

import static io.stemfleet.worker.shared.kafka.KafkaFutures.join;
import static java.util.stream.Collectors.toSet;

import io.stemfleet.common.Clock;
import io.stemfleet.common.Threads;
import io.stemfleet.protocol.Lane;
import io.stemfleet.worker.shared.config.IntakeMode;
import io.stemfleet.worker.shared.config.QueueConfig;
import io.stemfleet.worker.shared.kafka.GroupReader.Lag;
import io.stemfleet.worker.shared.kafka.PartitionReader.Span;
import jakarta.annotation.PreDestroy;
import jakarta.inject.Singleton;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.Comparator;
import java.util.EnumMap;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.UnaryOperator;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.kafka.clients.admin.GroupListing;
import org.apache.kafka.common.GroupState;
import org.apache.kafka.common.TopicPartition;
import org.jspecify.annotations.Nullable;

/**
 * Reads both lanes' backlogs without joining their groups. It is not thread-safe, and any call may throw a
 * KafkaException.
 */
@Singleton
public final class BacklogReader implements AutoCloseable {
    private record ShardSnapshot(Shard shard, List<Lag> lags, List<Set<TopicPartition>> assignments) {
        ShardSnapshot withEach(UnaryOperator<Lag> change) {
            return new ShardSnapshot(shard, lags.stream().map(change).toList(), assignments);
        }
    }

    private final QueueConfig queue;
    private final Clock clock;
    private final KafkaCluster cluster;
    private final GroupReader groups;
    private final ReceiptReader receipts;
    private final PartitionReader firstRequests;
    private @Nullable IntakeMode lastActiveMode;

    public BacklogReader(KafkaCluster cluster, Clock clock) {
        this.queue = cluster.queue();
        this.clock = clock;
        this.cluster = cluster;
        this.groups = new GroupReader(cluster.admin(), clock);
        this.receipts = new ReceiptReader(cluster);
        this.firstRequests = PartitionReader.forSingleRecords(cluster.clients());
    }

    /**
     * Returns the fleet's intake mode. Workers record it in S3, but we infer it from the groups, so that the reader
     * needs no permission on the bucket.
     */
    public synchronized IntakeMode mode() {
        IntakeMode preferred = cluster.preferredMode();
        if (queue.intake().isPresent() || preferred == IntakeMode.CONSUMER) {
            return preferred;
        }
        Collection<GroupListing> listed = join(cluster.admin().listGroups().all());
        List<IntakeMode> modesWithGroups = new ArrayList<>();
        for (IntakeMode mode : List.of(IntakeMode.CONSUMER, IntakeMode.SHARE)) {
            List<GroupListing> fleetGroups = listed.stream()
                    .filter(group -> isFleetGroup(mode, group.groupId()))
                    .toList();
            if (!fleetGroups.isEmpty()) {
                modesWithGroups.add(mode);
            }
            if (fleetGroups.stream().anyMatch(group -> !group.groupState().equals(Optional.of(GroupState.EMPTY)))) {
                lastActiveMode = mode;
            }
        }
        if (lastActiveMode != null) {
            return lastActiveMode;
        }
        return modesWithGroups.size() == 1 ? modesWithGroups.get(0) : preferred;
    }

    public BrokerCapacity brokerCapacity() {
        return BrokerCapacity.read(cluster.admin(), mode());
    }

    /** It is empty for a fleet without tenants. */
    public List<TenantBacklog> readTenants() {
        return TenantBacklog.readAll(cluster, firstRequests, clock.now());
    }

    public Map<Lane, Backlog> read() {
        return read(readTenants());
    }

    /** The tenants' queues are read first, so that a request which is dispatched meanwhile is not missed. */
    public Map<Lane, Backlog> read(List<TenantBacklog> tenants) {
        IntakeMode mode = mode();
        Set<String> existingTopics = cluster.topics();
        Map<Lane, Backlog> backlogs = new EnumMap<>(Lane.class);
        for (Lane lane : Lane.values()) {
            List<ShardSnapshot> snapshots = Threads.map(
                    Shard.among(existingTopics, queue.topics(), mode, lane),
                    shard -> new ShardSnapshot(shard, groups.lags(shard), groups.assignments(shard)));
            List<TenantBacklog> queues =
                    tenants.stream().filter(each -> each.queue().lane() == lane).toList();
            long queued = queues.stream().mapToLong(TenantBacklog::jobs).sum();
            backlogs.put(
                    lane,
                    withLostOffsetsRestored(snapshots).stream()
                            .map(this::fromFirstRequests)
                            .map(snapshot -> backlog(snapshot, queued))
                            .reduce(Backlog.EMPTY, Backlog::plus)
                            .withQueued(
                                    queued,
                                    queues.stream()
                                            .map(TenantBacklog::age)
                                            .max(Comparator.naturalOrder())
                                            .orElse(Duration.ZERO),
                                    queues.stream()
                                            .filter(each ->
                                                    each.queue().tenant().isNone())
                                            .mapToLong(TenantBacklog::sent)
                                            .sum()));
        }
        return backlogs;
    }

    /** For each partition of the request topics, the offset before which every request has been dealt with. */
    public Map<TopicPartition, Long> firstUnfinishedOffsets() {
        IntakeMode mode = mode();
        Set<String> existingTopics = cluster.topics();
        List<ShardSnapshot> snapshots = Stream.of(Lane.values())
                .flatMap(lane -> Shard.among(existingTopics, queue.topics(), mode, lane).stream())
                .filter(shard -> existingTopics.contains(shard.topic()))
                .map(shard -> new ShardSnapshot(shard, groups.lags(shard), List.of()))
                .toList();
        Map<TopicPartition, Long> offsets = new HashMap<>();
        withLostOffsetsRestored(snapshots)
                .forEach(snapshot ->
                        snapshot.lags().forEach(lag -> offsets.put(lag.partition(), lag.firstUnfinished())));
        // The queues come after the lanes, so that a search from these offsets finds a request that moves between them
        // meanwhile.
        List<QueueExtent> queues = QueueExtent.readAll(cluster, existingTopics);
        queues.forEach(extent -> extent.partitions()
                .forEach(partition -> offsets.put(partition, extent.ends().get(partition.partition()))));
        TenantBacklog.waitingIn(queues, existingTopics, firstRequests, queue.topics())
                .forEach((partition, span) -> offsets.put(partition, span.from()));
        return offsets;
    }

    @PreDestroy
    @Override
    public void close() {
        firstRequests.close();
    }

    /** A group that has lost its offsets will resume from the receipts, so the requests before that point are no backlog. */
    private List<ShardSnapshot> withLostOffsetsRestored(List<ShardSnapshot> snapshots) {
        Map<TopicPartition, Long> resumeAt = receipts.resumeOffsets(snapshots.stream()
                .flatMap(snapshot -> snapshot.lags().stream())
                .filter(Lag::mayHaveLostItsOffset)
                .map(Lag::partition)
                .toList());
        UnaryOperator<Lag> restored =
                lag -> resumeAt.containsKey(lag.partition()) ? lag.resumingAt(resumeAt.get(lag.partition())) : lag;
        return snapshots.stream().map(snapshot -> snapshot.withEach(restored)).toList();
    }

    private boolean isFleetGroup(IntakeMode mode, String group) {
        return Arrays.stream(Lane.values())
                .map(lane -> mode.group(queue.topics(), lane))
                .anyMatch(baseName -> group.startsWith(baseName)
                        && group.substring(baseName.length()).matches("(\\.\\d+)?"));
    }

    /** Jobs start in offset order, so the waiting jobs are the last records of each partition. */
    private Backlog backlog(ShardSnapshot snapshot, long queued) {
        Map<TopicPartition, Double> slots = slotsOfEachPartition(snapshot);
        Map<TopicPartition, Span> waiting = new HashMap<>();
        double running = 0;
        for (Lag lag : snapshot.lags()) {
            double busy =
                    Math.min((double) groups.admitted(snapshot.shard(), lag), slots.getOrDefault(lag.partition(), 0.0));
            running += busy;
            long waitingJobs = lag.jobs() - (long) (busy + 1e-6);
            if (waitingJobs > 0) {
                waiting.put(lag.partition(), new Span(lag.end() - waitingJobs, lag.end()));
            }
        }
        ShardLoad load = groups.load(snapshot.shard(), snapshot.lags(), snapshot.assignments());
        Instant now = clock.now();
        Instant oldest = firstRequests.firstIn(waiting).values().stream()
                .map(PartitionReader.Found::sent)
                .reduce(now, (one, other) -> one.isBefore(other) ? one : other);
        // The tenants' queued jobs can be dispatched to any partition.
        ShardLoad possible = groups.load(
                snapshot.shard(), snapshot.withEach(lag -> lag.plus(queued)).lags(), snapshot.assignments());
        return new Backlog(
                load.jobs(),
                possible.admitted(),
                Math.min(load.admitted(), Math.round(running)),
                load.members(),
                Duration.between(oldest, now),
                snapshot.lags().stream().mapToLong(Lag::end).sum());
    }

    /**
     * Leaves out the offsets before each partition's first unfinished request. Transactions' markers and aborted records would
     * otherwise count as jobs, and keep a worker running for ever.
     */
    private ShardSnapshot fromFirstRequests(ShardSnapshot snapshot) {
        Map<TopicPartition, PartitionReader.Found> found = firstRequests.firstIn(snapshot.lags().stream()
                .filter(lag -> lag.jobs() > 0)
                .collect(Collectors.toMap(Lag::partition, lag -> new Span(lag.start(), lag.end()))));
        return snapshot.withEach(lag -> {
            PartitionReader.Found first = found.get(lag.partition());
            return lag.resumingAt(first == null ? lag.end() : first.offset());
        });
    }

    /** A slot runs one job at a time, so it counts as an equal fraction for each of its partitions that has jobs. */
    private static Map<TopicPartition, Double> slotsOfEachPartition(ShardSnapshot snapshot) {
        Set<TopicPartition> withJobs = snapshot.lags().stream()
                .filter(lag -> lag.jobs() > 0)
                .map(Lag::partition)
                .collect(toSet());
        Map<TopicPartition, Double> slots = new HashMap<>();
        for (Set<TopicPartition> assigned : snapshot.assignments()) {
            List<TopicPartition> served =
                    assigned.stream().filter(withJobs::contains).toList();
            served.forEach(partition -> slots.merge(partition, 1.0 / served.size(), Double::sum));
        }
        return slots;
    }
}
