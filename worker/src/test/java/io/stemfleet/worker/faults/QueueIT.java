package io.stemfleet.worker.faults;

import static io.stemfleet.worker.testing.TestFleet.until;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import io.micrometer.core.instrument.MeterRegistry;
import io.stemfleet.common.Clock;
import io.stemfleet.common.StopSignal;
import io.stemfleet.protocol.Lane;
import io.stemfleet.protocol.Topics;
import io.stemfleet.worker.roles.jobs.supervision.JobIsolation;
import io.stemfleet.worker.roles.jobs.supervision.WorkerHealth;
import io.stemfleet.worker.shared.audit.AuditLoop;
import io.stemfleet.worker.shared.config.IntakeMode;
import io.stemfleet.worker.shared.kafka.KafkaFutures;
import io.stemfleet.worker.shared.kafka.ReceiptReader;
import io.stemfleet.worker.testing.SlotHarness;
import io.stemfleet.worker.testing.TestBeans;
import io.stemfleet.worker.testing.TestServers;
import io.stemfleet.worker.testing.Transactions;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.function.IntConsumer;
import java.util.stream.IntStream;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.AlterConfigOp;
import org.apache.kafka.clients.admin.ConfigEntry;
import org.apache.kafka.clients.admin.NewTopic;
import org.apache.kafka.clients.admin.RecordsToDelete;
import org.apache.kafka.clients.consumer.AcknowledgeType;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.KafkaShareConsumer;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.config.ConfigResource;
import org.apache.kafka.common.serialization.ByteArrayDeserializer;
import org.apache.kafka.common.serialization.ByteArraySerializer;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Runs real slots against a real broker that drops requests, forgets offsets, or has too few partitions. */
@Tag("long")
class QueueIT {
    private final String broker = TestServers.shared().kafka();

    @Test
    void aRequestThatTheBrokerDroppedIsSentAgainAndCounted() {
        try (SlotHarness harness = withDeliveryLimitOfFive(new SlotHarness(broker, IntakeMode.SHARE))) {
            TestBeans auditor = harness.startAudit();
            harness.submit(Lane.ORDINARY, "dropped", 1);
            releaseFiveTimes(harness);
            harness.submit(Lane.ORDINARY, "ordinary", 3);

            harness.keepRunningOnly(id -> false);
            harness.startSlots(Lane.ORDINARY, 2);

            until("all four jobs", () -> harness.done.size() >= 4);
            awaitAuditOfEverything(harness);
            assertThat(harness.done).containsExactlyInAnyOrder("dropped0", "ordinary0", "ordinary1", "ordinary2");
            assertThat(recovered(auditor)).isEqualTo(1);
        }
    }

    @Test
    void noRequestIsLostWhenFiftySlotsCloseAtOnceAgainAndAgain() {
        try (SlotHarness harness = withDeliveryLimitOfFive(new SlotHarness(broker, IntakeMode.SHARE))) {
            harness.keepRunningOnly(id -> false);
            TestBeans auditor = harness.startAudit();
            harness.set("lock", "10s");
            WorkerHealth health = harness.startSlots(Lane.ORDINARY, 50).get(WorkerHealth.class);
            List<String> sent = new ArrayList<>();

            try (KafkaProducer<byte[], byte[]> producer = producer()) {
                for (int round = 0; round < Integer.getInteger("closings", 3); round++) {
                    until(
                            "the slots to open",
                            () -> harness.backlog(Lane.ORDINARY).slots() >= 50);
                    Clock.SYSTEM.sleep(Duration.ofSeconds(1));
                    health.set(WorkerHealth.Requirement.S3, false);
                    for (int job = 0; job < 10; job++) {
                        sent.add(round + "-" + job);
                        KafkaFutures.join(producer.send(harness.request(round + "-" + job, Duration.ZERO)));
                        Clock.SYSTEM.sleep(Duration.ofMillis(60));
                    }
                    until(
                            "the slots to close",
                            () -> harness.backlog(Lane.ORDINARY).slots() == 0);
                    health.set(WorkerHealth.Requirement.S3, true);
                }
            }

            until("every job", () -> harness.done.containsAll(sent));
            System.out.printf(
                    "Of %d requests, the broker dropped %.0f, and the audit sent them again%n",
                    sent.size(), recovered(auditor));
        }
    }

    @ParameterizedTest
    @EnumSource(IntakeMode.class)
    void aGroupWhoseOffsetsAreGoneResumesWhereItWas(IntakeMode mode) {
        try (SlotHarness harness =
                        new SlotHarness(broker, mode).set("partitions", 2).provision();
                Admin admin = Admin.create(Map.of("bootstrap.servers", broker))) {
            harness.keepRunningOnly(id -> false);
            harness.startSlots(Lane.ORDINARY, 1);
            // The first jobs end up under a watermark, and the later ones have only their receipts.
            TestBeans auditor = harness.startAudit();
            harness.submit(Lane.ORDINARY, "audited", 10);
            awaitAuditOfEverything(harness);
            auditor.get(AuditLoop.class).close();
            harness.submit(Lane.ORDINARY, "recent", 10);
            until("the jobs", () -> harness.backlog(Lane.ORDINARY).jobs() == 0);
            harness.stopSlots();

            List<String> group = List.of(mode.group(new Topics(harness.prefix), Lane.ORDINARY));
            await().ignoreExceptions().until(() -> {
                KafkaFutures.join(
                        mode == IntakeMode.SHARE
                                ? admin.deleteShareGroups(group).all()
                                : admin.deleteConsumerGroups(group).all());
                return true;
            });
            List<String> waiting = harness.submit(Lane.ORDINARY, "waiting", 2);
            harness.done.clear();

            assertThat(harness.backlog(Lane.ORDINARY).jobs()).isEqualTo(2);
            harness.startSlots(Lane.ORDINARY, 1);
            until("no backlog", () -> harness.backlog(Lane.ORDINARY).jobs() == 0);
            assertThat(harness.done).containsExactlyInAnyOrderElementsOf(waiting);
        }
    }

    @ParameterizedTest
    @EnumSource(IntakeMode.class)
    void requestsThatRetentionDeletedTooEarlyAreCounted(IntakeMode mode) {
        try (SlotHarness harness =
                        new SlotHarness(broker, mode).set("partitions", 1).provision();
                Admin admin = Admin.create(Map.of("bootstrap.servers", broker))) {
            harness.keepRunningOnly(id -> false);
            TestBeans auditor = harness.startAudit();
            harness.submit(Lane.ORDINARY, "job", 5);
            KafkaFutures.join(admin.deleteRecords(
                            Map.of(new TopicPartition(requests(harness), 0), RecordsToDelete.beforeOffset(3)))
                    .all());

            harness.startSlots(Lane.ORDINARY, 1);

            awaitAuditOfEverything(harness);
            assertThat(harness.done).containsExactly("job3", "job4");
            assertThat(count(auditor, "stemfleet.requests.expired")).isEqualTo(3);
        }
    }

    @Test
    void aWorkerTakesNoRequestWhileAJobRunsInIsolation() {
        try (SlotHarness harness = new SlotHarness(broker, IntakeMode.SHARE).provision()) {
            harness.keepRunningOnly(id -> false);
            JobIsolation isolation = harness.startSlots(Lane.ORDINARY, 2).get(JobIsolation.class);
            until("the slots to open", () -> harness.backlog(Lane.ORDINARY).slots() == 2);

            isolation.run(true, StopSignal.NONE, () -> {
                until("the slots to close", () -> harness.backlog(Lane.ORDINARY).slots() == 0);
                return harness.submit(Lane.ORDINARY, "later", 1);
            });

            until("the job that came meanwhile", () -> harness.done.contains("later0"));
        }
    }

    @Test
    void aRequestThatWasDroppedFromATopicJustCreatedAgainIsRecovered() {
        try (SlotHarness harness = withDeliveryLimitOfFive(new SlotHarness(broker, IntakeMode.SHARE));
                Admin admin = Admin.create(Map.of("bootstrap.servers", broker))) {
            harness.startAudit().get(AuditLoop.class).close();
            KafkaFutures.join(admin.deleteTopics(List.of(requests(harness))).all());
            until("the topic to go", () -> !admin.listTopics().names().get().contains(requests(harness)));
            withDeliveryLimitOfFive(harness).submit(Lane.ORDINARY, "dropped", 1);
            releaseFiveTimes(harness);

            harness.keepRunningOnly(id -> false);
            harness.startAudit();
            harness.startSlots(Lane.ORDINARY, 1);

            until("the dropped job", () -> harness.done.contains("dropped0"));
        }
    }

    @Test
    void aTopicThatWasCreatedAgainIsReadFromItsStart() {
        try (SlotHarness harness = new SlotHarness(broker, IntakeMode.CONSUMER)
                        .set("partitions", 1)
                        .provision();
                Admin admin = Admin.create(Map.of("bootstrap.servers", broker))) {
            harness.keepRunningOnly(id -> false);
            harness.startSlots(Lane.ORDINARY, 1);
            harness.submit(Lane.ORDINARY, "old", 5);
            until("the old jobs", () -> harness.backlog(Lane.ORDINARY).jobs() == 0);
            harness.stopSlots();
            KafkaFutures.join(admin.deleteTopics(List.of(requests(harness))).all());
            until("the topic to go", () -> !admin.listTopics().names().get().contains(requests(harness)));

            List<String> fresh = harness.provision().submit(Lane.ORDINARY, "new", 7);
            harness.startSlots(Lane.ORDINARY, 1);

            until("every new job", () -> harness.done.containsAll(fresh));
        }
    }

    @Test
    void aPostponedRequestWaitsLongerEachTimeAndHoldsNoSlot() {
        try (SlotHarness harness = new SlotHarness(broker, IntakeMode.SHARE).provision()) {
            harness.keepRunningOnly(id -> false);
            harness.postponeOnly("patient0"::equals);
            TestBeans auditor = harness.startAudit();
            harness.startSlots(Lane.ORDINARY, 1);
            harness.submit(Lane.ORDINARY, "first", 1);
            until("the slot to work", () -> harness.done.contains("first0"));
            harness.submit(Lane.ORDINARY, "patient", 1);
            harness.submit(Lane.ORDINARY, "next", 1);
            until("the job behind it", () -> harness.done.contains("next0"));

            // Doubling from half a second, eight seconds have room for five copies. Each back-off would allow 80.
            Clock.SYSTEM.sleep(Duration.ofSeconds(8));
            assertThat(harness.backlog(Lane.ORDINARY).sent()).isLessThanOrEqualTo(3 + 5);
            harness.postponeOnly(id -> false);
            until("the postponed job", () -> harness.done.contains("patient0"));
            assertThat(recovered(auditor)).isZero();
        }
    }

    @Test
    void aRequestTopicWithOnePartitionIsGrownForAConsumerGroup() {
        try (SlotHarness harness = new SlotHarness(broker, IntakeMode.CONSUMER);
                Admin admin = Admin.create(Map.of("bootstrap.servers", broker))) {
            KafkaFutures.join(admin.createTopics(List.of(new NewTopic(requests(harness), 1, (short) 1)))
                    .all());
            until("the topic", () -> admin.listTopics().names().get().contains(requests(harness)));

            harness.provision();

            until(
                    "16 partitions",
                    () -> admin.describeTopics(List.of(requests(harness)))
                                    .allTopicNames()
                                    .get()
                                    .get(requests(harness))
                                    .partitions()
                                    .size()
                            == 16);
        }
    }

    @ParameterizedTest
    @EnumSource(IntakeMode.class)
    void markersAndAbortedRecordsAreNoBacklog(IntakeMode mode) {
        try (SlotHarness harness =
                        new SlotHarness(broker, mode).set("partitions", 1).provision();
                Transactions first = new Transactions(broker);
                Transactions second = new Transactions(broker)) {
            first.begin(IntStream.range(0, 500)
                    .mapToObj(job -> harness.request("aborted" + job, Duration.ZERO))
                    .toList());
            assertThat(harness.backlog(Lane.ORDINARY).jobs())
                    .as("while it is open")
                    .isZero();
            first.abort();
            until("the abort", () -> harness.backlog(Lane.ORDINARY).sent() == 501);
            assertThat(harness.backlog(Lane.ORDINARY).jobs())
                    .as("with no worker")
                    .isZero();

            first.begin(List.of(harness.request("first", Duration.ZERO)));
            second.begin(List.of(harness.request("second", Duration.ZERO)));
            first.commit();
            second.commit();
            until("the commits", () -> harness.backlog(Lane.ORDINARY).sent() == 505);
            assertThat(harness.backlog(Lane.ORDINARY).jobs()).isBetween(2L, 4L);
            harness.keepRunningOnly(id -> false);
            TestBeans auditor = harness.startAudit();
            harness.startSlots(Lane.ORDINARY, 1);

            awaitAuditOfEverything(harness);
            assertThat(harness.backlog(Lane.ORDINARY).jobs()).isZero();
            assertThat(harness.done).containsExactly("first", "second");
            assertThat(recovered(auditor)).isZero();
        }
    }

    @Test
    void slotsThatJoinAConsumerGroupTakeNoPartitionFromARunningJob() {
        try (SlotHarness harness = new SlotHarness(broker, IntakeMode.CONSUMER)
                        .set("partitions", 4)
                        .provision();
                KafkaProducer<byte[], byte[]> producer = producer()) {
            IntConsumer sendTo = partition -> KafkaFutures.join(producer.send(new ProducerRecord<>(
                    requests(harness),
                    partition,
                    null,
                    harness.request("on" + partition, Duration.ZERO).value())));
            // Kafka's own assignor takes a member's highest partitions first.
            sendTo.accept(3);
            harness.startSlots(Lane.ORDINARY, 1);
            until("the first job", () -> harness.running.contains("on3"));
            sendTo.accept(2);
            harness.startSlots(Lane.ORDINARY, 1);
            harness.startSlots(Lane.ORDINARY, 2);
            IntStream.of(0, 1).forEach(sendTo);
            until("a job in each slot", () -> harness.running.size() == 4);

            harness.keepRunningOnly(id -> false);

            until("no backlog", () -> harness.backlog(Lane.ORDINARY).jobs() == 0);
            assertThat(harness.done).containsExactlyInAnyOrder("on0", "on1", "on2", "on3");
        }
    }

    /** Five is the default of Kafka 4.2, where a group cannot have a limit of its own. */
    private SlotHarness withDeliveryLimitOfFive(SlotHarness harness) {
        try (Admin admin = Admin.create(Map.of("bootstrap.servers", broker))) {
            AlterConfigOp limit =
                    new AlterConfigOp(new ConfigEntry("share.delivery.count.limit", "5"), AlterConfigOp.OpType.SET);
            ConfigResource group = new ConfigResource(ConfigResource.Type.GROUP, harness.prefix + ".workers");
            harness.provision();
            KafkaFutures.join(
                    admin.incrementalAlterConfigs(Map.of(group, List.of(limit))).all());
        }
        return harness;
    }

    /** Does to the first request what five closing slots would. */
    private void releaseFiveTimes(SlotHarness harness) {
        Map<String, Object> client = Map.of(
                "bootstrap.servers",
                broker,
                "group.id",
                harness.prefix + ".workers",
                "share.acknowledgement.mode",
                "explicit");
        try (KafkaShareConsumer<byte[], byte[]> consumer =
                new KafkaShareConsumer<>(client, new ByteArrayDeserializer(), new ByteArrayDeserializer())) {
            consumer.subscribe(List.of(requests(harness)));
            for (int delivery = 1; delivery <= 5; ) {
                for (ConsumerRecord<byte[], byte[]> record : consumer.poll(Duration.ofMillis(200))) {
                    assertThat(record.deliveryCount()).contains((short) delivery++);
                    consumer.acknowledge(record, AcknowledgeType.RELEASE);
                    consumer.commitSync();
                }
            }
        }
    }

    private static void awaitAuditOfEverything(SlotHarness harness) {
        ReceiptReader receipts = harness.beans(harness.settings()).get(ReceiptReader.class);
        until(
                "the audit to catch up",
                () -> receipts.read().orElseThrow().watermarks().topics().get(requests(harness)).offsets().stream()
                                .mapToLong(offset -> offset)
                                .sum()
                        == harness.backlog(Lane.ORDINARY).sent());
    }

    private static double recovered(TestBeans auditor) {
        return count(auditor, "stemfleet.requests.recovered");
    }

    private static double count(TestBeans auditor, String meter) {
        return auditor.get(MeterRegistry.class).get(meter).counter().count();
    }

    private static String requests(SlotHarness harness) {
        return new Topics(harness.prefix).requests(Lane.ORDINARY);
    }

    private KafkaProducer<byte[], byte[]> producer() {
        return new KafkaProducer<>(
                Map.of("bootstrap.servers", broker), new ByteArraySerializer(), new ByteArraySerializer());
    }
}
