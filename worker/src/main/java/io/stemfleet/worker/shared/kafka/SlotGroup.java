package io.stemfleet.worker.shared.kafka;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import org.apache.kafka.common.TopicPartition;

/**
 * The slots that take their jobs from the same partitions. In a consumer group, that is a single slot.
 *
 * @param partitions in the order of their numbers
 * @param jobs those that are waiting or running there
 */
public record SlotGroup(List<TopicPartition> partitions, int slots, long jobs) {
    /** A lane's slots, and the offset in each of its partitions before which every request has been dealt with. */
    public record OfLane(List<SlotGroup> groups, Map<TopicPartition, Long> firstUnfinished) {}

    public static OfLane readAll(GroupReader reader, List<Shard> shards) {
        List<SlotGroup> groups = new ArrayList<>();
        Map<TopicPartition, Long> firstUnfinished = new HashMap<>();
        for (Shard shard : shards) {
            Map<TopicPartition, Long> jobs = new HashMap<>();
            for (GroupReader.Lag lag : reader.lags(shard)) {
                jobs.put(lag.partition(), lag.jobs());
                firstUnfinished.put(lag.partition(), lag.firstUnfinished());
            }
            reader.assignments(shard).stream()
                    .filter(assigned -> !assigned.isEmpty())
                    .collect(Collectors.groupingBy(assigned -> assigned, Collectors.counting()))
                    .forEach((assigned, slots) -> groups.add(new SlotGroup(
                            assigned.stream()
                                    .sorted(Comparator.comparingInt(TopicPartition::partition))
                                    .toList(),
                            slots.intValue(),
                            assigned.stream()
                                    .mapToLong(partition -> jobs.getOrDefault(partition, 0L))
                                    .sum())));
        }
        return new OfLane(groups, firstUnfinished);
    }
}
