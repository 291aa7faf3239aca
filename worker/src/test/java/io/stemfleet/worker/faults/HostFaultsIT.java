package io.stemfleet.worker.faults;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.stemfleet.common.Json;
import io.stemfleet.common.SafeNames;
import io.stemfleet.common.UncheckedIo;
import io.stemfleet.protocol.AudioFormat;
import io.stemfleet.protocol.ErrorCode;
import io.stemfleet.protocol.Event;
import io.stemfleet.protocol.Lane;
import io.stemfleet.worker.shared.config.IntakeMode;
import io.stemfleet.worker.shared.kafka.KafkaFutures;
import io.stemfleet.worker.testing.BreakableFfmpeg;
import io.stemfleet.worker.testing.BreakableFfmpeg.Breakage;
import io.stemfleet.worker.testing.FaultyS3.Fault;
import io.stemfleet.worker.testing.GuaranteeChecker;
import io.stemfleet.worker.testing.TestFleet;
import io.stemfleet.worker.testing.WorkerProcess;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.AlterConfigOp;
import org.apache.kafka.clients.admin.ConfigEntry;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.config.ConfigResource;
import org.apache.kafka.common.serialization.ByteArraySerializer;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * A fault of the host fails no job. The worker falls back, or else it says what it lacks until the fault is mended. Jobs have
 * a single attempt here, so one that is wrongly counted fails its job.
 */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
@Tag("long")
class HostFaultsIT {
    private final TestFleet fleet = new TestFleet(IntakeMode.SHARE);
    private final Map<String, Object> kafka =
            Map.of("bootstrap.servers", fleet.environment.get("KAFKA_BOOTSTRAP_SERVERS"));
    private BreakableFfmpeg namedFfmpeg;
    private Path scratch;
    private Path models;
    private WorkerProcess worker;

    @BeforeAll
    void start(@TempDir Path folder) throws IOException {
        namedFfmpeg = new BreakableFfmpeg(folder.resolve("bin"));
        scratch = folder.resolve("scratch");
        models = Files.createDirectory(folder.resolve("models"));
        Files.copy(TestFleet.TINY_MODELS.resolve("mono.th"), models.resolve("mono.th"));
        fleet.set("ffmpeg", namedFfmpeg.program())
                .set("scratch", scratch)
                .set("models.repo", models)
                .set("max-tries", 1)
                .set("limits.codec-stall", "3s");
        worker = fleet.startWorker().awaitReady();
    }

    @AfterEach
    void isReadyAgain() {
        worker.awaitReady();
    }

    @AfterAll
    void stop() {
        try (fleet) {
            GuaranteeChecker.verify(fleet);
        }
    }

    @Test
    void theBundledFfmpegTakesOverFromTheOneOnThePath(@TempDir Path folder) {
        try (TestFleet other = new TestFleet(IntakeMode.SHARE).set("max-tries", 1)) {
            BreakableFfmpeg onPath = new BreakableFfmpeg(folder).onPathOf(other);
            WorkerProcess encoding = other.startWorker().awaitReady();

            onPath.breakSoThatIt(Breakage.FLOODS_ITS_LOG);
            other.send(other.job("lossy").format(AudioFormat.MP3));

            other.completed("lossy");
            assertThat(encoding.metric("stemfleet_encoder_fallbacks_total")).isPositive();
            assertThat(encoding.child().logTail())
                    .filteredOn(line -> line.contains("WARN") && line.contains(onPath.program() + " has broken"))
                    .hasSize(1);
            assertThat(encoding.isReady()).isTrue();
        }
    }

    @ParameterizedTest
    @EnumSource(names = {"FAILS", "IS_REMOVED", "WRITES_NOTHING", "FLOODS_ITS_LOG"})
    void anFfmpegWithNoFallbackIsBlamedInsteadOfTheInput(Breakage breakage) {
        namedFfmpeg.breakSoThatIt(breakage);
        jobWaitsFor("codecs", breakage.name(), namedFfmpeg::mend);
    }

    @Test
    void aWorkingHostStillBlamesABadInputOrAnUnknownModel() {
        fleet.send(fleet.job("unknown").model("absent"));
        var notAudio = fleet.job("text");
        fleet.put("in/text", "only words".getBytes(UTF_8));
        fleet.send(notAudio);

        fleet.failed("unknown", ErrorCode.UNKNOWN_MODEL);
        fleet.failed("text", ErrorCode.INPUT_NOT_AUDIO);
    }

    /** The disk has room, but no folder can be made on it, as when it has become read-only. */
    @Test
    void aScratchDiskThatCannotBeWritten() throws IOException {
        Path own = UncheckedIo.list(scratch).get(0);
        UncheckedIo.deleteTree(own);
        Files.createFile(own);

        jobWaitsFor("scratch", "unwritable", () -> UncheckedIo.deleteTree(scratch));
    }

    /** So many cancellations outgrow their table in memory. */
    @Test
    void cancellationsThatCannotBeStored() throws IOException {
        UncheckedIo.deleteTree(scratch);
        Files.createFile(scratch);
        try (var producer = new KafkaProducer<>(kafka, new ByteArraySerializer(), new ByteArraySerializer())) {
            IntStream.range(0, 7000)
                    .mapToObj(number -> Json.bytes(Map.of("id", "cancelled" + number)))
                    .map(json -> producer.send(new ProducerRecord<>(fleet.topics.cancellations(), json)))
                    .toList()
                    .forEach(KafkaFutures::join);
        }

        TestFleet.until("health to show it", () -> worker.lacks("cancellations"));
        Files.delete(scratch);
        worker.awaitReady();
        fleet.send(fleet.job("cancelled6999"));
        fleet.outcome("cancelled6999", Event.Cancelled.class);
    }

    @Test
    void aModelRepositoryThatIsNoLongerMounted() throws IOException {
        Path away = Files.move(models, models.resolveSibling("away"));
        Files.createDirectory(models);

        jobWaitsFor(
                "model",
                "unmounted",
                () -> UncheckedIo.run(() -> Files.move(away.resolve("mono.th"), models.resolve("mono.th"))));
    }

    @Test
    void aCheckpointThatIsStillBeingCopied() throws IOException {
        byte[] whole = Files.readAllBytes(TestFleet.TINY_MODELS.resolve("six.th"));
        Path copy = Files.write(models.resolve("six.th"), Arrays.copyOf(whole, 999));
        fleet.send(fleet.job("early").model("six"));
        fleet.awaitEvents("early", Event.Started.class, 1);

        Files.write(copy, Arrays.copyOfRange(whole, 999, whole.length), StandardOpenOption.APPEND);

        assertThat(fleet.completed("early").stems()).hasSize(6);
    }

    @Test
    void stateThatCanBeWrittenButNotRead() {
        fleet.faults.apply(call -> call.is("GET", "stemfleet-state") ? Fault.FORBIDDEN : Fault.NONE);
        jobWaitsFor("s3", "unreadable", fleet.faults::release);
    }

    @Test
    void oneJobsUnreadableStateIsCounted() {
        fleet.faults.apply(call -> call.is("GET", SafeNames.sha256("locked")) ? Fault.FORBIDDEN : Fault.NONE);
        fleet.send(fleet.job("locked"));

        TestFleet.until("the count", () -> worker.metric("stemfleet_state_errors_total") > 0);
        fleet.faults.release();
        fleet.completed("locked");
    }

    @ParameterizedTest
    @ValueSource(strings = {"events", "receipts", "dead-letters"})
    void aTopicThatRefusesRecords(String topic) {
        // A batch's own header is larger than this.
        limitRecords(topic, 50);
        String id = "refused-" + topic;
        if (topic.equals("dead-letters")) {
            id = fleet.send(Lane.ORDINARY, "not JSON".getBytes(UTF_8), Map.of());
        } else {
            fleet.send(fleet.job(id));
        }

        try {
            TestFleet.until("health to show it", () -> worker.lacks("publishing"));
            assertThat(worker.metric("stemfleet_requirement_met{requirement=\"publishing\"}"))
                    .isZero();
            assertThat(worker.isLive()).isTrue();
        } finally {
            limitRecords(topic, 1 << 20);
        }
        fleet.awaitEvents(id, Event.Outcome.class, 1);
    }

    /** Sends a job to the broken worker. It must have no outcome until the fault is mended, and must complete then. */
    private void jobWaitsFor(String requirement, String id, Runnable mend) {
        try {
            fleet.send(fleet.job(id));
            TestFleet.until(
                    "the worker to notice",
                    () -> worker.lacks(requirement)
                            || !fleet.events(id, Event.Outcome.class).isEmpty());
            assertThat(fleet.events(id, Event.Outcome.class)).isEmpty();
            assertThat(worker.isReady()).isFalse();
            assertThat(worker.isLive()).isTrue();
        } finally {
            mend.run();
        }
        fleet.completed(id);
    }

    private void limitRecords(String topic, int bytes) {
        try (Admin admin = Admin.create(kafka)) {
            KafkaFutures.join(admin.incrementalAlterConfigs(Map.of(
                            new ConfigResource(ConfigResource.Type.TOPIC, fleet.name + "." + topic),
                            List.of(new AlterConfigOp(
                                    new ConfigEntry("max.message.bytes", String.valueOf(bytes)),
                                    AlterConfigOp.OpType.SET))))
                    .all());
        }
    }
}
