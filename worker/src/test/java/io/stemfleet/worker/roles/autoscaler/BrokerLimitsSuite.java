package io.stemfleet.worker.roles.autoscaler;

import static io.stemfleet.protocol.Lane.BULK;
import static io.stemfleet.worker.testing.TestFleet.until;
import static org.assertj.core.api.Assertions.assertThat;

import io.stemfleet.worker.shared.config.IntakeMode;
import io.stemfleet.worker.shared.kafka.Backlog;
import io.stemfleet.worker.shared.kafka.BrokerCapacity;
import io.stemfleet.worker.shared.kafka.GroupLimits;
import io.stemfleet.worker.testing.SlotHarness;
import io.stemfleet.worker.testing.TestServers;
import java.time.Duration;
import java.time.Instant;
import java.util.Optional;
import org.junit.jupiter.api.Test;

/** Checks the limits that the simulation assumes, at their full size on a real broker. Run by {@code -Pautoscale}. */
class BrokerLimitsSuite {
    private static final int SLOTS = GroupLimits.DEFAULT_MAX_MEMBERS + 10;
    private static final int WINDOW = GroupLimits.DEFAULT_MAX_WINDOW;
    private static final int SHARDS = 32;
    private static final int JOBS = 100_000;

    /** One broker keeps 2,000 share sessions, and a worker may have 7: 3 in each lane, and one that is added while a job encodes. */
    @Test
    void oneShardSupports67WorkersAnd32ShardsAsManyAsTheBrokerHasSessionsFor() {
        try (SlotHarness harness =
                newHarness().set("autoscale.bulk-target", "10m").set("autoscale.max-workers", 1000)) {
            Autoscaler autoscaler = harness.beans(harness.settings()).get(Autoscaler.class);
            harness.submit(BULK, "early", JOBS);
            assertThat(workers(autoscaler.step(Duration.ZERO, Optional.empty(), warning -> {})))
                    .isEqualTo(67);
            harness.startSlots(BULK, SLOTS);
            until("the group to fill", () -> harness.running.size() == GroupLimits.DEFAULT_MAX_MEMBERS);
            assertThat(harness.backlog(BULK).slots()).isEqualTo(GroupLimits.DEFAULT_MAX_MEMBERS);

            harness.set("bulk-shards", SHARDS).provision().submit(BULK, "later", JOBS);
            until("the waiting slots to find a shard", () -> harness.running.size() == SLOTS);
            assertThat(workers(autoscaler.step(Duration.ofSeconds(1), Optional.empty(), warning -> {})))
                    .isEqualTo(BrokerCapacity.DEFAULT_SHARE_SESSIONS / 7);

            Instant start = Instant.now();
            AutoscalerReading reading = autoscaler.step(Duration.ofSeconds(2), Optional.empty(), warning -> {});
            System.out.printf(
                    "A reading of %d shards took %d ms%n",
                    SHARDS, Duration.between(start, Instant.now()).toMillis());
            assertThat(reading.backlogs().get(BULK))
                    .returns(2L * JOBS, Backlog::jobs)
                    .returns((long) SLOTS, Backlog::running);
        }
    }

    @Test
    void oneLongJobBlocksItsShardAfter4000Offsets() {
        try (SlotHarness harness = newHarness()) {
            harness.submit(BULK, "job", WINDOW);
            harness.submit(BULK, "beyond", 500);
            harness.keepRunningOnly("job0"::equals);
            harness.startSlots(BULK, 8);

            until("the window to fill", () -> harness.backlog(BULK).jobs() <= 501);
            assertThat(harness.backlog(BULK)).returns(501L, Backlog::jobs).returns(1L, Backlog::admitted);

            harness.keepRunningOnly(id -> false);
            until("no backlog", () -> harness.backlog(BULK).jobs() == 0);
            assertThat(harness.done).hasSize(WINDOW + 500).doesNotHaveDuplicates();
            assertThat(harness.done.get(WINDOW - 1)).isEqualTo("job0");
        }
    }

    private static SlotHarness newHarness() {
        return new SlotHarness(TestServers.shared().kafka(), IntakeMode.SHARE)
                .set("lock", "5s")
                .provision();
    }

    private static int workers(AutoscalerReading reading) {
        assertThat(reading.problems()).isEmpty();
        return reading.decision().orElseThrow().workers();
    }
}
