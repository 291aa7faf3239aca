package io.stemfleet.worker.compatibility;

import static io.stemfleet.worker.compatibility.ReleasedFormatsTest.assertKeepsEveryField;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import com.fasterxml.jackson.databind.node.ObjectNode;
import io.stemfleet.audio.testing.TestAudio;
import io.stemfleet.common.SafeNames;
import io.stemfleet.protocol.ErrorCode;
import io.stemfleet.protocol.Event;
import io.stemfleet.protocol.Lane;
import io.stemfleet.protocol.S3Location;
import io.stemfleet.worker.compatibility.Release.Message;
import io.stemfleet.worker.shared.config.IntakeMode;
import io.stemfleet.worker.testing.CommandResult;
import io.stemfleet.worker.testing.TestFleet;
import io.stemfleet.worker.testing.WorkerProcess;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import java.util.zip.ZipFile;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;
import software.amazon.awssdk.core.sync.RequestBody;
import software.amazon.awssdk.services.s3.model.S3Object;

/** The packaged application takes over what a release left behind: a fleet's bucket and queue, and a training run. */
class UpgradeIT {
    /** The jobs for which the release stored no outcome. */
    private static final List<String> PENDING =
            List.of("unfinished", "queued", "queued-on-purged-input", "queued-in-cancelled-batch");

    /** Other CPUs round differently, and the differences grow with each step of training. */
    private static final float LOSS_TOLERANCE = 1e-4f;

    @TempDir
    Path folder;

    @ForEachRelease
    void aWorkerAndTheCommandsTakeOverAFleet(Release release) {
        try (TestFleet fleet = new TestFleet(IntakeMode.SHARE)) {
            fleet.set("bucket", Release.BUCKET).set("bulk-slots", 1);
            restoreBucket(release, fleet);
            try {
                fleet.startWorker().awaitReady();

                statusPrintsWhatTheReleasePrinted(release, fleet);
                finishedJobsAreReplayedWithoutRunning(release, fleet);
                retrySelectsWhatTheReleaseSelected(release, fleet);
                pendingJobsAreFinished(release, fleet);
                purgedJobsStayPurged(release, fleet);
                theReleasesJobsAreFoundByContentOnceIndexed(fleet);
                purgeDeletesTheReleasesStems(fleet);
            } finally {
                emptyBucket(fleet);
            }
        }
    }

    /** The restored topics have no groups, so only the release's receipts can say which requests are done. */
    @ForEachLaterRelease
    void batchesAndReceiptsCarryOver(Release release) {
        try (TestFleet fleet = new TestFleet(IntakeMode.SHARE)) {
            fleet.set("bucket", Release.BUCKET).set("bulk-slots", 1);
            restoreBucket(release, fleet);
            try {
                RestoredTopics.restore(release, fleet);

                batchesStandWhereTheReleaseLeftThem(release, fleet);
                onlyRequestsWithoutAReceiptAreDelivered(release, fleet);
            } finally {
                emptyBucket(fleet);
            }
        }
    }

    static Stream<Arguments> trainingRuns() {
        return Release.all().stream()
                .flatMap(release -> release.trainingRuns().stream().map(run -> Arguments.of(release, run)));
    }

    @ParameterizedTest
    @MethodSource("trainingRuns")
    void aCheckpointSeparatesAndItsSnapshotResumes(Release release, String run) throws IOException {
        for (var file : release.files(run).entrySet()) {
            Files.createDirectories(folder.resolve(file.getKey()).getParent());
            Files.write(folder.resolve(file.getKey()), file.getValue());
        }

        run("separate mix.wav --repo repo -n halfway -d cpu --precision fp32 -o stems");
        CommandResult resumed = run(release.lines(run + "/command.txt").get(0));

        TestAudio expected = TestAudio.decode(folder.resolve("expected/whistle.wav"));
        assertThat(expected.snrDbOf(TestAudio.decode(folder.resolve("stems/halfway/mix/whistle.wav")), 1))
                .isGreaterThan(50);
        assertThat(resumed.err()).contains("resuming after step 20");
        try (ZipFile snapshot = new ZipFile(
                folder.resolve("repo/halfway.training/network-1.zip").toFile())) {
            byte[] losses =
                    snapshot.getInputStream(snapshot.getEntry("losses.f32")).readAllBytes();
            assertThat(floats(losses))
                    .hasSize(40)
                    .containsExactly(floats(release.bytes(run + "/expected/losses.f32")), within(LOSS_TOLERANCE));
        }
    }

    private static void batchesStandWhereTheReleaseLeftThem(Release release, TestFleet fleet) {
        for (String batch : List.of("spring", "autumn", "winter")) {
            ObjectNode counts = (ObjectNode) Release.parse(release.bytes("fleet/printed/batch-" + batch + ".json"));
            counts.remove(List.of("jobsPerMinute", "secondsLeft")); // These depend on when the command runs.

            assertKeepsEveryField(
                    counts,
                    fleet.run("status", "--batch", batch, "--json")
                            .succeeded()
                            .json()
                            .get(0));
            assertThat(fleet.run("retry", "--batch", batch, "--dry-run")
                            .succeeded()
                            .out())
                    .isEqualTo(new String(release.bytes("fleet/printed/retry-" + batch + ".json"), UTF_8));
        }
    }

    private static void onlyRequestsWithoutAReceiptAreDelivered(Release release, TestFleet fleet) {
        fleet.startWorker().awaitReady();

        fleet.outcome("queued-in-cancelled-batch", Event.Cancelled.class);
        PENDING.forEach(id -> fleet.awaitEvents(id, Event.Outcome.class, 1));

        assertThat(fleet.events(Event.Outcome.class))
                .filteredOn(outcome -> !PENDING.contains(outcome.id()))
                .as("the release's outcomes, none of which is replayed")
                .hasSameSizeAs(release.messages("events"));
        assertThat(fleet.records())
                .filteredOn(record -> new String(record.key(), UTF_8).equals("queued-in-cancelled-batch"))
                .isNotEmpty()
                .allSatisfy(record -> assertThat(
                                record.headers().lastHeader("ce_batch").value())
                        .asString(UTF_8)
                        .isEqualTo("winter"));
    }

    private static void statusPrintsWhatTheReleasePrinted(Release release, TestFleet fleet) {
        for (String id : List.of("completed", "cancelled", "unfinished", "purged")) {
            assertKeepsEveryField(
                    Release.parse(release.bytes("fleet/printed/status-" + id + ".json")),
                    fleet.run("status", id, "--json").succeeded().json().get(0));
        }
    }

    private static void finishedJobsAreReplayedWithoutRunning(Release release, TestFleet fleet) {
        List<String> keysBefore = keys(fleet);
        List<String> outcomes = release.messages("events").stream()
                .filter(event -> !event.key().equals("purged"))
                .map(Message::value)
                .distinct()
                .toList();
        List<Message> requests = release.requests().stream()
                .filter(request -> !"purged".equals(request.key()))
                .filter(request -> PENDING.stream().noneMatch(id -> id.equals(request.key())))
                .toList();

        requests.forEach(request -> redeliver(request, fleet));
        // A duplicate has an submission of its own, so the worker also checks that the input has not changed.
        fleet.send(Lane.ORDINARY, requestsOf(release, "completed").get(0).bytes(), Map.of());
        for (Message event : release.messages("events")) {
            if (!event.key().equals("purged")) {
                fleet.awaitEvents(event.key(), Event.Outcome.class, 1);
            }
        }
        fleet.awaitEvents("retried", Event.Outcome.class, 2);
        fleet.awaitEvents("completed", Event.Outcome.class, 2);

        assertThat(fleet.records())
                .as("the old outcomes, and no started or progress event")
                .map(record -> new String(record.value(), UTF_8))
                .hasSameElementsAs(outcomes);
        assertThat(keys(fleet)).as("no new claim, attempt or stem").isEqualTo(keysBefore);
    }

    private static void retrySelectsWhatTheReleaseSelected(Release release, TestFleet fleet) {
        assertThat(fleet.run("retry", "--dry-run").succeeded().out().lines())
                .containsExactlyElementsOf(release.lines("fleet/printed/retry.json"));
    }

    private static void pendingJobsAreFinished(Release release, TestFleet fleet) {
        long isolatedBefore = isolatedAttempts(fleet);

        redeliver(requestsOf(release, "unfinished").get(0), fleet);
        redeliver(requestsOf(release, "queued").get(0), fleet);

        for (String id : List.of("unfinished", "queued")) {
            Event.StemFile stem = fleet.completed(id).stems().get(0);
            assertThat(fleet.get(stem.uri())).hasSize((int) stem.bytes());
        }
        assertThat(isolatedAttempts(fleet))
                .as("the job that crashed under the release runs in isolation")
                .isEqualTo(isolatedBefore + 1);
    }

    private static void purgedJobsStayPurged(Release release, TestFleet fleet) {
        redeliver(requestsOf(release, "queued-on-purged-input").get(0), fleet);
        String rejection =
                fleet.send(Lane.ORDINARY, requestsOf(release, "purged").get(0).bytes(), Map.of());

        fleet.failed("queued-on-purged-input", ErrorCode.PURGED);
        fleet.failed(rejection, ErrorCode.PURGED);
    }

    private static void theReleasesJobsAreFoundByContentOnceIndexed(TestFleet fleet) {
        Event.Completed job = fleet.completed("every-field");
        keys(fleet).stream()
                .filter(key -> key.contains("jobs/" + SafeNames.sha256(job.id())))
                .forEach(key -> fleet.s3.deleteObject(
                        request -> request.bucket(Release.BUCKET).key(key)));
        String[] purge = {"purge", "--dry-run", "--json", "--id", job.id(), "--sha256", job.inputSha256()};

        CommandResult before = fleet.run(purge);
        fleet.run("index").succeeded();
        CommandResult after = fleet.run(purge).succeeded();

        assertThat(before.status()).isEqualTo(1);
        assertThat(before.err()).contains("stemfleet index");
        assertThat(after.err()).doesNotContain("stemfleet index");
        assertThat(List.of(
                        before.json().get(0), after.json().get(0), after.json().get(1)))
                .allSatisfy(report -> assertThat(report.get("uris").toString())
                        .contains(job.stems().get(0).uri().toString()));
    }

    private static void purgeDeletesTheReleasesStems(TestFleet fleet) {
        S3Location output = fleet.completed("every-field").output();
        assertThat(keys(fleet)).anyMatch(key -> key.startsWith(output.key()));

        fleet.run("purge", "s3://released/in/song.wav").succeeded();

        assertThat(keys(fleet)).noneMatch(key -> key.startsWith(output.key()));
        assertThat(fleet.get(fleet.completed("unfinished").stems().get(0).uri()))
                .as("the stem of another input")
                .isNotEmpty();
    }

    private static void restoreBucket(Release release, TestFleet fleet) {
        if (fleet.s3.listBuckets().buckets().stream()
                .noneMatch(bucket -> bucket.name().equals(Release.BUCKET))) {
            fleet.s3.createBucket(request -> request.bucket(Release.BUCKET));
        }
        release.files("fleet/bucket").forEach((key, content) -> {
            // The fleet's record is named after its topic prefix, and each test fleet has a prefix of its own.
            String renamed = key.replace("/fleets/stemfleet.json", "/fleets/" + fleet.name + ".json");
            fleet.s3.putObject(request -> request.bucket(Release.BUCKET).key(renamed), RequestBody.fromBytes(content));
        });
    }

    /** Every release's fixtures name the same bucket. */
    private static void emptyBucket(TestFleet fleet) {
        fleet.workers.forEach(WorkerProcess::kill);
        keys(fleet)
                .forEach(key -> fleet.s3.deleteObject(
                        request -> request.bucket(Release.BUCKET).key(key)));
    }

    /** The header makes the record count as the submission that the release saw, although its offset is new. */
    private static void redeliver(Message request, TestFleet fleet) {
        Lane lane = request.topic().endsWith(".bulk") ? Lane.BULK : Lane.ORDINARY;
        fleet.send(lane, request.bytes(), Map.of("stemfleet-origin", request.submission()));
    }

    private static List<Message> requestsOf(Release release, String id) {
        return release.requests().stream()
                .filter(request -> id.equals(request.key()))
                .toList();
    }

    private static List<String> keys(TestFleet fleet) {
        return fleet.s3.listObjectsV2Paginator(request -> request.bucket(Release.BUCKET)).contents().stream()
                .map(S3Object::key)
                .filter(key -> !key.endsWith("/"))
                .toList();
    }

    private static long isolatedAttempts(TestFleet fleet) {
        return keys(fleet).stream().filter(key -> key.endsWith(".alone")).count();
    }

    private static float[] floats(byte[] littleEndian) {
        float[] values = new float[littleEndian.length / Float.BYTES];
        ByteBuffer.wrap(littleEndian)
                .order(ByteOrder.LITTLE_ENDIAN)
                .asFloatBuffer()
                .get(values);
        return values;
    }

    private CommandResult run(String command) {
        return CommandResult.run(folder, Map.of(), command.split(" ")).succeeded();
    }
}
