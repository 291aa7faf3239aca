package io.stemfleet.worker;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import com.fasterxml.jackson.databind.JsonNode;
import io.stemfleet.audio.testing.TestAudio;
import io.stemfleet.common.Json;
import io.stemfleet.models.checkpoint.Sha256;
import io.stemfleet.protocol.AudioFormat;
import io.stemfleet.protocol.Event;
import io.stemfleet.protocol.S3Location;
import io.stemfleet.worker.roles.ingest.AsyncApiContract;
import io.stemfleet.worker.shared.config.IntakeMode;
import io.stemfleet.worker.shared.config.Settings;
import io.stemfleet.worker.shared.s3.S3Clients;
import io.stemfleet.worker.testing.ExternalTools;
import io.stemfleet.worker.testing.GuaranteeChecker;
import io.stemfleet.worker.testing.Moto;
import io.stemfleet.worker.testing.TestFleet;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import software.amazon.awssdk.services.s3.S3Client;

/** Tests a job's further files, what S3 records about them, and the slots that open while jobs encode. */
class DeliveriesIT {

    @TempDir
    Path folder;

    /** It uses moto, because the local S3 server keeps neither tags nor storage classes. */
    @Test
    void renditionsAndNiStemsAreStoredAsTheOperatorSetAndArePurged() {
        ExternalTools.require("moto_server");
        try (Moto moto = new Moto();
                TestFleet fleet = new TestFleet(IntakeMode.SHARE);
                S3Client s3 = S3Clients.at(
                        moto.endpoint(), "moto", "moto", Settings.of(Map.of()).storage())) {
            s3.createBucket(request -> request.bucket(fleet.name));
            fleet.environment.putAll(moto.environment());
            fleet.environment.put("AWS_ENDPOINT_URL_S3", moto.endpoint().toString());
            fleet.set("stems.cache-control", "public, max-age=31536000, immutable")
                    .set("stems.storage-class", "standard_ia")
                    .set("stems.tags", "team=a b+c, tier=hot=1")
                    .set("s3.part-size", "5MiB")
                    .startWorker()
                    .awaitReady();
            // At 384 kHz the rendition is large enough to be uploaded in parts.
            Path song = TestAudio.chirp(TestFleet.TINY_RATE, 1, 4 * TestFleet.TINY_RATE)
                    .save(folder.resolve("song.wav"), "");
            JsonNode printed = fleet.run(
                            "submit",
                            song.toString(),
                            "--id",
                            "job",
                            "--wait",
                            "--format",
                            "flac",
                            "--ni-stems",
                            "--sample-rate",
                            "8000",
                            "--stems",
                            "low,high,minus_low,minus_high",
                            "--rendition",
                            "opus,bitrate=64",
                            "--rendition",
                            "wav, bitDepth=32, sampleRate=384000")
                    .succeeded()
                    .json()
                    .get(0);

            Event.Completed job = Json.MAPPER.convertValue(printed, Event.Completed.class);
            Event.StemFile stem = job.stems().get(0);
            assertThat(stem.renditions())
                    .extracting(each -> "%s %s %s %d %d"
                            .formatted(
                                    each.format(), each.bitDepth(), each.bitrate(), each.sampleRate(), each.frames()))
                    .containsExactly("opus null 64 48000 192000", "wav 32 null 384000 1536000");
            assertStored(s3, stem.uri(), stem.sha256(), "audio/flac");
            assertStored(
                    s3, stem.renditions().get(0).uri(), stem.renditions().get(0).sha256(), "audio/ogg");
            assertStored(
                    s3, stem.renditions().get(1).uri(), stem.renditions().get(1).sha256(), "audio/wav");
            assertStored(s3, job.niStems().uri(), job.niStems().sha256(), "audio/mp4");
            assertThat(s3.headObject(request -> request.bucket(fleet.name).key("stems/job/manifest.json"))
                            .cacheControl())
                    .isNull();
            fleet.records().forEach(record -> AsyncApiContract.check(record, fleet.topics));

            fleet.run("purge", "job").succeeded();

            assertThat(s3.listObjectsV2(request -> request.bucket(fleet.name).prefix("stems/"))
                            .contents())
                    .isEmpty();
        }
    }

    @ParameterizedTest
    @EnumSource
    void moreJobsStartWhileOthersEncodeUpToTheLimit(IntakeMode mode) throws IOException {
        Path gate = Files.createDirectory(folder.resolve("closed"));
        String real = TestAudio.toolFolder().toString();
        Path encoder = Files.writeString(folder.resolve("encoder"), """
                #!/bin/sh
                case "$*" in *"-f mp3"*) while [ -d '%s' ]; do sleep 0.1; done ;; esac
                LD_LIBRARY_PATH='%s' exec '%s/ffmpeg' "$@"
                """.formatted(gate, real, real));
        assertThat(encoder.toFile().setExecutable(true)).isTrue();
        try (TestFleet fleet = new TestFleet(mode)) {
            fleet.set("encoder", encoder)
                    .set("slots", 1)
                    .set("encoding-slots", 2)
                    .startWorker()
                    .awaitReady();

            IntStream.range(0, 16)
                    .forEach(job -> fleet.send(fleet.job("job" + job).format(AudioFormat.MP3)));

            TestFleet.until(
                    "a second job to start",
                    () -> fleet.events(Event.Started.class).size() >= (mode == IntakeMode.SHARE ? 3 : 2));
            await().during(Duration.ofSeconds(2))
                    .until(() -> fleet.events(Event.Started.class).size() <= 3);
            assertThat(fleet.events(Event.Outcome.class)).isEmpty();
            Files.delete(gate);
            GuaranteeChecker.verify(fleet);
            assertThat(fleet.events(Event.Failed.class)).isEmpty();
        }
    }

    private static void assertStored(S3Client s3, S3Location object, String sha256, String contentType) {
        var stored =
                s3.getObjectAsBytes(request -> request.bucket(object.bucket()).key(object.key()));
        assertThat(Sha256.hex(stored.asByteArray())).isEqualTo(sha256);
        assertThat(List.of(
                        stored.response().contentType(),
                        stored.response().cacheControl(),
                        stored.response().storageClassAsString()))
                .containsExactly(contentType, "public, max-age=31536000, immutable", "STANDARD_IA");
        assertThat(s3.getObjectTagging(
                                request -> request.bucket(object.bucket()).key(object.key()))
                        .tagSet())
                .extracting(tag -> tag.key() + ": " + tag.value())
                .containsExactlyInAnyOrder("team: a b+c", "tier: hot=1");
    }
}
