package io.stemfleet.worker.roles.jobs.processing;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import io.stemfleet.audio.testing.TestAudio;
import io.stemfleet.models.checkpoint.Sha256;
import io.stemfleet.protocol.AudioFormat;
import io.stemfleet.protocol.ErrorCode;
import io.stemfleet.protocol.Event;
import io.stemfleet.protocol.Rendition;
import io.stemfleet.protocol.Request;
import io.stemfleet.protocol.S3Location;
import io.stemfleet.worker.shared.config.IntakeMode;
import io.stemfleet.worker.shared.state.JobOutputs;
import io.stemfleet.worker.testing.FaultyS3.Fault;
import io.stemfleet.worker.testing.GuaranteeChecker;
import io.stemfleet.worker.testing.TestFleet;
import io.stemfleet.worker.testing.WorkerProcess;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.FloatBuffer;
import java.nio.charset.StandardCharsets;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class MixesAndReuseIT {
    private static final TestFleet FLEET = new TestFleet(IntakeMode.SHARE);

    private static final String BUSY_SECONDS = "stemfleet_device_busy_seconds_total{device=\"cpu\"}";

    private static WorkerProcess worker;

    @BeforeAll
    static void start() {
        worker = FLEET.set("reuse", true).set("slots", 3).set("threads", 2).startWorker();
        worker.awaitReady();
    }

    @AfterEach
    void endFaults() {
        FLEET.faults.release();
    }

    @AfterAll
    static void stop() {
        FLEET.close();
    }

    @Test
    void aMixIsTheInputWithItsSourcesChanged() {
        FLEET.send(FLEET.job("mixed")
                .bitDepth(32)
                .mix("guide", Map.of("high", -12))
                .mix("loud", Map.of("high", 12, "low", Double.NEGATIVE_INFINITY))
                .mix("same", Map.of("low", 0)));
        FLEET.send(FLEET.job("alone").stems().mix("same", Map.of("low", 0)).renditions(Rendition.of(AudioFormat.FLAC)));
        FLEET.send(FLEET.job("clash").mix("LOW", Map.of("low", 3)));
        FLEET.send(FLEET.job("unknown").mix("guide", Map.of("vocals", 3)));

        Map<String, float[]> files = FLEET.completed("mixed").stems().stream()
                .collect(Collectors.toMap(Event.StemFile::name, MixesAndReuseIT::samples));
        FloatBuffer input = dataOf(
                        FLEET.get(S3Location.parse(FLEET.completed("mixed").input())))
                .asFloatBuffer();
        for (int frame = 0; frame < TestFleet.TINY_RATE; frame++) {
            float mix = input.get(frame);
            float high = files.get("high")[frame];
            assertThat(files.get("same")[frame]).isEqualTo(mix);
            assertThat(files.get("guide")[frame]).isCloseTo(mix - 0.748811f * high, within(1e-5f));
            assertThat(files.get("loud")[frame])
                    .isCloseTo(mix + 2.981072f * high - files.get("low")[frame], within(1e-5f));
        }
        assertThat(FLEET.completed("alone").stems()).singleElement().satisfies(mix -> {
            assertThat(mix.shareDb()).isCloseTo(0, within(1e-6));
            assertThat(mix.activeFraction()).isEqualTo(1);
            assertThat(mix.renditions())
                    .singleElement()
                    .matches(file -> file.uri().key().endsWith("/same.flac"));
        });
        assertThat(deviceSeconds(FLEET.completed("alone")))
                .as("no source has to run")
                .isZero();
        FLEET.failed("clash", ErrorCode.INVALID_REQUEST, "name of a stem");
        FLEET.failed("unknown", ErrorCode.UNKNOWN_STEM, "'vocals' in the mix 'guide'");
    }

    @Test
    void aMasterOnFiveReleasesIsSeparatedOnceAndEachJobOwnsItsFiles() {
        byte[] master = song("master");
        List<String> ids =
                IntStream.range(0, 5).mapToObj(release -> "release " + release).toList();
        ids.stream()
                .map(id -> job(id, master).asset(id).shifts(10).waveform(true).metadata(Map.of("uri", id)))
                .toList()
                .forEach(FLEET::send);
        List<Event.Completed> jobs = ids.stream().map(FLEET::completed).toList();
        FLEET.send(job("other work", master).shifts(2).waveform(true));

        assertThat(jobs).filteredOn(job -> !isReused(job)).hasSize(1);
        assertThat(isReused(FLEET.completed("other work"))).isFalse();
        assertThat(jobs).filteredOn(MixesAndReuseIT::isReused).allMatch(job -> deviceSeconds(job) == 0);
        for (Event.Completed job : jobs) {
            assertThat(List.of(job.asset(), job.metadata().get("uri").asText())).containsOnly(job.id());
            assertThat(JobOutputs.filesOf(job)).hasSize(4).allMatch(job.output()::contains);
        }
        GuaranteeChecker checked = GuaranteeChecker.of(FLEET);
        assertThat(checked.brokenStems()).noneMatch(file -> file.contains("release"));
    }

    @ParameterizedTest
    @ValueSource(strings = {"--id", "--sha256"})
    void aPurgeOfTheSourceDuringTheCopyLeavesNothingOfIt(String selector) {
        byte[] master = song(selector);
        String source = "source" + selector;
        String copy = "copy" + selector;
        FLEET.send(job(source, master));
        FLEET.completed(source);
        FLEET.faults.apply(
                call -> call.head().toLowerCase(Locale.ROOT).contains("x-amz-copy-source") ? Fault.PARK : Fault.NONE);
        FLEET.send(job(copy, master));
        TestFleet.until("both files to be copied", () -> FLEET.faults.parked().size() == 2);

        FLEET.run("purge", selector, selector.equals("--id") ? source : Sha256.hex(master))
                .succeeded();
        FLEET.faults.release();

        Event.Outcome outcome = FLEET.outcome(copy, Event.Outcome.class);
        assertThat(FLEET.keysUnder("stems/" + source)).isEmpty();
        if (selector.equals("--id")) {
            assertThat(isReused((Event.Completed) outcome)).isFalse();
            assertThat(FLEET.keysUnder("stems/" + copy)).hasSize(3);
        } else {
            assertThat(FLEET.keysUnder("stems/" + copy)).isEmpty();
        }
    }

    @Test
    void theDeviceSecondsOfOverlappingJobsAddUpToTheBusyTime() {
        double before = worker.metric(BUSY_SECONDS);
        List<String> ids = List.of("short", "middle", "long");
        ids.stream()
                .map(id -> job(id, song(id)).shifts(8 * (1 + ids.indexOf(id))))
                .toList()
                .forEach(FLEET::send);

        double sum = ids.stream()
                .map(FLEET::completed)
                .mapToDouble(MixesAndReuseIT::deviceSeconds)
                .sum();

        double busy = worker.metric(BUSY_SECONDS) - before;
        System.out.printf("deviceSeconds: %.6f in all, and the device was busy for %.6f%n", sum, busy);
        assertThat(sum).isPositive().isCloseTo(busy, within(0.05 * busy));
    }

    private static byte[] song(String name) {
        return TestAudio.chirp(TestFleet.TINY_RATE, 1, 5 * TestFleet.TINY_RATE).wav(name);
    }

    private static Request.Builder job(String id, byte[] song) {
        return Request.of(FLEET.put("in/" + id, song)).id(id);
    }

    private static boolean isReused(Event.Completed job) {
        return job.addedFields().containsKey("reusedFrom");
    }

    private static double deviceSeconds(Event.Completed job) {
        return job.addedFields().get("deviceSeconds").asDouble();
    }

    private static float[] samples(Event.StemFile stem) {
        float[] samples = new float[TestFleet.TINY_RATE];
        dataOf(FLEET.get(stem.uri())).asFloatBuffer().get(samples);
        return samples;
    }

    private static ByteBuffer dataOf(byte[] wav) {
        int start = new String(wav, StandardCharsets.ISO_8859_1).indexOf("data") + 8;
        return ByteBuffer.wrap(wav, start, wav.length - start).order(ByteOrder.LITTLE_ENDIAN);
    }
}
