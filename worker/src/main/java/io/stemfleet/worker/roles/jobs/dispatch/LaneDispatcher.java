package io.stemfleet.worker.roles.jobs.dispatch;

import static java.util.Objects.requireNonNull;

import io.stemfleet.protocol.Lane;
import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.worker.shared.kafka.KafkaFutures;
import io.stemfleet.worker.shared.kafka.Receipt;
import io.stemfleet.worker.shared.kafka.SlotGroup;
import io.stemfleet.worker.shared.tenants.FairShare;
import io.stemfleet.worker.shared.tenants.TenantList;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Optional;
import java.util.PriorityQueue;
import java.util.Queue;
import java.util.TreeMap;
import java.util.concurrent.Future;
import java.util.stream.Collectors;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.RecordMetadata;
import org.apache.kafka.common.TopicPartition;

/** Gives one lane's slots a few jobs at a time. Kafka cannot reorder a topic, so a job that is dispatched early would delay a later tenant. */
final class LaneDispatcher {
    private record Sent(Tenant tenant, Future<RecordMetadata> reply) {}

    /** A group of slots, and how many of our jobs it has. */
    private static final class Load {
        private final SlotGroup group;
        private int jobs;

        private Load(SlotGroup group, int jobs) {
            this.group = group;
            this.jobs = jobs;
        }

        /**
         * We count only the jobs that we have sent ourselves, so the broker's count is a second limit. That one is older, and may include
         * offsets that hold no request, so it never stops the first job.
         */
        private boolean hasRoom() {
            int wanted = FairShare.jobsFor(group.slots());
            return jobs == 0 || (jobs < wanted && group.jobs() <= wanted + group.slots());
        }

        private double jobsPerSlot() {
            return (double) jobs / group.slots();
        }
    }

    private final Lane lane;
    private final FairShare shares = new FairShare();
    private final Map<TopicPartition, NavigableMap<Long, Tenant>> unfinished = new HashMap<>();
    private List<SlotGroup> groups = List.of();
    private Map<Tenant, QueueHead> heads = Map.of();

    LaneDispatcher(Lane lane) {
        this.lane = lane;
    }

    /** Takes a new reading of the fleet. A job that has left no receipt, as when the broker has dropped it, ends here. */
    void update(SlotGroup.OfLane slots, Collection<QueueHead> allHeads) {
        groups = slots.groups();
        slots.firstUnfinished().forEach((partition, offset) -> {
            Map<Long, Tenant> ended = unfinishedIn(partition).headMap(offset);
            ended.values().forEach(shares::jobEnded);
            ended.clear();
        });
        Map<Tenant, QueueHead> current = allHeads.stream()
                .filter(head -> head.queue().lane() == lane)
                .collect(Collectors.toMap(head -> head.queue().tenant(), head -> head));
        heads.keySet().stream()
                .filter(tenant -> !current.containsKey(tenant))
                .forEach(gone -> shares.setWaiting(gone, false));
        heads = current;
    }

    void setWeights(TenantList tenants) {
        tenants.tenants().forEach(settings -> shares.setWeight(settings.tenant(), settings.weight()));
    }

    void add(Receipt receipt) {
        Optional.ofNullable(unfinished.get(receipt.topicPartition()))
                .map(jobs -> jobs.remove(receipt.offset()))
                .ifPresent(shares::jobEnded);
        Receipt.Usage usage = receipt.usage();
        if (usage != null && usage.lane() == lane) {
            shares.charge(Tenant.orNone(usage.tenant()), usage.deviceSeconds(), usage.slotSeconds());
        }
    }

    /** Sends as many requests as the slots have room for, the idlest slots first. It returns once the broker has them all. */
    void dispatch(KafkaProducer<byte[], byte[]> producer) {
        heads.forEach((tenant, head) -> shares.setWaiting(tenant, !head.isEmpty()));
        Queue<Load> withRoom = new PriorityQueue<>(Comparator.comparingDouble(Load::jobsPerSlot));
        if (shares.next().isPresent()) {
            groups.stream().map(this::loadOf).filter(Load::hasRoom).forEach(withRoom::add);
        }
        List<Sent> sent = new ArrayList<>();
        for (Optional<Tenant> next = shares.next(); next.isPresent() && !withRoom.isEmpty(); next = shares.next()) {
            Tenant tenant = next.get();
            QueueHead head = requireNonNull(heads.get(tenant));
            Load load = withRoom.remove();
            // With one partition for each group of slots, they take their jobs in our order.
            TopicPartition partition = load.group.partitions().get(0);
            sent.add(new Sent(tenant, producer.send(head.take().copyTo(partition.topic(), partition.partition()))));
            shares.jobDispatched(tenant);
            shares.setWaiting(tenant, !head.isEmpty());
            load.jobs++;
            if (load.hasRoom()) {
                withRoom.add(load);
            }
        }
        for (Sent each : sent) {
            RecordMetadata position = KafkaFutures.join(each.reply());
            unfinishedIn(new TopicPartition(position.topic(), position.partition()))
                    .put(position.offset(), each.tenant());
        }
    }

    private Load loadOf(SlotGroup group) {
        return new Load(
                group,
                group.partitions().stream()
                        .mapToInt(partition -> unfinishedIn(partition).size())
                        .sum());
    }

    private NavigableMap<Long, Tenant> unfinishedIn(TopicPartition partition) {
        return unfinished.computeIfAbsent(partition, none -> new TreeMap<>());
    }
}
