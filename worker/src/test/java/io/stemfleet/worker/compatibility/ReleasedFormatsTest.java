package io.stemfleet.worker.compatibility;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import io.stemfleet.common.Json;
import io.stemfleet.protocol.Cancellation;
import io.stemfleet.protocol.Event;
import io.stemfleet.protocol.Request;
import io.stemfleet.protocol.S3Location;
import io.stemfleet.protocol.Topics;
import io.stemfleet.protocol.internal.BatchCancellation;
import io.stemfleet.protocol.internal.MessageReader;
import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.protocol.internal.records.CancellationReader;
import io.stemfleet.protocol.internal.records.EventRecords;
import io.stemfleet.protocol.internal.records.ParsedRequest;
import io.stemfleet.worker.compatibility.Release.Message;
import io.stemfleet.worker.shared.config.IntakeMode;
import io.stemfleet.worker.shared.kafka.Receipt;
import io.stemfleet.worker.shared.kafka.Watermarks;
import io.stemfleet.worker.shared.state.AttemptHistory;
import io.stemfleet.worker.shared.state.JobIndex;
import io.stemfleet.worker.shared.state.JobKey;
import io.stemfleet.worker.shared.state.JobLedger;
import io.stemfleet.worker.shared.state.PurgeMarkers;
import io.stemfleet.worker.shared.state.RecordedIntakeMode;
import io.stemfleet.worker.shared.state.StateStore;
import io.stemfleet.worker.shared.state.StoredOutcome;
import java.io.IOException;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Today's code reads the messages and the state that a release wrote, and loses nothing of them. */
class ReleasedFormatsTest {
    @ForEachRelease
    void eventsOfEveryStatusAreWrittenBackWithTheirKeyAndHeaders(Release release) {
        List<Message> messages = release.messages("events", "progress");
        assertThat(messages)
                .map(message -> message.json().path("status").asText())
                .contains("started", "progress", "completed", "failed", "cancelled");

        for (Message message : messages) {
            Event event = EventRecords.read(message.bytes()).orElseThrow();
            var record = EventRecords.toRecord(Topics.DEFAULT, Json.MAPPER.valueToTree(event));
            Map<String, String> headers = new HashMap<>();
            record.headers().forEach(header -> headers.put(header.key(), new String(header.value(), UTF_8)));
            Map<String, String> released = new HashMap<>(message.headers());
            // The worker adds these two from the request. UpgradeIT checks the batch.
            released.keySet().removeAll(Set.of("traceparent", "ce_batch"));

            assertKeepsEveryField(message.json(), Release.parse(record.value()));
            assertThat(record.topic()).isEqualTo(message.topic());
            assertThat(record.key()).asString(UTF_8).isEqualTo(message.key());
            assertThat(headers).containsAllEntriesOf(released);
        }
    }

    @ForEachRelease
    void manifestsAreReadAsCompletedEvents(Release release) {
        assertThat(release.files("fleet/bucket").entrySet())
                .filteredOn(object -> object.getKey().endsWith("/manifest.json"))
                .isNotEmpty()
                .allSatisfy(manifest -> {
                    Event event = EventRecords.read(manifest.getValue()).orElseThrow();
                    assertThat(event).isInstanceOf(Event.Completed.class);
                    assertKeepsEveryField(Release.parse(manifest.getValue()), Release.parse(Json.bytes(event)));
                });
    }

    /** Only {@code submit} gives its records a key. */
    @ForEachRelease
    void submittedRequestsAreWrittenBackByteForByte(Release release) {
        assertThat(release.requests())
                .filteredOn(message -> message.key() != null)
                .isNotEmpty()
                .allSatisfy(
                        message -> assertThat(Json.bytes(validRequest(message).toJson()))
                                .asString(UTF_8)
                                .isEqualTo(message.value()));
    }

    @ForEachRelease
    void theBuilderDerivesTheIdThatSubmitDerived(Release release) {
        Request request = Request.of("s3://released/in/song.wav").stems("low").build();

        assertThat(request.id())
                .isEqualTo(release.messages("requests.bulk").get(0).key());
    }

    @ForEachRelease
    void eachRequestKeepsItsIdAndItsStoredWork(Release release) {
        StateStore state = new ReleasedState(release);
        List<StoredOutcome> outcomes = outcomes(release, "jobs/.*/outcome.*").toList();
        assertThat(outcomes).isNotEmpty();

        for (StoredOutcome outcome : outcomes) {
            ParsedRequest request = read(submission(release, outcome.submission()));

            assertThat(request.id()).isEqualTo(outcome.id());
            assertThat(new JobLedger(state, Tenant.NONE, request.id())
                            .claim(request.retry(), request.work(), Optional.empty()))
                    .isEqualTo(new JobLedger.ClaimResult.Finished(outcome));
        }
    }

    @ForEachRelease
    void outcomesAndRejectionsLoseNoField(Release release) {
        StateStore state = new ReleasedState(release);

        assertThat(names(release, "jobs/.*/outcome.*|rejected/.*"))
                .anyMatch(name -> name.startsWith("rejected/"))
                .allSatisfy(name -> assertKeepsEveryField(
                        Release.parse(state.read(name).orElseThrow()),
                        Release.parse(
                                Json.bytes(state.find(name, StoredOutcome.class).orElseThrow()))));
    }

    @ForEachRelease
    void attemptMarkersOfEveryStatusStillCount(Release release) {
        StateStore state = new ReleasedState(release);
        AttemptHistory faulted = new JobLedger(state, Tenant.NONE, "faulted").attempts(0);
        AttemptHistory handedBack = new JobLedger(state, Tenant.NONE, "cancelled").attempts(0);
        AttemptHistory crashedTwice = new JobLedger(state, Tenant.NONE, "unfinished").attempts(0);

        assertThat(faulted.countedAttempts(originOf(release, "faulted"))).isEqualTo(2);
        assertThat(handedBack.markers()).hasSize(2);
        assertThat(handedBack.hasUnfinishedAttempt(originOf(release, "cancelled")))
                .isFalse();
        assertThat(crashedTwice.hasUnfinishedAttempt(originOf(release, "unfinished")))
                .isTrue();
        assertThat(crashedTwice.countedAttempts(originOf(release, "unfinished")))
                .as("only the crash in isolation counts")
                .isEqualTo(1);
    }

    @ForEachRelease
    void aClaimedOutputStillBelongsToItsJob(Release release) {
        JobLedger other = new JobLedger(new ReleasedState(release), Tenant.NONE, "other");

        assertThat(other.claim(
                        0, Json.MAPPER.createObjectNode(), Optional.of(S3Location.parse("s3://released/chosen/"))))
                .isInstanceOfSatisfying(
                        JobLedger.ClaimResult.Conflict.class,
                        conflict -> assertThat(conflict.reason()).contains("every-field"));
    }

    @ForEachRelease
    void purgeMarkersAndTheInputIndexAreFound(Release release) {
        PurgeMarkers purges = new PurgeMarkers(new ReleasedState(release), Tenant.NONE);
        String purgedInput = "s3://released/in/takedown.wav";
        String otherInput = "s3://released/in/song.wav";

        assertThat(purges.covers(Request.of(purgedInput).build())).isTrue();
        assertThat(purges.covers(Request.of(otherInput).id("purged").build())).isTrue();
        assertThat(purges.covers(Request.of(otherInput).build())).isFalse();
        assertThat(new JobIndex(new ReleasedState(release), Tenant.NONE)
                        .find(JobKey.input(S3Location.parse(otherInput))))
                .filteredOn(entry -> entry.id().equals("every-field"))
                .map(JobIndex.Entry::output)
                .containsExactly(S3Location.parse("s3://released/chosen/"));
    }

    @ForEachRelease
    void theFleetKeepsItsRecordedIntakeMode(Release release) {
        assertThat(RecordedIntakeMode.readOrRecord(new ReleasedState(release), Topics.DEFAULT, IntakeMode.CONSUMER))
                .isEqualTo(IntakeMode.SHARE);
    }

    @ForEachRelease
    void cancellationsAreReadAndWrittenBack(Release release) {
        List<Object> read = new ArrayList<>();

        for (Message message : release.messages("cancellations")) {
            CancellationReader.read(
                    message.bytes(), (tenant, job) -> read.add(job), (tenant, batch) -> read.add(batch));
            assertKeepsEveryField(message.json(), Release.parse(Json.bytes(read.get(read.size() - 1))));
        }

        assertThat(read).contains(new Cancellation("cancelled", 0));
        if (!release.isFirst()) {
            assertThat(read).contains(new BatchCancellation("autumn"), new BatchCancellation("winter"));
        }
    }

    @ForEachLaterRelease
    void aManifestNamesItsRenditions(Release release) {
        Event.Completed manifest =
                (Event.Completed) EventRecords.read(release.bytes("fleet/bucket/stems/renditions/manifest.json"))
                        .orElseThrow();

        assertThat(manifest.stems().get(0).renditions())
                .allSatisfy(rendition -> assertThat(
                                release.bytes("fleet/bucket/" + rendition.uri().key()))
                        .hasSize((int) rendition.bytes()))
                .map(rendition -> rendition.format() + " " + rendition.sampleRate())
                .containsExactly("mp3 16000", "flac 4000");
    }

    @ForEachLaterRelease
    void receiptsAndWatermarksLoseNoField(Release release) throws IOException {
        List<Object> read = new ArrayList<>();

        for (Message message : release.messages("receipts")) {
            Class<?> type = message.key() == null ? Receipt.class : Watermarks.class;
            read.add(Json.MAPPER.readValue(message.bytes(), type));
            assertKeepsEveryField(message.json(), Release.parse(Json.bytes(read.get(read.size() - 1))));
        }

        assertThat(read)
                .anyMatch(Watermarks.class::isInstance)
                .anyMatch(each -> each instanceof Receipt receipt && receipt.resendAtMillis() == null)
                .anyMatch(each -> each instanceof Receipt receipt && receipt.resendAtMillis() != null);
    }

    /** A later release may add fields at any depth, but it may not drop or change one. */
    static void assertKeepsEveryField(JsonNode released, JsonNode today) {
        assertThat(withOnlyFieldsOf(released, today)).isEqualTo(released);
    }

    private static JsonNode withOnlyFieldsOf(JsonNode released, JsonNode today) {
        if (released.isObject() && today.isObject()) {
            ObjectNode kept = Json.MAPPER.createObjectNode();
            today.properties().stream()
                    .filter(field -> released.has(field.getKey()))
                    .forEach(field ->
                            kept.set(field.getKey(), withOnlyFieldsOf(released.get(field.getKey()), field.getValue())));
            return kept;
        }
        if (released.isArray() && today.isArray()) {
            var kept = Json.MAPPER.createArrayNode();
            today.forEach(element -> kept.add(withOnlyFieldsOf(released.path(kept.size()), element)));
            return kept;
        }
        return today;
    }

    private static ParsedRequest read(Message message) {
        return ParsedRequest.read(message.bytes(), MessageReader.DEFAULT);
    }

    private static Request validRequest(Message message) {
        return ((ParsedRequest.Valid) read(message)).request();
    }

    private static Message submission(Release release, String submission) {
        return release.requests().stream()
                .filter(message -> message.submission().equals(submission))
                .findFirst()
                .orElseThrow();
    }

    private static String originOf(Release release, String id) {
        return release.requests().stream()
                .filter(message -> id.equals(message.key()))
                .findFirst()
                .orElseThrow()
                .submission();
    }

    private static List<String> names(Release release, String pattern) {
        return new ReleasedState(release)
                .list("").keySet().stream()
                        .filter(name -> name.matches(pattern))
                        .toList();
    }

    private static Stream<StoredOutcome> outcomes(Release release, String pattern) {
        StateStore state = new ReleasedState(release);
        return names(release, pattern).stream().flatMap(name -> state.find(name, StoredOutcome.class).stream());
    }

    /** The release's state. Creating an object fails, because it means that today's code did not find the old one. */
    private record ReleasedState(Map<String, byte[]> objects) implements StateStore {
        ReleasedState(Release release) {
            this(release.files("fleet/bucket/" + Release.STATE_PREFIX));
        }

        @Override
        public Map<String, Instant> list(String prefix) {
            return objects.keySet().stream()
                    .filter(name -> name.startsWith(prefix))
                    .collect(Collectors.toMap(name -> name.substring(prefix.length()), name -> Instant.EPOCH));
        }

        @Override
        public Optional<byte[]> read(String name) {
            return Optional.ofNullable(objects.get(name));
        }

        @Override
        public void put(String name, byte[] json) {
            throw new AssertionError("the released state must not be overwritten: " + name);
        }

        @Override
        public byte[] putIfAbsent(String name, byte[] json) {
            return read(name).orElseThrow(() -> new AssertionError("the release wrote no " + name));
        }
    }
}
