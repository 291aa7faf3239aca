package io.stemfleet.worker.faults;

import static org.assertj.core.api.Assertions.assertThat;

import io.stemfleet.audio.testing.FaultyFfmpeg;
import io.stemfleet.audio.testing.TestAudio;
import io.stemfleet.common.Clock;
import io.stemfleet.common.SafeNames;
import io.stemfleet.common.UncheckedIo;
import io.stemfleet.protocol.AudioFormat;
import io.stemfleet.protocol.ErrorCode;
import io.stemfleet.protocol.Event;
import io.stemfleet.protocol.Request;
import io.stemfleet.worker.shared.config.IntakeMode;
import io.stemfleet.worker.testing.FaultyS3;
import io.stemfleet.worker.testing.FaultyS3.Fault;
import io.stemfleet.worker.testing.GuaranteeChecker;
import io.stemfleet.worker.testing.TestFleet;
import io.stemfleet.worker.testing.TestServers;
import io.stemfleet.worker.testing.WorkerProcess;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Tests workers that are killed, frozen, told to stop or cut off from the broker, in both intake modes. */
@Tag("long")
class CrashIT {
    @TempDir
    Path folder;

    /** One worker runs many jobs, each paused after a different step, so that a single kill -9 tests every step. */
    @ParameterizedTest
    @EnumSource(IntakeMode.class)
    void aJobSurvivesAKillAfterAnyStep(IntakeMode mode) throws IOException {
        try (TestFleet fleet = new TestFleet(mode)) {
            FaultyFfmpeg ffmpeg = FaultyFfmpeg.in(folder);
            Files.createDirectory(ffmpeg.marker("park-flac"));
            Map<String, Predicate<FaultyS3.Call>> steps = Map.of(
                    "claim",
                            call -> call.is(
                                    "PUT", "/outputs/" + SafeNames.sha256("s3://" + fleet.name + "/stems/claim/")),
                    "turn", call -> call.is("PUT", SafeNames.sha256("turn") + "/turn."),
                    "try", call -> call.is("PUT", SafeNames.sha256("try") + "/try."),
                    "fetch", call -> call.is("GET", "/in/fetch"),
                    "upload",
                            call -> call.is("PUT", "/stems/upload/")
                                    && call.path().endsWith("low.wav"),
                    "part",
                            call -> call.is("PUT", "/stems/part/")
                                    && call.path().contains("partNumber=1"),
                    "outcome", call -> call.is("PUT", SafeNames.sha256("outcome") + "/outcome."),
                    "manifest", call -> call.is("PUT", "/stems/manifest/manifest.json"));
            fleet.faults.apply(
                    call -> steps.values().stream().anyMatch(step -> step.test(call)) ? Fault.PARK : Fault.NONE);
            fleet.set("slots", 11)
                    .set("partitions", mode == IntakeMode.SHARE ? 1 : 11)
                    .set("ffmpeg", ffmpeg.program())
                    .set("s3.part-size", "5MiB")
                    .set("s3.timeout", "5m");
            WorkerProcess first = fleet.startWorker().awaitReady();
            fleet.awaitAssignment(11);

            steps.keySet().stream().filter(id -> !id.equals("part")).forEach(id -> fleet.send(fleet.job(id)));
            fleet.send(Request.of(fleet.put(
                            "in/part",
                            TestAudio.chirp(TestFleet.TINY_RATE, 1, 4 * TestFleet.TINY_RATE)
                                    .wav()))
                    .id("part")
                    .stems("low")
                    .sampleRate(384_000)
                    .bitDepth(32));
            fleet.send(fleet.job("park-decode"));
            fleet.send(fleet.job("encode").format(AudioFormat.FLAC));
            TestFleet.until(
                    "every job to stand at its step",
                    () -> fleet.faults.parked().size() == steps.size()
                            && Files.exists(ffmpeg.marker("parked-decode"))
                            && !Files.exists(ffmpeg.marker("park-flac")));
            fleet.send(fleet.longJob("separate").shifts(2));
            fleet.awaitSeparating("separate");
            first.kill();
            fleet.faults.release();
            assertThat(fleet.events(Event.Outcome.class)).isEmpty();
            assertThat(GuaranteeChecker.of(fleet).lost()).hasSize(11);
            assertThat(GuaranteeChecker.of(fleet).leftBehind())
                    .anyMatch(key -> key.startsWith("stems/upload/"))
                    .anyMatch(key -> key.startsWith("an upload to stems/part/"));

            fleet.set("slots", 2).startWorker();
            GuaranteeChecker.verify(fleet);
            assertThat(fleet.events(Event.Outcome.class)).allMatch(Event.Completed.class::isInstance);
            assertThat(Stream.of("outcome", "manifest"))
                    .as("stored work is not done again")
                    .allSatisfy(id ->
                            assertThat(fleet.events(id, Event.Started.class)).hasSize(1));
            assertThat(UncheckedIo.list(TestServers.DATA.resolve(fleet.name)))
                    .as("scratch folders")
                    .hasSize(1);
        }
    }

    @ParameterizedTest
    @EnumSource(IntakeMode.class)
    void frozenWorkerThatResumesAfterAnotherFinishedItsJobChangesNothing(IntakeMode mode) {
        try (TestFleet fleet = new TestFleet(mode)) {
            fleet.faults.apply(call -> call.is("PUT", "/attempt-") ? Fault.PARK : Fault.NONE);
            WorkerProcess frozen = fleet.set("s3.timeout", "5m").startWorker();
            fleet.send(fleet.job("job"));
            TestFleet.until("the upload", () -> fleet.faults.parked().size() == 2);
            frozen.signal("STOP");
            fleet.faults.release();

            WorkerProcess second = fleet.startWorker();
            Event.Completed winner = fleet.completed("job");
            frozen.signal("CONT");
            assertThat(fleet.awaitEvents("job", Event.Outcome.class, 2)).containsOnly(winner);
            assertThat(fleet.events("job", Event.Started.class)).hasSize(2);

            second.kill();
            fleet.send(fleet.job("after"));
            fleet.completed("after");
            GuaranteeChecker.verify(fleet);
        }
    }

    @ParameterizedTest
    @EnumSource(IntakeMode.class)
    void sigtermFinishesOrHandsBackRunningJobsAndTakesNoNewOnes(IntakeMode mode) {
        try (TestFleet fleet = new TestFleet(mode)) {
            fleet.faults.apply(call -> call.is("GET", "/in/short") ? Fault.PARK : Fault.NONE);
            fleet.set("grace", "5s")
                    .set("slots", 3)
                    .set("partitions", mode == IntakeMode.SHARE ? 1 : 3)
                    .set("max-tries", 1);
            WorkerProcess draining = fleet.startWorker().awaitReady();
            fleet.awaitAssignment(3);
            fleet.send(fleet.job("short"));
            fleet.send(fleet.longJob("long").shifts(50));
            fleet.awaitSeparating("long");
            draining.signal("TERM");
            TestFleet.until("readiness to end", () -> !draining.isReady());
            assertThat(draining.isLive()).as("live while it drains").isTrue();
            fleet.send(fleet.job("new"));
            fleet.faults.release();
            fleet.completed("short");
            TestFleet.until("the worker to stop", () -> !draining.isAlive());
            assertThat(fleet.events("new", Event.class)).isEmpty();
            assertThat(fleet.events("long", Event.Outcome.class)).isEmpty();
            assertThat(fleet.keys())
                    .anyMatch(key -> key.contains(SafeNames.sha256("long")) && key.endsWith(".refunded"));

            fleet.startWorker();
            fleet.awaitEvents("long", Event.Started.class, 2);
            fleet.run("cancel", "long").succeeded();
            fleet.outcome("long", Event.Cancelled.class);
            GuaranteeChecker.verify(fleet);
        }
    }

    @Test
    void aBrokerOutageInMidJobPausesIntakeAndFailsNothing() {
        try (TestFleet share = new TestFleet(IntakeMode.SHARE);
                TestFleet consumer = new TestFleet(IntakeMode.CONSUMER)) {
            List<TestFleet> both = List.of(share, consumer);
            for (TestFleet fleet : both) {
                fleet.faults.apply(call -> call.is("GET", "/in/running") ? Fault.PARK : Fault.NONE);
                fleet.set("max-tries", 1)
                        .set("slots", 1)
                        .set("partitions", 1)
                        .set("s3.timeout", "5m")
                        .startWorker();
                Stream.of("running", "waiting").forEach(id -> fleet.send(fleet.job(id)));
            }
            TestFleet.until(
                    "both jobs to run",
                    () -> both.stream().noneMatch(fleet -> fleet.faults.parked().isEmpty()));
            TestServers.shared().killBroker();
            try {
                both.forEach(fleet -> fleet.faults.release());
                TestFleet.until(
                        "readiness to end",
                        () -> both.stream()
                                .noneMatch(fleet -> fleet.workers.get(0).isReady()));
                assertThat(both).allMatch(fleet -> fleet.workers.get(0).isLive());
            } finally {
                TestServers.shared().startBroker();
            }
            both.forEach(GuaranteeChecker::verify);
            assertThat(both)
                    .allSatisfy(fleet ->
                            assertThat(fleet.events(Event.Outcome.class)).allMatch(Event.Completed.class::isInstance));
        }
    }

    @Test
    void aJobThatLosesItsLeaseInABrokerRestartRunsOnceAndIsNotCountedAsCrashed() {
        try (TestFleet fleet = new TestFleet(IntakeMode.SHARE)) {
            fleet.faults.apply(call -> call.is("GET", "/in/running") ? Fault.PARK : Fault.NONE);
            WorkerProcess worker = fleet.set("s3.timeout", "5m").startWorker();
            fleet.send(fleet.job("running"));
            TestFleet.until("the job to run", () -> !fleet.faults.parked().isEmpty());

            TestServers.shared().killBroker();
            TestServers.shared().startBroker();
            TestFleet.until("the other slot to get the record", () -> worker.metric("stemfleet_jobs_running") == 2);
            Clock.SYSTEM.sleep(Duration.ofSeconds(8)); // longer than the lease, after which silence would mean a crash
            fleet.faults.release();

            GuaranteeChecker.verify(fleet);
            assertThat(fleet.keys().stream()
                            .filter(key -> key.contains("/try."))
                            .map(key -> key.replaceFirst(".*\\.", "")))
                    .containsExactlyInAnyOrder("shared", "alive");
        }
    }

    @Test
    void aWorkerRefusesAStoreThatIgnoresIfNoneMatch() {
        try (TestFleet fleet = new TestFleet(IntakeMode.SHARE)) {
            fleet.faults.apply(call ->
                    call.head().toLowerCase(Locale.ROOT).contains("if-none-match: *") ? Fault.DISCARD : Fault.NONE);
            fleet.environment.put("QUARKUS_HTTP_PORT", "0");

            fleet.run("worker").failedWith("the store ignores If-None-Match");
        }
    }

    @ParameterizedTest
    @EnumSource(IntakeMode.class)
    void jobThatAlwaysRunsOutOfMemoryFailsWithoutFailingOtherJobs(IntakeMode mode) {
        try (TestFleet fleet = new TestFleet(mode)) {
            fleet.faults.apply(call -> call.is("GET", "/in/neighbour") ? Fault.PARK : Fault.NONE);
            fleet.set("max-tries", 1).set("partitions", mode == IntakeMode.SHARE ? 1 : 2);
            WorkerProcess worker = fleet.startWorker("-Xmx128m").awaitReady();
            fleet.awaitAssignment(2);
            fleet.send(fleet.job("neighbour"));
            TestFleet.until("the neighbour to run", () -> !fleet.faults.parked().isEmpty());
            fleet.send(fleet.job("glutton").model("free_length").segment(600));
            TestFleet.until("the first crash", () -> !worker.isAlive());
            fleet.faults.release();

            TestFleet.until("both outcomes", () -> {
                if (fleet.workers.stream().noneMatch(WorkerProcess::isAlive)) {
                    fleet.startWorker("-Xmx128m");
                }
                return GuaranteeChecker.lost(fleet).isEmpty();
            });
            assertThat(fleet.failed("glutton", ErrorCode.WORKER_CRASHED, "out of memory")
                            .error()
                            .retryable())
                    .isTrue();
            fleet.completed("neighbour");
            assertThat(fleet.workers).hasSize(3);
            GuaranteeChecker.verify(fleet);
        }
    }

    @Test
    void aWorkerWithAFullDiskLeavesJobsToAnother() {
        try (TestFleet fleet = new TestFleet(IntakeMode.SHARE)) {
            fleet.send(fleet.job("job"));
            WorkerProcess full = fleet.set("scratch-floor", "9000TiB").startWorker();
            TestFleet.until(
                    "its slots to open",
                    () -> full.child().logTail().stream().anyMatch(line -> line.contains("Taking work")));
            assertThat(full.isReady()).isFalse();
            fleet.set("scratch-floor", "").startWorker();
            fleet.completed("job");
            assertThat(full.metric("stemfleet_jobs_total{outcome=\"completed\"}"))
                    .isZero();
        }
    }
}
