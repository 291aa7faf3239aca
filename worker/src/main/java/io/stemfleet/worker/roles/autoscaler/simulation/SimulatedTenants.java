package io.stemfleet.worker.roles.autoscaler.simulation;

import static java.util.Objects.requireNonNull;

import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.worker.shared.tenants.FairShare;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/** The tenants' queues of one lane, and a dispatcher that uses the real {@link FairShare}. Each tenant sends all its jobs at once, an hour after the one before. */
final class SimulatedTenants {
    private static final double HOUR = 3600;

    private static final class Queue {
        private final TenantLoad load;
        private final double sentAt;
        private boolean hasBeenSent;
        private long waiting;
        private double longest;
        /** Of the device time that all tenants got while this one competed with others: the whole, its part, and what its weight was worth. */
        private double contested;

        private double received;
        private double due;

        private Queue(TenantLoad load, double sentAt) {
            this.load = load;
            this.sentAt = sentAt;
        }
    }

    private final List<Queue> queues = new ArrayList<>();
    private final Map<Tenant, Integer> numbers = new HashMap<>();
    private final FairShare shares = new FairShare();
    private final SimulationInputs inputs;

    SimulatedTenants(List<TenantLoad> loads, SimulationInputs inputs) {
        this.inputs = inputs;
        for (TenantLoad load : loads) {
            numbers.put(load.tenant(), queues.size());
            queues.add(new Queue(load, (queues.size() + 1) * HOUR));
            shares.setWeight(load.tenant(), load.weight());
        }
    }

    /** Sends the backfills that are due, and returns how many jobs they have. */
    long send(double now) {
        long jobs = 0;
        for (Queue queue : queues) {
            if (!queue.hasBeenSent && now >= queue.sentAt) {
                queue.hasBeenSent = true;
                queue.waiting = queue.load.jobs();
                shares.setWaiting(queue.load.tenant(), queue.waiting > 0);
                jobs += queue.waiting;
            }
        }
        return jobs;
    }

    boolean haveAllSent() {
        return queues.stream().allMatch(queue -> queue.hasBeenSent);
    }

    void dispatch(List<SimulatedShareGroup> shards) {
        for (SimulatedShareGroup shard : shards) {
            for (Optional<Tenant> next = shares.next();
                    next.isPresent() && shard.jobs() < FairShare.jobsFor(shard.members());
                    next = shares.next()) {
                int number = requireNonNull(numbers.get(next.get()));
                Queue queue = queues.get(number);
                shard.send(queue.sentAt, number);
                shares.jobDispatched(next.get());
                shares.setWaiting(next.get(), --queue.waiting > 0);
            }
        }
    }

    double lengthOf(int tenant) {
        return tenant == SimulatedShareGroup.NO_TENANT
                ? 1
                : queues.get(tenant).load.length();
    }

    void finished(SimulatedShareGroup.Delivery job, double now) {
        Queue own = queues.get(job.tenant());
        double deviceSeconds = job.length() * inputs.gpuSeconds();
        shares.jobEnded(own.load.tenant());
        shares.charge(own.load.tenant(), deviceSeconds, deviceSeconds + job.length() * inputs.hostSeconds());
        own.longest = now - own.sentAt;

        List<Queue> rivals = queues.stream().filter(queue -> queue.waiting > 0).toList();
        if (rivals.size() > 1 && own.waiting > 0) {
            double weights =
                    rivals.stream().mapToInt(queue -> queue.load.weight()).sum();
            own.received += deviceSeconds;
            for (Queue rival : rivals) {
                rival.contested += deviceSeconds;
                rival.due += deviceSeconds * rival.load.weight() / weights;
            }
        }
    }

    long waiting() {
        return queues.stream().mapToLong(queue -> queue.waiting).sum();
    }

    Duration age(double now) {
        return Duration.ofSeconds((long) queues.stream()
                .filter(queue -> queue.waiting > 0)
                .mapToDouble(queue -> now - queue.sentAt)
                .max()
                .orElse(0));
    }

    List<SimulationResult.OfTenant> results() {
        return queues.stream()
                .map(queue -> new SimulationResult.OfTenant(
                        queue.load.tenant().name(),
                        queue.load.weight(),
                        queue.load.jobs(),
                        queue.longest,
                        queue.received == 0 ? 0 : queue.received / queue.contested,
                        queue.received == 0 ? 0 : queue.due / queue.contested))
                .toList();
    }
}
