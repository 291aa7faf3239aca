package io.stemfleet.worker.testing;

import static java.util.Objects.requireNonNullElse;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import io.stemfleet.models.checkpoint.Sha256;
import io.stemfleet.protocol.AudioFormat;
import io.stemfleet.protocol.Event;
import io.stemfleet.protocol.S3Location;
import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.protocol.internal.records.EventRecords;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import software.amazon.awssdk.services.s3.model.NoSuchKeyException;

/**
 * Finds violations of a fleet's guarantees from outside, using only the requests, the events and the bucket.
 *
 * @param lost requests that have no outcome
 * @param secondOutcomes jobs for which two different outcomes were published
 * @param brokenStems stems and manifests that are missing, or do not match their event
 * @param leftBehind objects and unfinished uploads that no outcome refers to
 */
public record GuaranteeChecker(
        List<String> lost, List<String> secondOutcomes, List<String> brokenStems, List<String> leftBehind) {
    public static final GuaranteeChecker NO_VIOLATIONS =
            new GuaranteeChecker(List.of(), List.of(), List.of(), List.of());

    public static GuaranteeChecker of(TestFleet fleet) {
        return new GuaranteeChecker(lost(fleet), secondOutcomes(fleet), brokenStems(fleet), leftBehind(fleet));
    }

    /**
     * Asserts that there are no violations. It waits for every outcome, and for any worker that lost a race to delete
     * its own objects.
     */
    public static void verify(TestFleet fleet) {
        await().atMost(TestFleet.TIMEOUT)
                .untilAsserted(() -> assertThat(lost(fleet)).as("jobs lost").isEmpty());
        // One check reads every stem, which takes minutes after a long run.
        await().atMost(Duration.ofSeconds(45 + fleet.sent.size() / 10))
                .untilAsserted(() -> assertThat(of(fleet)).isEqualTo(NO_VIOLATIONS));
    }

    public static List<String> lost(TestFleet fleet) {
        Map<String, List<Event.Outcome>> outcomes =
                fleet.events(Event.Outcome.class).stream().collect(Collectors.groupingBy(GuaranteeChecker::jobOf));
        return fleet.sent.stream()
                .filter(sent -> !outcomes.containsKey(sent.tenant().qualify(sent.rejectionId()))
                        && outcomes
                                .getOrDefault(
                                        sent.tenant()
                                                .qualify(String.valueOf(
                                                        sent.request().id())),
                                        List.of())
                                .stream()
                                .noneMatch(outcome ->
                                        outcome.retry() == sent.request().retry()
                                                || outcome instanceof Event.Completed))
                .map(sent -> requireNonNullElse(sent.request().id(), sent.rejectionId()))
                .toList();
    }

    private static String jobOf(Event event) {
        return Tenant.orNone(event.tenant()).qualify(event.id());
    }

    /** An outcome may be replayed, but only unchanged. At most one run of a job may complete. */
    private static List<String> secondOutcomes(TestFleet fleet) {
        Stream<String> runs = fleet.events(Event.Outcome.class).stream()
                .distinct()
                .map(outcome -> jobOf(outcome) + " retry " + outcome.retry());
        Stream<String> completions =
                fleet.events(Event.Completed.class).stream().distinct().map(GuaranteeChecker::jobOf);
        Set<String> seen = new HashSet<>();
        return Stream.concat(runs, completions).filter(name -> !seen.add(name)).toList();
    }

    private static List<String> brokenStems(TestFleet fleet) {
        List<String> broken = new ArrayList<>();
        for (Event.Completed job :
                fleet.events(Event.Completed.class).stream().distinct().toList()) {
            S3Location manifest = job.output().resolve("manifest.json");
            if (!read(fleet, manifest).flatMap(EventRecords::read).equals(Optional.of(job))) {
                broken.add(manifest.toString());
            }
            job.stems().stream()
                    .filter(stem -> read(fleet, stem.uri())
                            .filter(bytes -> isWhole(job, stem, bytes))
                            .isEmpty())
                    .forEach(stem -> broken.add(stem.uri().toString()));
        }
        return broken;
    }

    private static boolean isWhole(Event.Completed job, Event.StemFile stem, byte[] bytes) {
        boolean longEnough = job.format() != AudioFormat.WAV
                || bytes.length >= 44 + job.frames() * job.channels() * job.bitDepth() / 8;
        return longEnough && bytes.length == stem.bytes() && Sha256.hex(bytes).equals(stem.sha256());
    }

    private static List<String> leftBehind(TestFleet fleet) {
        Set<String> referenced = new HashSet<>();
        for (Event.Completed job : fleet.events(Event.Completed.class)) {
            referenced.add(job.output().resolve("manifest.json").key());
            job.stems().stream()
                    .flatMap(stem -> Stream.of(stem.uri(), stem.waveform()))
                    .filter(Objects::nonNull)
                    .forEach(object -> referenced.add(object.key()));
        }
        Stream<String> objects = fleet.keys().stream()
                .filter(key -> !key.matches("(?s)(tenants/[^/]+/)?(in|inputs|models|stemfleet-state)/.*")
                        && !referenced.contains(key));
        Stream<String> uploads = fleet.s3.listMultipartUploads(request -> request.bucket(fleet.name)).uploads().stream()
                .map(upload -> "an upload to " + upload.key());
        return Stream.concat(objects, uploads).toList();
    }

    private static Optional<byte[]> read(TestFleet fleet, S3Location object) {
        try {
            return Optional.of(fleet.get(object));
        } catch (NoSuchKeyException e) {
            return Optional.empty();
        }
    }
}
