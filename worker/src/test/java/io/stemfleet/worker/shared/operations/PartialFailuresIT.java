package io.stemfleet.worker.shared.operations;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.stemfleet.common.SafeNames;
import io.stemfleet.protocol.ErrorCode;
import io.stemfleet.protocol.Event;
import io.stemfleet.protocol.Request;
import io.stemfleet.worker.shared.config.IntakeMode;
import io.stemfleet.worker.testing.CommandResult;
import io.stemfleet.worker.testing.FaultyS3.Fault;
import io.stemfleet.worker.testing.TestFleet;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** A command over many things finishes what it can, says what remains, exits with 1, and can be run again. */
@Tag("long")
class PartialFailuresIT {
    private static final TestFleet FLEET = new TestFleet(IntakeMode.SHARE);

    @BeforeAll
    static void start() {
        FLEET.set("allowed-outputs", "s3://mistyped/").startWorker().awaitReady();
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
    void aMissingBucketAndAMalformedTargetStopNoOtherPurge() {
        String input = FLEET.job("song").build().input().toString();
        FLEET.send(Request.of(input).id("a-lost").output("s3://mistyped/out/"));
        FLEET.send(Request.of(input).id("b-kept"));
        FLEET.send(FLEET.job("c-other"));
        FLEET.outcome("a-lost", Event.Failed.class);
        List.of("b-kept", "c-other").forEach(FLEET::completed);

        CommandResult purge =
                FLEET.run("purge", "s3://" + FLEET.name + "/in/", input, "c-other", input + "\r", "--json");

        assertThat(purge.status()).isEqualTo(1);
        assertThat(purge.json())
                .map(report -> report.get("remaining").toString())
                .satisfiesExactly(
                        folder -> assertThat(folder).contains("not the folder"),
                        song -> assertThat(song).contains("s3://mistyped/out/", "NoSuchBucket"),
                        other -> assertThat(other).isEqualTo("[]"),
                        mistyped -> assertThat(mistyped).contains("line break"));
        assertThat(FLEET.keys())
                .noneMatch(key -> key.matches("stems/(b-kept|c-other)/.*"))
                .containsAll(Stream.of("a-lost", "b-kept", "c-other")
                        .map(id -> "stemfleet-state/purged/ids/" + SafeNames.sha256(id) + ".json")
                        .toList());
    }

    @Test
    void aStemThatCannotBeDeletedIsNamedAndGoesOnTheNextRun() {
        FLEET.send(FLEET.job("locked"));
        String locked = FLEET.completed("locked").stems().get(0).uri().key();
        FLEET.faults.apply(call -> call.is("DELETE", locked) ? Fault.FORBIDDEN : Fault.NONE);

        FLEET.run("purge", "locked").failedWith("'locked' is not fully purged", locked, "AccessDenied");
        assertThat(FLEET.keys())
                .filteredOn(key -> key.startsWith("stems/locked/"))
                .containsExactly(locked);

        FLEET.faults.apply(call -> call.is("HEAD", "/stems/") ? Fault.REPLICATED : Fault.NONE);
        assertThat(FLEET.run("purge", "locked").succeeded().err())
                .contains("warning: S3 replicates the stems of 'locked'");
        assertThat(FLEET.keys()).noneMatch(key -> key.startsWith("stems/locked/"));
    }

    @Test
    void aJobWhoseIdLooksLikeAnInputIsPurged() {
        List<String> ids = List.of("s3://archive/42.wav", "s3://archive/album/", "s3://archive/43.wav");
        ids.forEach(id -> FLEET.send(FLEET.job("uri").id(id)));
        List<String> outputs =
                ids.stream().map(id -> FLEET.completed(id).output().key()).toList();

        assertThat(FLEET.run("purge", ids.get(0), ids.get(1), "--id", ids.get(2))
                        .succeeded()
                        .err())
                .isEmpty();

        assertThat(FLEET.keys()).noneMatch(key -> outputs.stream().anyMatch(key::startsWith));
        assertThat(FLEET.run("purge").status()).isEqualTo(2);
    }

    @Test
    void submitSendsTheRestOfAListInS3() {
        List<String> songs = Stream.of("list/1.wav", "list/2.wav", "list/3.wav")
                .map(key -> FLEET.job(key).build().input().toString())
                .toList();
        String list = FLEET.put(
                "in/list.txt",
                String.join(
                                "\r\n",
                                songs.get(0),
                                "s3://no-such-bucket/songs/",
                                "x".repeat(5000),
                                "s3://" + FLEET.name + "/typo/",
                                Path.of("pom.xml").toAbsolutePath().toString(),
                                songs.get(1),
                                songs.get(2))
                        .getBytes(UTF_8));
        FLEET.faults.apply(call -> call.is("HEAD", "list/2.wav") ? Fault.ERROR_500 : Fault.NONE);

        CommandResult submit = FLEET.run("submit", "--list", list);

        assertThat(submit.status()).isEqualTo(1);
        assertThat(submit.err())
                .contains(
                        "s3://no-such-bucket/songs/",
                        "line 3 of the list",
                        songs.get(1),
                        "Jobs: 2.",
                        "nothing to send under",
                        "cannot name local files",
                        "Bad inputs: 5");
        assertThat(submit.out().lines().map(id -> FLEET.completed(id).input()))
                .containsExactly(songs.get(0), songs.get(2));
        FLEET.run("submit", "--list", list + ".missing").failedWith("list.txt.missing does not exist");
    }

    @Test
    void submitGivesUpWhenS3IsDown() {
        String list = FLEET.put(
                "in/long.txt",
                ("s3://" + FLEET.name + "/down.wav\n").repeat(1000).getBytes(UTF_8));
        FLEET.faults.apply(call -> call.is("HEAD", "/down.wav") ? Fault.ERROR_503 : Fault.NONE);

        CommandResult submit = FLEET.run("submit", "--list", list);

        assertThat(submit.status()).isEqualTo(1);
        assertThat(submit.err().lines()).hasSize(34).last().asString().contains("S3 failed 32 times in a row");
    }

    @Test
    void retryAndCancelGoOnPastAJobThatTheyCannotHandle() {
        List<String> ids = List.of("unreadable", "readable");
        ids.forEach(id -> FLEET.send(FLEET.job(id).model("absent")));
        ids.forEach(id -> FLEET.failed(id, ErrorCode.UNKNOWN_MODEL));
        FLEET.faults.apply(call -> call.is("GET", SafeNames.sha256("unreadable")) ? Fault.FORBIDDEN : Fault.NONE);

        CommandResult retry = FLEET.run("retry", "--code", "UNKNOWN_MODEL");
        CommandResult cancel = FLEET.run("cancel", "x".repeat(200), "not-sent-yet");

        retry.failedWith("'unreadable' was not sent again", "AccessDenied");
        assertThat(FLEET.awaitEvents("readable", Event.Failed.class, 2).get(1).retry())
                .isEqualTo(1);
        cancel.failedWith("was not cancelled", "128");
        FLEET.send(FLEET.longJob("not-sent-yet"));
        FLEET.outcome("not-sent-yet", Event.Cancelled.class);
    }
}
