package io.stemfleet.worker.benchmark;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.awaitility.Awaitility.await;

import io.stemfleet.audio.testing.TestAudio;
import io.stemfleet.common.Clock;
import io.stemfleet.common.StopSignal;
import io.stemfleet.common.Stopwatch;
import io.stemfleet.protocol.Event;
import io.stemfleet.protocol.FleetClient;
import io.stemfleet.protocol.Lane;
import io.stemfleet.protocol.Request;
import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.worker.shared.config.IntakeMode;
import io.stemfleet.worker.shared.config.Settings;
import io.stemfleet.worker.shared.config.StorageConfig;
import io.stemfleet.worker.shared.kafka.KafkaCluster;
import io.stemfleet.worker.shared.kafka.KafkaFutures;
import io.stemfleet.worker.shared.kafka.TopicLayout;
import io.stemfleet.worker.shared.kafka.TopicProvisioner;
import io.stemfleet.worker.shared.s3.ObjectStore;
import io.stemfleet.worker.shared.state.FleetState;
import io.stemfleet.worker.shared.state.StateStore;
import io.stemfleet.worker.shared.tenants.TenantList;
import io.stemfleet.worker.shared.tenants.TenantSettings;
import io.stemfleet.worker.testing.TestBeans;
import io.stemfleet.worker.testing.TestFleet;
import java.time.Duration;
import java.util.List;
import java.util.LongSummaryStatistics;
import java.util.Map;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Measures fairness, and what tenants cost, with one real worker and very short jobs. */
class TenantsBenchmark {
    private static final int SLOTS = 2;
    private static final int JOBS = Integer.getInteger("jobs", 600);

    private record Speed(double jobsPerSecond, double secondsToStart) {}

    @ParameterizedTest
    @EnumSource
    void sharesAndTheWaitOfANewcomer(IntakeMode mode) {
        try (TestFleet fleet = newFleet(mode);
                FleetClient client = connect(fleet)) {
            Tenant songs = fleet.addTenant("songs", "--weight", "3");
            Tenant concerts = fleet.addTenant("concerts");
            Tenant small = fleet.addTenant("small");
            send(fleet, client, songs, "job", 100_000, 4);
            send(fleet, client, concerts, "job", 10_000, 16);
            fleet.startWorker().awaitReady();
            awaitCompleted(fleet, 400);
            List<Event.Completed> done = fleet.events(Event.Completed.class);
            System.out.printf(
                    "Tenants, %s: weights of 3 and 1 gave device time of %.2f to 1 over %d jobs%n",
                    mode, deviceSeconds(done, songs) / deviceSeconds(done, concerts), done.size());
            System.out.printf(
                    "Tenants, %s: on %d slots, these numbers of jobs ended before a newcomer's: %s%n",
                    mode,
                    SLOTS,
                    IntStream.range(0, 10)
                            .mapToObj(job -> jobsBefore(fleet, client, small, "new" + job))
                            .toList());

            double before = deviceSecondsPerSecond(fleet, concerts);
            KafkaFutures.join(client.forTenant("songs").cancelBatch("all"));
            TestFleet.until(
                    "the cancellation to take effect",
                    () -> fleet.events(Event.Cancelled.class).size() > 20);
            System.out.printf(
                    "Tenants, %s: while the large backlog was being cancelled, the other tenant ran at %.2f times its earlier rate%n",
                    mode, deviceSecondsPerSecond(fleet, concerts) / before);
        }
    }

    /** The order of the rounds cancels out a drift in the machine's speed. */
    @ParameterizedTest
    @EnumSource
    void oneTenantBesideNone(IntakeMode mode) {
        List<Speed> rounds = Stream.of(false, true, true, false)
                .map(hasTenant -> measure(mode, hasTenant))
                .toList();
        System.out.printf(
                "Tenants, %s: %.1f%% of the throughput without tenants, and a start %.0f ms later on an idle fleet. Without, with, with, without: %s%n",
                mode,
                100
                        * (rounds.get(1).jobsPerSecond() + rounds.get(2).jobsPerSecond())
                        / (rounds.get(0).jobsPerSecond() + rounds.get(3).jobsPerSecond()),
                500
                        * (rounds.get(1).secondsToStart()
                                + rounds.get(2).secondsToStart()
                                - rounds.get(0).secondsToStart()
                                - rounds.get(3).secondsToStart()),
                rounds);
    }

    @Test
    void theMostTenantsAndABackfillWithoutOne() {
        try (TestFleet fleet = newFleet(IntakeMode.SHARE);
                FleetClient client = connect(fleet);
                TestBeans beans = new TestBeans(fleet.clientSettings())) {
            StorageConfig storage =
                    Settings.of(Map.of("stemfleet.bucket", fleet.name)).storage();
            StateStore state = FleetState.inS3(
                            ObjectStore.failingFast(
                                    fleet.s3, storage, fleet.clientSettings().retry()),
                            storage)
                    .store(StopSignal.NONE);
            List<Tenant> tenants = IntStream.range(0, TenantList.MAX_TENANTS)
                    .mapToObj(number -> new Tenant("t" + number))
                    .toList();
            tenants.forEach(
                    tenant -> TenantList.STORED.update(state, list -> list.with(TenantSettings.withDefaults(tenant))));
            new TopicProvisioner(beans.get(KafkaCluster.class))
                    .createTopics(TopicLayout.ofTenants(fleet.clientSettings().queue(), tenants));
            fleet.run("tenants", "add", "one-more").failedWith("limit of 256 tenants");
            tenants.forEach(tenant -> send(fleet, client, tenant, "job", 3, 1));
            fleet.startWorker().awaitReady();
            awaitCompleted(fleet, 3 * tenants.size());
            LongSummaryStatistics ends = times(fleet, ".events").summaryStatistics();
            System.out.printf(
                    "Tenants, %d of them: %.1f jobs a second, and %d tenants among the first %1$d jobs%n",
                    tenants.size(),
                    1000.0 * ends.getCount() / (ends.getMax() - ends.getMin()),
                    fleet.events(Event.Completed.class).stream()
                            .limit(tenants.size())
                            .map(Event::tenant)
                            .distinct()
                            .count());

            send(fleet, client, Tenant.NONE, "job", 5000, 1);
            Stopwatch waiting = Clock.SYSTEM.startStopwatch();
            long others = jobsBefore(fleet, client, tenants.get(0), "late");
            System.out.printf(
                    "Tenants, behind 5,000 requests without one: a job ended after %d s and %d other jobs%n",
                    waiting.elapsed().toSeconds(), others);
        }
    }

    private static Speed measure(IntakeMode mode, boolean hasTenant) {
        try (TestFleet fleet = newFleet(mode);
                FleetClient client = connect(fleet)) {
            Tenant tenant = hasTenant ? fleet.addTenant("alone") : Tenant.NONE;
            fleet.startWorker().awaitReady();
            fleet.awaitAssignment(SLOTS);
            send(fleet, client, tenant, "job", JOBS, 1);
            awaitCompleted(fleet, JOBS);
            // The first jobs warm the worker up, and the last leave a slot idle.
            long[] ends = times(fleet, ".events").sorted().toArray();
            double jobsPerSecond = 1000.0 * (JOBS * 9 / 10 - JOBS / 5) / (ends[JOBS * 9 / 10] - ends[JOBS / 5]);

            double[] delays = IntStream.range(0, 9)
                    .mapToDouble(job -> {
                        String id = "idle" + job;
                        Request request = fleet.job(tenant, id).build();
                        Clock.SYSTEM.sleep(Duration.ofMillis(330));
                        long sent = KafkaFutures.join(of(client, tenant).submit(request, Lane.ORDINARY))
                                .timestamp();
                        fleet.outcome(tenant, id);
                        return (timeOf(fleet, id, ".progress") - sent) / 1000.0;
                    })
                    .sorted()
                    .toArray();
            return new Speed(jobsPerSecond, delays[delays.length / 2]);
        }
    }

    private static TestFleet newFleet(IntakeMode mode) {
        return new TestFleet(mode)
                .set("slots", SLOTS)
                .set("lock", "30s")
                .set("partitions", mode == IntakeMode.SHARE ? 1 : SLOTS);
    }

    private static FleetClient connect(TestFleet fleet) {
        return new FleetClient(fleet.clientSettings().kafka().properties(), fleet.topics);
    }

    private static FleetClient of(FleetClient client, Tenant tenant) {
        return tenant.isNone() ? client : client.forTenant(tenant.name());
    }

    private static void send(TestFleet fleet, FleetClient client, Tenant tenant, String name, int jobs, int seconds) {
        String input = fleet.put(
                tenant.folder() + "in/" + name,
                TestAudio.chirp(TestFleet.TINY_RATE, 1, seconds * TestFleet.TINY_RATE)
                        .wav(name));
        IntStream.range(0, jobs)
                .mapToObj(job -> of(client, tenant)
                        .submit(Request.of(input).id(name + job).batch("all").build(), Lane.ORDINARY))
                .toList()
                .forEach(KafkaFutures::join);
    }

    private static void awaitCompleted(TestFleet fleet, int jobs) {
        await().atMost(Duration.ofMinutes(10))
                .pollInterval(Duration.ofSeconds(1))
                .until(() -> fleet.events(Event.Completed.class).size() >= jobs);
    }

    private static long jobsBefore(TestFleet fleet, FleetClient client, Tenant tenant, String id) {
        Request request = fleet.job(tenant, id).build();
        Clock.SYSTEM.sleep(Duration.ofMillis(500));
        long sent = KafkaFutures.join(of(client, tenant).submit(request, Lane.ORDINARY))
                .timestamp();
        fleet.outcome(tenant, id);
        long ended = timeOf(fleet, id, ".events");
        return times(fleet, ".events")
                .filter(time -> time >= sent && time < ended)
                .count();
    }

    private static double deviceSecondsPerSecond(TestFleet fleet, Tenant tenant) {
        double before = deviceSeconds(fleet.events(Event.Completed.class), tenant);
        Clock.SYSTEM.sleep(Duration.ofSeconds(15));
        return (deviceSeconds(fleet.events(Event.Completed.class), tenant) - before) / 15;
    }

    private static double deviceSeconds(List<Event.Completed> jobs, Tenant tenant) {
        return jobs.stream()
                .filter(job -> tenant.name().equals(job.tenant()))
                .mapToDouble(job -> job.addedFields().get("deviceSeconds").asDouble())
                .sum();
    }

    private static LongStream times(TestFleet fleet, String topic) {
        return fleet.records().stream()
                .filter(record -> record.topic().endsWith(topic))
                .mapToLong(ConsumerRecord::timestamp);
    }

    private static long timeOf(TestFleet fleet, String id, String topic) {
        return fleet.records().stream()
                .filter(record -> record.topic().endsWith(topic) && id.equals(new String(record.key(), UTF_8)))
                .findFirst()
                .orElseThrow()
                .timestamp();
    }
}
