package io.stemfleet.worker.roles.autoscaler.policy;

import static java.util.Objects.requireNonNull;

import io.stemfleet.protocol.Lane;
import io.stemfleet.worker.shared.config.AutoscaleConfig;
import io.stemfleet.worker.shared.config.WorkerConfig;
import io.stemfleet.worker.shared.kafka.Backlog;
import io.stemfleet.worker.shared.kafka.BrokerCapacity;
import java.time.Duration;
import java.util.EnumMap;
import java.util.EnumSet;
import java.util.Map;
import java.util.Optional;
import java.util.Set;

/** Decides a fleet's size from a series of readings. It has no clock and calls nothing, so a simulation runs it as it is. */
public final class ScalingPolicy {
    /**
     * The size that the fleet should have, and the figures behind it.
     *
     * @param jobSeconds how long a job of each lane keeps its slot
     * @param queueLimited the lanes that need more workers than Kafka can feed
     */
    public record Decision(int workers, Map<Lane, Double> jobSeconds, Set<Lane> queueLimited) {}

    private final Map<Lane, LaneDemand> lanes = new EnumMap<>(Lane.class);
    private final int configuredMaxWorkers;
    private final Optional<Integer> connectionsPerBroker;

    private final WorkerCountWindow recentSizes;
    private final WorkerCountWindow recentNeeds;
    private Optional<BrokerCapacity> brokers = Optional.empty();
    private boolean hasDecided;
    private boolean lastReadingSucceeded;

    public ScalingPolicy(AutoscaleConfig config, WorkerConfig workers) {
        for (Lane lane : Lane.values()) {
            lanes.put(lane, new LaneDemand(config, workers, lane));
        }
        this.configuredMaxWorkers = config.maxWorkers().orElse(Integer.MAX_VALUE);
        this.connectionsPerBroker = config.brokerConnections();

        this.recentSizes = new WorkerCountWindow(LaneDemand.seconds(config.bootTime()));
        this.recentNeeds = new WorkerCountWindow(LaneDemand.seconds(config.quiet()));
    }

    /** One worker's slots in a lane. */
    public static int slots(WorkerConfig workers, Lane lane) {
        return workers.slotsOf(lane).orElse(WorkerConfig.SLOTS_PER_GPU);
    }

    /** Keeps later decisions within the brokers' limits on connections and share sessions. */
    public void limitTo(BrokerCapacity capacity) {
        brokers = Optional.of(capacity);
    }

    /** Decides on one reading. {@code time} is measured from any fixed moment. */
    public Decision decide(Duration time, Map<Lane, Backlog> backlogs, FleetSize size) {
        double now = LaneDemand.seconds(time);
        recentSizes.add(now, size.workers());
        int maxWorkers = Math.min(configuredMaxWorkers, size.max());
        double toKeep = 0;
        double toLaunch = 0;
        Map<Lane, Double> jobSeconds = new EnumMap<>(Lane.class);
        Set<Lane> queueLimited = EnumSet.noneOf(Lane.class);
        for (Map.Entry<Lane, LaneDemand> lane : lanes.entrySet()) {
            LaneDemand.Need need = lane.getValue()
                    .need(
                            now,
                            requireNonNull(backlogs.get(lane.getKey())),
                            recentSizes.highest(),
                            recentSizes.continuousWorkerSeconds());
            toKeep += need.toKeep();
            toLaunch += need.toLaunch();
            jobSeconds.put(lane.getKey(), lane.getValue().jobTimeEstimator().seconds());
            // If the maximum number of workers is the tighter limit, more shards would not help.
            if (need.queueLimited() && need.toLaunch() < maxWorkers) {
                queueLimited.add(lane.getKey());
            }
        }
        int slotsPerWorker = (int) Math.ceil(lanes.entrySet().stream()
                .mapToDouble(lane -> lane.getValue()
                        .slotsPerWorker(requireNonNull(backlogs.get(lane.getKey())), recentSizes.highest()))
                .sum());
        int workersThatBrokersServe = brokers.map(capacity -> capacity.maxWorkers(slotsPerWorker, connectionsPerBroker))
                .orElse(Integer.MAX_VALUE);
        if (workersThatBrokersServe < Math.min(maxWorkers, toLaunch)) {
            backlogs.forEach((lane, backlog) -> {
                if (backlog.jobs() > backlog.running()) {
                    queueLimited.add(lane);
                }
            });
        }
        // An autoscaler that starts beside a busy fleet can measure the job time by its next reading, so it does not
        // launch workers on a guess.
        boolean measureFirst =
                !hasDecided && size.workers() > 0 && backlogs.values().stream().anyMatch(lane -> lane.running() > 0);
        int needed = (int) Math.ceil(Math.max(Math.min(size.workers(), toKeep), measureFirst ? 0 : toLaunch));
        // Time without readings must not count towards the quiet period that precedes scaling in.
        recentNeeds.add(now, lastReadingSucceeded ? needed : Math.max(needed, size.workers()));
        hasDecided = true;
        lastReadingSucceeded = true;
        int workers = Math.max(needed, Math.min(size.workers(), recentNeeds.highest()));
        return new Decision(
                Math.max(size.min(), Math.min(workers, Math.min(maxWorkers, workersThatBrokersServe))),
                jobSeconds,
                queueLimited);
    }

    /** Records that a reading failed. The quiet period starts again with the next reading. */
    public void readingFailed() {
        lastReadingSucceeded = false;
        lanes.values().forEach(lane -> lane.jobTimeEstimator().interrupt());
    }
}
