package io.stemfleet.worker.roles.autoscaler.policy;

import io.stemfleet.protocol.Lane;
import io.stemfleet.worker.shared.config.AutoscaleConfig;
import io.stemfleet.worker.shared.config.WorkerConfig;
import io.stemfleet.worker.shared.kafka.Backlog;
import java.time.Duration;

/** Computes how many workers one lane needs. The result is fractional, so that the two lanes can share a worker. */
final class LaneDemand {
    /**
     * We aim to finish within this fraction of the target. The margin covers slow boots, lost workers and the last
     * jobs finishing unevenly.
     */
    private static final double TARGET_FRACTION = 0.9;

    /**
     * This fraction of a steady flow gets workers in advance, and the rest only once it shows in the backlog. The
     * resulting short queue keeps workers busy between arrivals, where a fleet sized for the whole flow would be idle.
     */
    private static final double FLOW_SERVED_AHEAD = 0.9;

    /**
     * The workers that a lane needs.
     *
     * @param toKeep how many of the existing workers are worth keeping
     * @param toLaunch how many workers are worth having even if they must be booted first
     * @param queueLimited whether the lane would need more if Kafka let more jobs run at once
     */
    record Need(double toKeep, double toLaunch, boolean queueLimited) {
        static final Need NONE = new Need(0, 0, false);
    }

    private final Lane lane;
    private final int usualSlots;
    private final boolean slotsVary;
    private final double targetSeconds;
    private final double bootSeconds;
    private final JobTimeEstimator jobTimeEstimator;
    private final ArrivalRate arrivals;

    LaneDemand(AutoscaleConfig config, WorkerConfig workers, Lane lane) {
        this.lane = lane;
        this.usualSlots = ScalingPolicy.slots(workers, lane);
        this.slotsVary = workers.mayAddSlots(lane);
        this.targetSeconds = seconds(config.targetOf(lane));
        this.bootSeconds = seconds(config.bootTime());
        this.jobTimeEstimator = new JobTimeEstimator(seconds(config.jobTime()));
        this.arrivals = new ArrivalRate(targetSeconds);
    }

    static double seconds(Duration time) {
        return time.toMillis() / 1000.0;
    }

    JobTimeEstimator jobTimeEstimator() {
        return jobTimeEstimator;
    }

    /** Workers add slots while their jobs encode. If we ignored those, each worker would seem slower than it is. */
    double slotsPerWorker(Backlog backlog, int recentWorkers) {
        return slotsVary && usualSlots > 0 && recentWorkers > 0
                ? Math.max(usualSlots, (double) backlog.slots() / recentWorkers)
                : usualSlots;
    }

    /**
     * Returns what the lane needs now.
     *
     * @param recentWorkers the most workers that the fleet has had lately
     * @param workDuringBoot the worker-seconds that the current fleet will deliver before a worker launched now has
     *     booted
     */
    Need need(double now, Backlog backlog, int recentWorkers, double workDuringBoot) {
        jobTimeEstimator.observe(now, backlog);
        if (usualSlots == 0) {
            return Need.NONE;
        }
        double slots = slotsPerWorker(backlog, recentWorkers);
        double workerSecondsPerJob = jobTimeEstimator.seconds() / slots;
        double work = backlog.jobs() * workerSecondsPerJob;
        // We apply the oldest job's deadline to the whole backlog. With a fixed time allowance instead, the fleet
        // would shrink along with the backlog and never finish it.
        double secondsLeft = TARGET_FRACTION * targetSeconds - seconds(backlog.age()) - jobTimeEstimator.seconds();
        double toKeep = work / Math.max(secondsLeft, jobTimeEstimator.seconds());
        // However late the jobs are, we never launch a worker for less work than its boot takes.
        double horizon = Math.max(secondsLeft, 2 * bootSeconds);
        double toLaunch = Math.max(work / horizon, (work - workDuringBoot) / (horizon - bootSeconds));

        double flowWorkers = workersForSteadyFlow(now, backlog, workerSecondsPerJob);
        boolean limitedByKafka = backlog.admitted() < backlog.jobs();
        double usableWorkers = Math.ceil(backlog.admitted() / slots) + (limitedByKafka ? 0 : flowWorkers);
        return new Need(
                Math.min(usableWorkers, flowWorkers + toKeep),
                Math.min(usableWorkers, flowWorkers + toLaunch),
                limitedByKafka && flowWorkers + toLaunch > usableWorkers);
    }

    /**
     * Returns the workers needed to keep up with steady arrivals. Bulk jobs get none: they can wait until they show in
     * the backlog.
     */
    private double workersForSteadyFlow(double now, Backlog backlog, double workerSecondsPerJob) {
        if (lane == Lane.BULK) {
            return 0;
        }
        arrivals.observe(now, backlog.sent());
        return FLOW_SERVED_AHEAD * arrivals.steadyRate() * workerSecondsPerJob;
    }
}
