package io.stemfleet.worker.roles.autoscaler.policy;

import static io.stemfleet.protocol.Lane.BULK;
import static io.stemfleet.protocol.Lane.ORDINARY;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import io.stemfleet.protocol.Lane;
import io.stemfleet.worker.shared.config.Settings;
import io.stemfleet.worker.shared.kafka.Backlog;
import io.stemfleet.worker.shared.kafka.BrokerCapacity;
import java.time.Duration;
import java.util.Map;
import java.util.SplittableRandom;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * By default a worker has 3 slots and boots in 180 s, a job takes 20 s, the target is 600 s and the quiet period is
 * 300 s.
 */
class ScalingPolicyTest {
    private ScalingPolicy policy = policyWith(Map.of());

    @ParameterizedTest
    @EnumSource
    void oneJobStartsOneWorker(Lane lane) {
        assertThat(decide(0, lane, Backlog.EMPTY, 0).workers()).isZero();
        assertThat(decide(15, lane, waiting(1), 0).workers()).isEqualTo(1);
    }

    @ParameterizedTest
    @ValueSource(ints = {30, 180})
    void burstImmediatelyGetsEnoughWorkersToMeetTheTargetAfterBooting(int boot) {
        policy = policyWith(Map.of("stemfleet.autoscale.boot-time", boot + "s"));
        int workers = decide(0, ORDINARY, waiting(9000), 0).workers();
        assertThat(boot + 9000 * 20.0 / (3 * workers)).isBetween(480.0, 600.0);
    }

    @Test
    void aBulkBacklogHasItsOwnTarget() {
        int workers = decide(0, BULK, waiting(1_000_000), 0).workers();
        assertThat(1_000_000 * 20.0 / (3 * workers) / 3600).isBetween(20.0, 24.0);
    }

    @Test
    void slotsThatWorkersHaveAddedCountAsTheirCapacity() {
        decide(0, BULK, Backlog.EMPTY, 10);

        int workers = decide(15, BULK, new Backlog(1_000_000, 1_000_000, 0, 10 * 6, Duration.ZERO, 1_000_000), 10)
                .workers();

        assertThat(1_000_000 * 20.0 / (6 * workers) / 3600).isBetween(20.0, 24.0);
    }

    @Test
    void theLanesShareAWorker() {
        assertThat(policy.decide(Duration.ZERO, Map.of(ORDINARY, waiting(2), BULK, waiting(2)), FleetSize.unbounded(0))
                        .workers())
                .isEqualTo(1);
    }

    @Test
    void laneWithoutSlotsStartsNoWorkers() {
        policy = policyWith(Map.of("stemfleet.bulk-slots", "0"));
        assertThat(decide(0, BULK, waiting(1000), 0).workers()).isZero();
    }

    @Test
    void fleetShrinksOnlyAfterTheQuietPeriod() {
        int busy = decide(0, ORDINARY, waiting(9000), 0).workers();
        for (int time = 15; time <= 300; time += 15) {
            assertThat(decide(time, ORDINARY, Backlog.EMPTY, busy).workers()).isEqualTo(busy);
        }
        assertThat(decide(315, ORDINARY, Backlog.EMPTY, busy).workers()).isZero();
    }

    @Test
    void timeWithoutReadingsDoesNotCountAsQuiet() {
        assertThat(decide(1000, ORDINARY, Backlog.EMPTY, 8).workers()).isEqualTo(8);
        policy.readingFailed();
        assertThat(decide(2000, ORDINARY, Backlog.EMPTY, 8).workers()).isEqualTo(8);
        assertThat(decide(2301, ORDINARY, Backlog.EMPTY, 8).workers()).isZero();
    }

    @Test
    void theLastWorkerStaysForTheLastJob() {
        for (int time = 0; time < 7200; time += 15) {
            assertThat(decide(time, BULK, new Backlog(1, 1, 1, 3, Duration.ZERO, 1), 1)
                            .workers())
                    .isEqualTo(1);
        }
    }

    @ParameterizedTest
    @ValueSource(doubles = {2, 20, 150})
    void jobTimeIsMeasuredFromTheBacklog(double seconds) {
        ScalingPolicy.Decision last = null;
        for (int time = 0; time <= 900; time += 15) {
            long left = 100_000 - (long) (time * 30 / seconds);
            last = decide(time, BULK, new Backlog(left, 200, 30, 30, Duration.ofSeconds(time), 100_000), 10);
        }
        assertThat(last.jobSeconds().get(BULK)).isCloseTo(seconds, within(seconds / 50));
    }

    @Test
    void overdueBacklogStartsNoWorkerForLessWorkThanItsBootTime() {
        int workers = decide(0, ORDINARY, new Backlog(540, 540, 0, 0, Duration.ofDays(1), 540), 0)
                .workers();
        assertThat(540 * 20.0 / (3 * workers)).isBetween(170.0, 190.0);
    }

    @Test
    void fleetIsCappedByWhatKafkaCanDeliver() {
        ScalingPolicy.Decision decision =
                decide(0, BULK, new Backlog(10_000_000, 200, 0, 0, Duration.ZERO, 10_000_000), 0);
        assertThat(decision.workers()).isEqualTo(67);
        assertThat(decision.queueLimited()).containsExactly(BULK);
    }

    @Test
    void laneIsNotQueueLimitedWhenMaxWorkersIsTheLimit() {
        policy = policyWith(Map.of("stemfleet.autoscale.max-workers", "50"));
        ScalingPolicy.Decision decision =
                decide(0, BULK, new Backlog(10_000_000, 200, 0, 0, Duration.ZERO, 10_000_000), 0);
        assertThat(decision.workers()).isEqualTo(50);
        assertThat(decision.queueLimited()).isEmpty();
    }

    @Test
    void anyReadingGivesASizeWithinBoundsAndAWorkerForAnyJob() {
        policy = policyWith(Map.of("stemfleet.autoscale.max-workers", "40"));
        SplittableRandom random = new SplittableRandom(1);
        for (int step = 0; step < 5000; step++) {
            long jobs = random.nextLong(1L << random.nextInt(24));
            long running = Math.min(jobs, random.nextInt(100));
            Backlog backlog = new Backlog(
                    jobs,
                    Math.min(jobs, 200),
                    running,
                    (int) running,
                    Duration.ofSeconds(random.nextInt(2000)),
                    jobs + random.nextInt(1000));
            FleetSize size = new FleetSize(random.nextInt(60), random.nextInt(3), random.nextInt(3, 60));
            ScalingPolicy.Decision decision =
                    policy.decide(Duration.ofSeconds(15L * step), Map.of(ORDINARY, backlog, BULK, backlog), size);
            assertThat(decision.workers())
                    .as("step %d", step)
                    .isBetween(Math.max(size.min(), Long.signum(jobs)), Math.min(40, size.max()));
            assertThat(decision.jobSeconds().values()).allMatch(time -> time > 0 && Double.isFinite(time));
        }
    }

    private ScalingPolicy.Decision decide(int seconds, Lane lane, Backlog backlog, int workers) {
        return policy.decide(
                Duration.ofSeconds(seconds),
                Map.of(lane, backlog, lane == BULK ? ORDINARY : BULK, Backlog.EMPTY),
                FleetSize.unbounded(workers));
    }

    private static Backlog waiting(long jobs) {
        return new Backlog(jobs, jobs, 0, 0, Duration.ZERO, jobs);
    }

    @Test
    void itAsksForNoMoreWorkersThanTheBrokersHaveConnectionsFor() {
        ScalingPolicy limited = policyWith(Map.of("stemfleet.autoscale.broker-connections", "3000"));
        limited.limitTo(new BrokerCapacity(3, 2000));
        Backlog huge = new Backlog(10_000_000, 10_000_000, 0, 0, Duration.ZERO, 10_000_000);

        ScalingPolicy.Decision decision = limited.decide(
                Duration.ZERO, Map.of(Lane.ORDINARY, Backlog.EMPTY, Lane.BULK, huge), FleetSize.unbounded(0));

        assertThat(decision.workers()).isEqualTo(450);
        assertThat(decision.queueLimited()).containsExactly(Lane.BULK);
    }

    private static ScalingPolicy policyWith(Map<String, String> values) {
        Settings settings = Settings.of(values);
        return new ScalingPolicy(settings.autoscale(), settings.worker());
    }
}
