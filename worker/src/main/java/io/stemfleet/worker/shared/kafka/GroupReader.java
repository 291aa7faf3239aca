package io.stemfleet.worker.shared.kafka;

import static io.stemfleet.worker.shared.kafka.KafkaFutures.join;
import static java.util.Objects.requireNonNull;
import static java.util.stream.Collectors.toMap;

import io.stemfleet.common.Clock;
import io.stemfleet.worker.shared.config.IntakeMode;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Supplier;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.ListOffsetsOptions;
import org.apache.kafka.clients.admin.ListOffsetsResult;
import org.apache.kafka.clients.admin.ListShareGroupOffsetsSpec;
import org.apache.kafka.clients.admin.OffsetSpec;
import org.apache.kafka.common.IsolationLevel;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.errors.GroupIdNotFoundException;

/**
 * Reads the progress of a shard's group from the brokers. For a group that has never run, every record is unfinished.
 */
public final class GroupReader {
    private static final Duration LIMITS_CACHE_TIME = Duration.ofMinutes(5);

    /**
     * The unfinished work in one partition.
     *
     * @param start the offset of the oldest unfinished job
     * @param jobs the jobs that are waiting or running. In a share group, jobs finish out of order, so this can be
     *     less than {@code end - start}
     * @param hasOffset whether the group has an offset here. If not, every record counts as unfinished
     */
    record Lag(TopicPartition partition, long start, long end, long jobs, boolean hasOffset) {
        boolean mayHaveLostItsOffset() {
            return !hasOffset && jobs > 0;
        }

        /** A share group stores its start as it was before the latest acknowledgement, but its lag is exact. */
        long firstUnfinished() {
            return jobs == 0 ? end : start;
        }

        Lag plus(long moreJobs) {
            return new Lag(partition, start, end + moreJobs, jobs + moreJobs, hasOffset);
        }

        Lag resumingAt(long offset) {
            long resumed = Math.min(end, Math.max(start, offset));
            return new Lag(partition, resumed, end, Math.min(jobs, end - resumed), hasOffset);
        }
    }

    /** A group's first unfinished offset, and the number of unfinished jobs from there on if the broker reports it. */
    private record Position(long start, Optional<Long> lag) {}

    private record CachedLimits(GroupLimits limits, Instant read) {}

    private final Admin admin;
    private final Clock clock;
    private final Map<Shard, CachedLimits> limits = new ConcurrentHashMap<>();

    public GroupReader(Admin admin, Clock clock) {
        this.clock = clock;
        this.admin = admin;
    }

    /** Returns the load by which slots choose a shard. If the shard has no jobs, its members are not counted. */
    public ShardLoad load(Shard shard) {
        List<Lag> lags = lags(shard);
        return lags.stream().allMatch(lag -> lag.jobs() == 0)
                ? new ShardLoad(0, 0, 0)
                : load(shard, lags, assignments(shard));
    }

    ShardLoad load(Shard shard, List<Lag> lags, List<Set<TopicPartition>> assignments) {
        long jobs = lags.stream().mapToLong(Lag::jobs).sum();
        long admitted = lags.stream().mapToLong(lag -> admitted(shard, lag)).sum();
        if (shard.mode() == IntakeMode.SHARE && jobs > 0) {
            // If the group has more members than the limit we assumed, the real limit is higher and we may not read
            // it.
            int maxMembers = limits(shard).members();
            admitted =
                    Math.min(admitted, assignments.size() > maxMembers ? GroupLimits.HIGHEST_MAX_MEMBERS : maxMembers);
        }
        return new ShardLoad(jobs, admitted, assignments.size());
    }

    /** How many of a partition's jobs can run at once. */
    long admitted(Shard shard, Lag lag) {
        return shard.mode() == IntakeMode.CONSUMER || lag.jobs() == 0
                ? Math.min(1, lag.jobs())
                : limits(shard).inWindow(lag.jobs(), lag.end() - lag.start() - lag.jobs());
    }

    List<Lag> lags(Shard shard) {
        List<TopicPartition> partitions = partitions(shard.topic());
        // Read the end offsets before the positions. Otherwise jobs that arrive in between would look like finished
        // jobs that fill the window.
        ListOffsetsResult earliestOffsets = offsets(admin, partitions, OffsetSpec.earliest());
        ListOffsetsResult ends = offsets(admin, partitions, OffsetSpec.latest());
        join(ends.all());
        Map<TopicPartition, Position> positions = orIfGroupMissing(() -> positions(shard), Map.of());
        List<Lag> lags = new ArrayList<>();
        for (TopicPartition partition : partitions) {
            Position position = positions.getOrDefault(partition, new Position(0, Optional.empty()));
            long end = join(ends.partitionResult(partition)).offset();
            long earliest = join(earliestOffsets.partitionResult(partition)).offset();
            long start = Math.min(end, Math.max(earliest, position.start()));
            lags.add(new Lag(
                    partition,
                    start,
                    end,
                    Math.min(end - start, position.lag().orElse(Long.MAX_VALUE)),
                    positions.containsKey(partition)));
        }
        return lags;
    }

    /** The first offsets of the partitions in which the group has no position yet. */
    Map<TopicPartition, Long> unstarted(Shard shard) {
        return lags(shard).stream().filter(lag -> !lag.hasOffset()).collect(toMap(Lag::partition, Lag::start));
    }

    /** The offset of the oldest unfinished job in each partition, in the order of the partitions' numbers. */
    public List<Long> firstUnfinishedOffsets(Shard shard) {
        return lags(shard).stream()
                .sorted(Comparator.comparingInt(lag -> lag.partition().partition()))
                .map(Lag::firstUnfinished)
                .toList();
    }

    /** The partitions of each member. */
    List<Set<TopicPartition>> assignments(Shard shard) {
        List<String> group = List.of(shard.group());
        return orIfGroupMissing(
                () -> shard.mode() == IntakeMode.SHARE
                        ? join(admin.describeShareGroups(group).all()).values().stream()
                                .flatMap(found -> found.members().stream())
                                .map(member -> member.assignment().topicPartitions())
                                .toList()
                        : join(admin.describeConsumerGroups(group).all()).values().stream()
                                .flatMap(found -> found.members().stream())
                                .map(member -> member.assignment().topicPartitions())
                                .toList(),
                List.of());
    }

    private GroupLimits limits(Shard shard) {
        CachedLimits cached = limits.get(shard);
        if (cached == null || cached.read().plus(LIMITS_CACHE_TIME).isBefore(clock.now())) {
            cached = new CachedLimits(GroupLimits.read(admin, shard.group()), clock.now());
            limits.put(shard, cached);
        }
        return cached.limits();
    }

    private Map<TopicPartition, Position> positions(Shard shard) {
        Map<TopicPartition, Position> positions = new HashMap<>();
        if (shard.mode() == IntakeMode.SHARE) {
            join(admin.listShareGroupOffsets(Map.of(shard.group(), new ListShareGroupOffsetsSpec()))
                            .partitionsToOffsetInfo(shard.group()))
                    .forEach((partition, found) -> {
                        if (found != null) {
                            positions.put(partition, new Position(found.startOffset(), found.lag()));
                        }
                    });
        } else {
            join(admin.listConsumerGroupOffsets(shard.group()).partitionsToOffsetAndMetadata())
                    .forEach((partition, found) -> {
                        if (found != null) {
                            positions.put(partition, new Position(found.offset(), Optional.empty()));
                        }
                    });
        }
        return positions;
    }

    private List<TopicPartition> partitions(String topic) {
        return requireNonNull(join(admin.describeTopics(List.of(topic)).allTopicNames())
                        .get(topic))
                .partitions()
                .stream()
                .map(each -> new TopicPartition(topic, each.partition()))
                .toList();
    }

    /** A partition ends where its first open transaction begins, since no worker can read past that. */
    static ListOffsetsResult offsets(Admin admin, List<TopicPartition> partitions, OffsetSpec spec) {
        return admin.listOffsets(
                partitions.stream().collect(toMap(each -> each, each -> spec)),
                new ListOffsetsOptions(IsolationLevel.READ_COMMITTED));
    }

    private static <T> T orIfGroupMissing(Supplier<T> query, T fallback) {
        try {
            return query.get();
        } catch (GroupIdNotFoundException neverStarted) {
            return fallback;
        }
    }
}
