package io.stemfleet.worker.roles.jobs.dispatch;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.withinPercentage;

import io.stemfleet.protocol.Lane;
import io.stemfleet.protocol.Topics;
import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.worker.shared.config.IntakeMode;
import io.stemfleet.worker.shared.kafka.Backlog;
import io.stemfleet.worker.shared.kafka.DispatchPositions;
import io.stemfleet.worker.shared.kafka.GroupLimits;
import io.stemfleet.worker.shared.kafka.KafkaCluster;
import io.stemfleet.worker.shared.kafka.PartitionReader;
import io.stemfleet.worker.shared.kafka.RequestRecord;
import io.stemfleet.worker.testing.SlotHarness;
import io.stemfleet.worker.testing.TestFleet;
import io.stemfleet.worker.testing.TestServers;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.Semaphore;
import org.apache.kafka.common.config.ConfigResource;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Runs the real dispatcher and slots on a real broker. The jobs are fake, and each ends only when the test lets one end. */
class DispatchIT {
    private static final int SLOTS = 3;

    private final Semaphore mayEnd = new Semaphore(0, true);
    private final List<RequestRecord> ended = new CopyOnWriteArrayList<>();

    @ParameterizedTest
    @EnumSource
    void tenantsShareALaneByWeightAndANewcomerPassesTheirBacklog(IntakeMode mode) {
        try (SlotHarness harness = newHarness(mode)) {
            Tenant songs = harness.addTenant("songs", 3);
            Tenant concerts = harness.addTenant("concerts", 1);
            harness.submit(songs, Lane.BULK, "job", 100_000);
            harness.submit(concerts, Lane.BULK, "job", 1000);
            assertThat(harness.backlog(Lane.BULK))
                    .as("what the autoscaler sees of a fleet without workers")
                    .returns(101_000L, Backlog::jobs)
                    .returns(0L, Backlog::finished)
                    .returns(mode == IntakeMode.SHARE ? 200L : SLOTS, Backlog::admitted);
            harness.onEachJob(job -> run(job, job.tenant().equals(concerts) ? 4 : 1));
            try {
                DispatchLoop first = startWorker(harness, mode);

                end(260);
                assertThat(deviceSeconds(songs) / deviceSeconds(concerts)).isCloseTo(3, withinPercentage(15));

                // The sender of the one job is added while the fleet runs.
                Tenant small = harness.addTenant("small", 1);
                harness.submit(small, Lane.BULK, "job", 1);
                TestFleet.until("the dispatcher to follow the new queue", () -> hasPosition(harness, small));
                assertThat(jobsUntil(small)).isLessThanOrEqualTo(3 * SLOTS);

                // Another worker takes over, and goes on where the first has stopped.
                first.close();
                harness.startSlots(Lane.BULK, 0).get(DispatchLoop.class).start(mode);
                end(30);
                assertThat(ended).extracting(RequestRecord::position).doesNotHaveDuplicates();
                TestFleet.until(
                        "the backlog to be exact",
                        () -> harness.backlog(Lane.BULK).jobs() == 101_001 - ended.size());
            } finally {
                mayEnd.release(1_000_000);
            }
        }
    }

    @Test
    void requestsWithoutATenantWaitForTheirTurnToo() {
        try (SlotHarness harness = newHarness(IntakeMode.SHARE)) {
            Tenant small = harness.addTenant("small", 1);
            ConfigResource positions = new ConfigResource(ConfigResource.Type.TOPIC, harness.prefix + ".dispatch");
            assertThat(GroupLimits.describeIfPermitted(
                                    harness.beans(harness.settings())
                                            .get(KafkaCluster.class)
                                            .admin(),
                                    positions)
                            .get("retention.ms")
                            .value())
                    .as("positions never grow too old")
                    .isEqualTo("-1");
            harness.onEachJob(job -> run(job, 1));
            try {
                startWorker(harness, IntakeMode.SHARE);
                harness.submit(Lane.BULK, "job", 100);
                end(5);
                harness.submit(small, Lane.BULK, "job", 1);

                assertThat(jobsUntil(small)).isLessThan(30);

                end(101 - ended.size());
                assertThat(ended).extracting(RequestRecord::position).doesNotHaveDuplicates();
                TestFleet.until(
                        "each to count once",
                        () -> harness.backlog(Lane.BULK).jobs() == 0
                                && harness.backlog(Lane.BULK).finished() == 101);
            } finally {
                mayEnd.release(1_000_000);
            }
        }
    }

    private static SlotHarness newHarness(IntakeMode mode) {
        SlotHarness harness = new SlotHarness(TestServers.shared().kafka(), mode)
                .set("partitions", mode == IntakeMode.SHARE ? 1 : SLOTS)
                .setKafka("heartbeat.interval.ms", 300)
                .provision();
        harness.keepRunningOnly(id -> false);
        return harness;
    }

    private static DispatchLoop startWorker(SlotHarness harness, IntakeMode mode) {
        DispatchLoop dispatch = harness.startSlots(Lane.BULK, SLOTS).get(DispatchLoop.class);
        TestFleet.until("the slots to join", () -> harness.backlog(Lane.BULK).slots() == SLOTS);
        dispatch.start(mode);
        TestFleet.until("the election", dispatch::isActive);
        return dispatch;
    }

    private static boolean hasPosition(SlotHarness harness, Tenant tenant) {
        Topics topics = harness.settings().queue().topics();
        try (PartitionReader reader = new PartitionReader(harness.settings().kafka())) {
            return DispatchPositions.read(reader, topics)
                    .queues()
                    .containsKey(topics.tenantRequests(tenant.name(), Lane.BULK));
        }
    }

    private void run(RequestRecord job, double deviceSeconds) {

        mayEnd.acquireUninterruptibly();
        job.addDeviceSeconds(deviceSeconds);
        ended.add(job);
    }

    /** Lets jobs end in the order of their starts. */
    private void end(int jobs) {
        int total = ended.size() + jobs;
        mayEnd.release(jobs);
        TestFleet.until(total + " jobs to end", () -> ended.size() == total);
    }

    /** Returns how many other jobs end first. */
    private int jobsUntil(Tenant tenant) {
        int before = ended.size();
        while (ended.stream().noneMatch(job -> job.tenant().equals(tenant))) {
            end(1);
        }
        return ended.size() - before - 1;
    }

    private double deviceSeconds(Tenant tenant) {
        return ended.stream()
                .filter(job -> job.tenant().equals(tenant))
                .mapToDouble(job -> job.usage().deviceSeconds())
                .sum();
    }
}
