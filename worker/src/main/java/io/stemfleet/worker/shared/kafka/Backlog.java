package io.stemfleet.worker.shared.kafka;

import java.time.Duration;

/**
 * The unfinished work of one lane, summed over its shards.
 *
 * @param jobs the jobs that are waiting or running
 * @param admitted the jobs that the brokers would let run at once, given enough slots
 * @param running the jobs that a slot is running, estimated from offsets and group members
 * @param slots the members of the lane's groups
 * @param age the age of the oldest waiting job, or zero if none waits
 * @param sent the number of requests ever sent to the lane
 */
public record Backlog(long jobs, long admitted, long running, int slots, Duration age, long sent) {
    public static final Backlog EMPTY = new Backlog(0, 0, 0, 0, Duration.ZERO, 0);

    public Backlog plus(Backlog other) {
        return new Backlog(
                jobs + other.jobs,
                admitted + other.admitted,
                running + other.running,
                slots + other.slots,
                age.compareTo(other.age) > 0 ? age : other.age,
                sent + other.sent);
    }

    /**
     * Adds the requests in the tenants' queues. {@code admitted} must allow for them already.
     *
     * @param moved how many requests have only passed through the lane on their way to a queue, which makes them no finished jobs
     */
    public Backlog withQueued(long queued, Duration oldest, long moved) {
        return new Backlog(
                jobs + queued,
                Math.min(admitted, jobs + queued),
                running,
                slots,
                age.compareTo(oldest) > 0 ? age : oldest,
                sent + queued - moved);
    }

    public long finished() {
        return sent - jobs;
    }
}
