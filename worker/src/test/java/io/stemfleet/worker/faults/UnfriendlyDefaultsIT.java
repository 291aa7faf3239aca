package io.stemfleet.worker.faults;

import static io.stemfleet.worker.testing.TestFleet.until;
import static org.assertj.core.api.Assertions.assertThat;

import io.stemfleet.common.UncheckedIo;
import io.stemfleet.protocol.ErrorCode;
import io.stemfleet.protocol.Event;
import io.stemfleet.protocol.Lane;
import io.stemfleet.protocol.Request;
import io.stemfleet.worker.roles.local.ChildProcess;
import io.stemfleet.worker.roles.local.Installation;
import io.stemfleet.worker.shared.config.IntakeMode;
import io.stemfleet.worker.shared.host.Ports;
import io.stemfleet.worker.shared.kafka.BacklogReader;
import io.stemfleet.worker.shared.kafka.KafkaFutures;
import io.stemfleet.worker.shared.kafka.ReceiptReader;
import io.stemfleet.worker.testing.CommandResult;
import io.stemfleet.worker.testing.GuaranteeChecker;
import io.stemfleet.worker.testing.TestBeans;
import io.stemfleet.worker.testing.TestFleet;
import io.stemfleet.worker.testing.TestServers;
import io.stemfleet.worker.testing.WorkerProcess;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.NewTopic;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Runs fleets on a broker, and with client settings, that are the opposite of what the guarantees need. */
@Tag("long")
class UnfriendlyDefaultsIT {
    private static final Path DATA = TestServers.DATA.resolve("unfriendly");
    private static final int PORT = Ports.anyFree();
    private static final String ADDRESS = "127.0.0.1:" + PORT;
    private static ChildProcess broker;

    @BeforeAll
    static void startBroker() {
        broker = TestServers.APP.startBroker(
                DATA,
                PORT,
                Ports.anyFree(),
                "log.cleanup.policy=compact",
                "log.retention.ms=60000",
                "log.retention.bytes=1000",
                "message.max.bytes=20000",
                "unclean.leader.election.enable=true",
                "num.partitions=3",
                "group.max.session.timeout.ms=50000");
        Installation.awaitServer(broker);
    }

    @AfterAll
    static void stopBroker() {
        broker.kill();
        UncheckedIo.deleteTree(DATA.resolve("kafka"));
    }

    @ParameterizedTest
    @EnumSource(IntakeMode.class)
    void onlyCommittedMessagesTakeEffectAndEveryJobEnds(IntakeMode mode) {
        try (TestFleet fleet = new TestFleet(mode, ADDRESS, TestServers.shared().s3());
                TestBeans client = new TestBeans(fleet.clientSettings())) {
            fleet.set("partitions", 3)
                    .environment
                    .putAll(Map.of(
                            "KAFKA_ACKS", "0",
                            "KAFKA_TRANSACTIONAL_ID", "shared",
                            "KAFKA_MAX_REQUEST_SIZE", "1000",
                            "KAFKA_ISOLATION_LEVEL", "read_uncommitted",
                            "KAFKA_ENABLE_AUTO_COMMIT", "true",
                            "KAFKA_AUTO_OFFSET_RESET", "latest",
                            "KAFKA_GROUP_INSTANCE_ID", "shared"));
            // The producer comes first, so the broker makes two of the topics with its own defaults.
            List<Request> jobs = IntStream.range(0, 6)
                    .mapToObj(job -> fleet.job("job" + job).batch("all").build())
                    .toList();
            fleet.sendInTransaction(List.of(fleet.job("aborted").batch("all").build()), List.of("job0"), false);
            fleet.sendInTransaction(jobs, List.of("job1"), true);
            fleet.sendInTransaction(
                    List.of(fleet.job("aborted-last").batch("all").build()), List.of(), false);
            assertThat(fleet.run("doctor").succeeded().out())
                    .containsPattern("warning +Topic and group settings: cleanup.policy=compact .*" + fleet.name
                            + ".requests, .*\n.*next worker")
                    .contains(
                            "retention.bytes=1000",
                            "retention.ms=60000",
                            "max.message.bytes=20000",
                            "unclean.leader.election.enable=true");

            WorkerProcess worker = fleet.startWorker().awaitReady();
            String tooLarge = fleet.send(Lane.ORDINARY, new byte[100_000], Map.of());

            fleet.failed(tooLarge, ErrorCode.INVALID_REQUEST);
            fleet.outcome("job1", Event.Cancelled.class);
            Stream.of("job0", "job2", "job3", "job4", "job5").forEach(fleet::completed);
            awaitAuditOfEverything(fleet, client);
            assertThat(client.get(BacklogReader.class).read().get(Lane.ORDINARY).jobs())
                    .isZero();
            assertThat(fleet.events(Event.class)).noneMatch(event -> event.id().startsWith("aborted"));
            assertThat(worker.child().logTail()).noneMatch(line -> line.contains("\"WARN\""));
            assertThat(fleet.run("status", "--batch", "all", "--json")
                            .succeeded()
                            .out())
                    .contains("\"jobs\":6,\"queued\":0");
            assertThat(fleet.run("status", "aborted").out()).isEqualTo("aborted  unknown\n");
            assertThat(fleet.run("doctor").succeeded().out()).containsPattern("ok +Topic and group settings");
            GuaranteeChecker.verify(fleet);
        }
    }

    @Test
    void aWrongValueThatSomeoneHasSetIsLeftAndReported() {
        try (TestFleet fleet = new TestFleet(
                        IntakeMode.SHARE, ADDRESS, TestServers.shared().s3());
                Admin admin = Admin.create(Map.of("bootstrap.servers", ADDRESS))) {
            NewTopic compacted = new NewTopic(fleet.topics.events(), 1, (short) 1)
                    .configs(Map.of("cleanup.policy", "compact", "retention.ms", "1000"));
            KafkaFutures.join(admin.createTopics(List.of(compacted)).all());

            fleet.run("provision", "--apply").failedWith(fleet.topics.events() + " has cleanup.policy=compact");
            CommandResult doctor = fleet.set("lock", "55s").run("doctor");

            assertThat(doctor.status()).isEqualTo(1);
            assertThat(doctor.out())
                    .containsPattern("ok +Topics: all exist")
                    .containsPattern(
                            "failed +Topic and group settings: cleanup.policy=compact .*\n.*--add-config cleanup.policy=delete")
                    .containsPattern("warning +Topic and group settings: retention.ms=1000 ")
                    .containsPattern(
                            "failed +Broker settings: group.max.session.timeout.ms is 50000 and a worker asks for 55000")
                    .doesNotContain("retention.bytes", "share.isolation.level");
        }
    }

    private static void awaitAuditOfEverything(TestFleet fleet, TestBeans client) {
        until(
                "the audit to catch up",
                () -> client
                                .get(ReceiptReader.class)
                                .read()
                                .orElseThrow()
                                .watermarks()
                                .topics()
                                .get(fleet.topics.requests(Lane.ORDINARY))
                                .offsets()
                                .stream()
                                .mapToLong(offset -> offset)
                                .sum()
                        == client.get(BacklogReader.class)
                                .read()
                                .get(Lane.ORDINARY)
                                .sent());
    }
}
