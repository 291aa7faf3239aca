package io.stemfleet.worker.shared.removal;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import io.stemfleet.audio.testing.TestAudio;
import io.stemfleet.common.Json;
import io.stemfleet.common.SafeNames;
import io.stemfleet.models.checkpoint.Sha256;
import io.stemfleet.protocol.ErrorCode;
import io.stemfleet.protocol.Event;
import io.stemfleet.protocol.Lane;
import io.stemfleet.protocol.Request;
import io.stemfleet.protocol.S3Location;
import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.protocol.internal.records.Deletion;
import io.stemfleet.worker.roles.ingest.AsyncApiContract;
import io.stemfleet.worker.shared.batches.BatchStatus;
import io.stemfleet.worker.shared.config.IntakeMode;
import io.stemfleet.worker.shared.state.JobOutputs;
import io.stemfleet.worker.testing.CommandResult;
import io.stemfleet.worker.testing.FaultyS3.Fault;
import io.stemfleet.worker.testing.TestFleet;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;

/** Assets, and the ways in which a job loses its files. */
class RemovalIT {
    private static final TestFleet FLEET = new TestFleet(IntakeMode.SHARE);
    private static final String STATE = "stemfleet-state/";

    @BeforeAll
    static void start() {
        FLEET.startWorker().awaitReady();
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
    void anAssetsJobsAreListedAndPurgedTogetherWhereverTheirFilesAre() {
        String asset = "=0071 é/..";
        FLEET.send(FLEET.job("master")
                .asset(asset)
                .output(uri("own/master/"))
                .waveform(true)
                .mix("guide", Map.of("high", -12)));
        Event.Completed master = FLEET.completed("master");
        FLEET.send(FLEET.job("typo").asset(asset).model("absent"));
        FLEET.failed("typo", ErrorCode.UNKNOWN_MODEL);
        FLEET.expire(STATE + "jobs/" + SafeNames.sha256("master"));
        List<String> files =
                FLEET.keysUnder("own/master/").stream().map(RemovalIT::uri).toList();
        assertThat(FLEET.events("master", Event.class))
                .hasSizeGreaterThan(1)
                .allMatch(event -> asset.equals(event.asset()));

        assertThat(FLEET.run("status", "--asset", asset, "--json").succeeded().json())
                .map(job -> job.get("id").asText() + " " + job.get("status").asText() + " "
                        + job.get("asset").asText())
                .containsExactly("typo failed " + asset, "master completed " + asset);
        List<String> before = FLEET.keys();
        assertThat(FLEET.run("purge", "--asset", asset, "--dry-run").succeeded().out())
                .contains(files)
                .contains("would be purged. Jobs: 2");
        assertThat(FLEET.keys()).isEqualTo(before);

        assertThat(FLEET.run("purge", "--asset", asset).succeeded().err()).isEmpty();

        assertThat(FLEET.keysUnder(master.output().key())).isEmpty();
        assertThat(deletionsOf("master"))
                .containsExactly(Deletion.of(
                        Tenant.NONE,
                        "master",
                        0,
                        Deletion.Status.PURGED,
                        Optional.of(asset),
                        files.stream().map(S3Location::parse).toList()));
        assertThat(deletionsOf("typo")).singleElement().returns(List.of(), Deletion::uris);
        FLEET.send(FLEET.job("remaster").asset(asset));
        assertThat(FLEET.failed("remaster", ErrorCode.PURGED).asset()).isEqualTo(asset);
    }

    @Test
    void aContentIsPurgedAndRefusedUnderAnyKey() {
        byte[] song =
                TestAudio.chirp(TestFleet.TINY_RATE, 1, TestFleet.TINY_RATE).wav("leak");
        for (String id : List.of("leak", "copy")) {
            FLEET.send(Request.of(FLEET.put("in/" + id, song)).id(id));
            FLEET.completed(id);
        }
        String sha256 = Sha256.hex(song);

        assertThat(FLEET.run("purge", "leak").succeeded().err()).contains("'copy'", "--sha256 " + sha256);
        CommandResult purge =
                FLEET.run("purge", "--sha256", sha256.toUpperCase(Locale.ROOT), "--asset", "mistyped", "--must-exist");

        purge.failedWith("'mistyped'", "matches no job");
        assertThat(FLEET.keys())
                .noneMatch(key -> key.matches("stems/(leak|copy)/.*") || key.contains(SafeNames.sha256("mistyped")));
        FLEET.send(Request.of(FLEET.put("in/renamed", song)).id("renamed"));
        FLEET.failed("renamed", ErrorCode.PURGED, sha256);
    }

    @Test
    void aDeletedJobIsNotReplayedAndAHigherRetryMakesItAgain() {
        Request.Builder job = FLEET.job("discarded").batch("trial");
        FLEET.send(job);
        Event.Completed first = FLEET.completed("discarded");

        FLEET.run("delete", "discarded").succeeded();

        assertThat(FLEET.keysUnder("stems/discarded/")).isEmpty();
        assertThat(FLEET.run("status", "discarded").out()).isEqualTo("discarded  deleted\n");
        FLEET.failed(
                FLEET.send(Lane.ORDINARY, Json.bytes(job.build().toJson()), Map.of()),
                ErrorCode.DELETED,
                "retry above 0");
        assertThat(batch("trial")).returns(1L, BatchStatus::deleted).returns(1L, BatchStatus::jobs);
        assertThat(FLEET.run("report", "--batch", "trial", "--json").json())
                .singleElement()
                .matches(row -> row.get("status").asText().equals("deleted")
                        && row.get("low.uri").isNull());

        FLEET.run("retry", "--batch", "trial", "--code", "DELETED").succeeded();

        Event.Completed second =
                FLEET.awaitEvents("discarded", Event.Completed.class, 2).get(1);
        assertThat(second.retry()).isEqualTo(1);
        assertThat(Sha256.hex(FLEET.get(second.stems().get(0).uri())))
                .isEqualTo(first.stems().get(0).sha256());
        FLEET.send(job);
        assertThat(FLEET.awaitEvents("discarded", Event.Completed.class, 3).get(2))
                .as("a late duplicate")
                .isEqualTo(second);
        assertThat(batch("trial")).returns(1L, BatchStatus::completed).returns(1L, BatchStatus::jobs);
    }

    @Test
    void aHigherRetryMakesExpiredStemsAgainAndOtherwiseReplays() {
        Request.Builder job = FLEET.job("aged");
        FLEET.send(job);
        Event.Completed first = FLEET.completed("aged");
        FLEET.send(job.retry(1));
        assertThat(FLEET.awaitEvents("aged", Event.Completed.class, 2)).containsOnly(first);

        FLEET.expire(first.stems().get(1).uri().key());
        assertThat(FLEET.run("status", "aged").out()).isEqualTo("aged  deleted\n");
        FLEET.send(job.retry(2));

        Event.Completed again =
                FLEET.awaitEvents("aged", Event.Completed.class, 3).get(2);
        assertThat(FLEET.keysUnder("stems/aged/"))
                .containsExactlyInAnyOrderElementsOf(JobOutputs.filesAndManifestOf(again).stream()
                        .map(S3Location::key)
                        .toList());
        assertThat(deletionsOf("aged"))
                .singleElement()
                .satisfies(gone ->
                        assertThat(gone.uris()).contains(first.stems().get(0).uri()));
    }

    @Test
    void aBatchCountsReplaysAndCorrectedRowsAndItsPurgeSparesTheReplays() {
        FLEET.send(FLEET.job("old").batch("winter"));
        FLEET.send(FLEET.job("wrong").batch("spring").asset("row 3").stems("absent"));
        FLEET.completed("old");
        FLEET.failed("wrong", ErrorCode.UNKNOWN_STEM);
        assertThat(batch("spring").failed()).isEqualTo(1);
        FLEET.send(FLEET.job("old").batch("spring"));
        FLEET.send(FLEET.job("right").batch("spring").asset("row 3"));
        FLEET.awaitEvents("old", Event.Completed.class, 2);
        FLEET.completed("right");

        assertThat(batch("spring"))
                .returns(2L, BatchStatus::jobs)
                .returns(0L, BatchStatus::failed)
                .returns(1L, BatchStatus::superseded)
                .returns(1L, BatchStatus::replayed)
                .returns(Map.of("mono", 2L), BatchStatus::models);
        assertThat(FLEET.run("report", "--batch", "spring", "--json").json())
                .map(row -> row.get("id").asText() + " " + row.get("errorCode").asText() + " " + row.get("replayed"))
                .containsExactlyInAnyOrder("wrong UNKNOWN_STEM false", "old null true", "right null false");

        JsonNode purge = FLEET.run("purge", "--batch", "spring", "--json")
                .succeeded()
                .json()
                .get(0);

        assertThat(purge.get("jobs")).hasToString("[\"right\",\"wrong\"]");
        assertThat(purge.get("spared").asInt()).isEqualTo(1);
        assertThat(FLEET.keysUnder("stems/right/")).isEmpty();
        assertThat(FLEET.keysUnder("stems/old/")).hasSize(3);
    }

    @Test
    void aBatchSparesAJobThatAnotherIsStillRunning() {
        Request.Builder job = FLEET.job("shared");
        FLEET.faults.apply(call -> call.is("GET", "/in/shared") ? Fault.PARK : Fault.NONE);
        FLEET.send(job.batch("live"));
        TestFleet.until("the fetch", () -> !FLEET.faults.parked().isEmpty());
        FLEET.send(Lane.BULK, Json.bytes(job.batch("duplicates").build().toJson()), Map.of());

        assertThat(FLEET.run("delete", "--batch", "duplicates").succeeded().out())
                .contains("spared as only replayed: 1");
        FLEET.faults.release();

        FLEET.completed("shared");
        assertThat(FLEET.keysUnder("stems/shared/")).hasSize(3);
    }

    @Test
    void stemsFromBeforeAnIdWasUsedAgainAreFound() {
        List<Event.Completed> former = Stream.of("refilled", "refailed")
                .map(id -> {
                    FLEET.send(FLEET.job(id));
                    Event.Completed job = FLEET.completed(id);
                    FLEET.expire(STATE + "jobs/" + SafeNames.sha256(id));
                    return job;
                })
                .toList();
        FLEET.send(FLEET.job("other bytes").id("refilled"));
        FLEET.send(FLEET.job("refailed").stems("absent"));
        former.forEach(job -> FLEET.awaitEvents(job.id(), Event.Outcome.class, 2));

        FLEET.run("purge", "--sha256", former.get(0).inputSha256()).succeeded();
        FLEET.run("delete", "refailed").succeeded();

        assertThat(FLEET.keys()).noneMatch(key -> key.matches("stems/re(filled|failed)/.*"));
    }

    @Test
    void aJobThatWritesItsLastFileDuringADeletionLeavesNothing() {
        FLEET.faults.apply(call -> call.is("PUT", SafeNames.sha256("racing") + "/outcome") ? Fault.PARK : Fault.NONE);
        FLEET.send(FLEET.job("racing"));
        TestFleet.until("the outcome to be stored", () -> !FLEET.faults.parked().isEmpty());

        FLEET.run("delete", "racing").succeeded();
        FLEET.faults.release();

        FLEET.completed("racing");
        assertThat(FLEET.keysUnder("stems/racing/")).isEmpty();
    }

    /** Without assets and contents, a job with two stems took 14 calls: 6 to admit it, its marker, input and stems, and 4 to finish. */
    @Test
    void aJobOnAnAssetMakesThreeMoreCallsThanBeforeAndItsPurgeListsNoOtherJob() {
        Request.Builder job = FLEET.job("counted").asset("counted");
        assertThat(FLEET.callsDuring(() -> {
                    FLEET.send(job);
                    FLEET.completed("counted");
                }))
                .hasSizeLessThanOrEqualTo(14 + 3);

        assertThat(FLEET.callsDuring(() -> FLEET.run("purge", "counted").succeeded()))
                .filteredOn(call ->
                        call.path().contains("prefix=" + STATE) && !call.path().contains("max-keys"))
                .isNotEmpty()
                .allMatch(call -> call.path().matches(".*prefix=[\\w/-]+/\\p{XDigit}{64}/.*"));
    }

    private static BatchStatus batch(String name) {
        return Json.MAPPER.convertValue(
                FLEET.run("status", "--batch", name, "--json")
                        .succeeded()
                        .json()
                        .get(0),
                BatchStatus.class);
    }

    private static List<Deletion> deletionsOf(String id) {
        List<ConsumerRecord<byte[], byte[]>> records = FLEET.deletions(id);
        records.forEach(record -> AsyncApiContract.check(record, FLEET.topics));
        return records.stream()
                .map(record -> Json.readIfValid(record.value(), Deletion.class).orElseThrow())
                .toList();
    }

    private static String uri(String key) {
        return "s3://" + FLEET.name + "/" + key;
    }
}
