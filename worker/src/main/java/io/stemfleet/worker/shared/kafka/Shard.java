package io.stemfleet.worker.shared.kafka;

import io.stemfleet.protocol.Lane;
import io.stemfleet.protocol.Topics;
import io.stemfleet.protocol.internal.Shards;
import io.stemfleet.worker.shared.config.IntakeMode;
import java.util.List;
import java.util.Set;
import java.util.stream.IntStream;

/**
 * One request topic of a lane, with a group of its own. Kafka limits the members and the window of each group, but not
 * the number of groups, so a large fleet uses several shards.
 */
public record Shard(Topics topics, IntakeMode mode, Lane lane, int index) {
    static List<Shard> first(int count, Topics topics, IntakeMode mode, Lane lane) {
        return IntStream.range(0, count)
                .mapToObj(index -> new Shard(topics, mode, lane, index))
                .toList();
    }

    /** Returns the lane's shards whose topics exist. */
    public static List<Shard> among(Set<String> existingTopics, Topics topics, IntakeMode mode, Lane lane) {
        return first(Shards.count(existingTopics, number -> topics.requests(lane, number)), topics, mode, lane);
    }

    public String topic() {
        return topics.requests(lane, index);
    }

    public String group() {
        return mode.group(topics, lane) + (index == 0 ? "" : "." + index);
    }
}
