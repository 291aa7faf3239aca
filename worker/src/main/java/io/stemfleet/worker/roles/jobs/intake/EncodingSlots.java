package io.stemfleet.worker.roles.jobs.intake;

import com.sun.management.OperatingSystemMXBean;
import io.stemfleet.audio.scratch.ScratchSpace;
import io.stemfleet.protocol.Lane;
import io.stemfleet.worker.roles.jobs.supervision.EncodingJobs;
import io.stemfleet.worker.roles.jobs.supervision.RunningJobs;
import io.stemfleet.worker.shared.config.WorkerConfig;
import jakarta.inject.Singleton;
import java.lang.management.ManagementFactory;
import java.time.Duration;
import java.util.function.BooleanSupplier;

/**
 * Decides when a worker opens slots beyond its usual ones. A job keeps its slot while it encodes, so slow encoders would leave the
 * device idle. Therefore one more slot opens for each job that is encoding, once all the others are taken.
 */
@Singleton
public final class EncodingSlots {

    /** Joining a group takes seconds, so a slot that has opened does not close at every dip in the demand. */
    private static final Duration TIME_TO_STAY_OPEN = Duration.ofMinutes(1);

    /** A job's encoders take up to this much memory, and all of them together get a quarter of the host's. */
    private static final long BYTES_PER_JOB = 256 << 20;

    private final WorkerConfig config;
    private final RunningJobs runningJobs;
    private final EncodingJobs encodingJobs;
    private final ScratchSpace scratch;

    public EncodingSlots(
            WorkerConfig config, RunningJobs runningJobs, EncodingJobs encodingJobs, ScratchSpace scratch) {
        this.config = config;
        this.runningJobs = runningJobs;
        this.encodingJobs = encodingJobs;
        this.scratch = scratch;
    }

    /** The most that a lane may open. */
    int limit(Lane lane) {
        long memory =
                ManagementFactory.getPlatformMXBean(OperatingSystemMXBean.class).getTotalMemorySize();
        int byCores = Math.max(2, Runtime.getRuntime().availableProcessors() / 2);
        int forThisHost = (int) Math.min(byCores, memory / 4 / BYTES_PER_JOB);
        return config.mayAddSlots(lane) ? config.encodingSlots().orElse(forThisHost) : 0;
    }

    /**
     * Returns the test of whether one of these slots should be open. Only that slot's thread may call it.
     *
     * @param number which of the lane's further slots it is, counted from 1
     */
    BooleanSupplier isNeeded(Lane lane, int usualSlots, int number) {
        return new BooleanSupplier() {
            private boolean isOpen;

            @Override
            public boolean getAsBoolean() {
                boolean isWanted = isOpen
                        ? encodingJobs.hasReached(lane, number, TIME_TO_STAY_OPEN)
                        : encodingJobs.count(lane) >= number && runningJobs.count(lane) >= usualSlots + number - 1;
                isOpen = isWanted && scratch.hasRoomForAnotherJob();
                return isOpen;
            }
        };
    }
}
