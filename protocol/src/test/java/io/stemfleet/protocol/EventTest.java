package io.stemfleet.protocol;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import io.cloudevents.CloudEvent;
import io.cloudevents.kafka.CloudEventDeserializer;
import io.stemfleet.common.Json;
import io.stemfleet.protocol.internal.BatchCancellation;
import io.stemfleet.protocol.internal.records.CancellationReader;
import io.stemfleet.protocol.internal.records.EventRecords;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.everit.json.schema.Schema;
import org.everit.json.schema.ValidationException;
import org.everit.json.schema.loader.SchemaLoader;
import org.json.JSONObject;
import org.json.JSONTokener;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

class EventTest {
    private static final String ID = "job é/1";
    private static final String INPUT = "s3://bucket/key";
    private static final String HASH = "ab".repeat(32);
    private static final ObjectNode METADATA = Json.MAPPER.createObjectNode().put("track", 7);

    static Stream<Event> events() {
        S3Location output = S3Location.parse("s3://bucket/out/");
        return Stream.of(
                new Event.Started(ID, 1, INPUT, METADATA),
                new Event.Progress(ID, 1, INPUT, METADATA, 0.5),
                new Event.Cancelled(ID, 1, INPUT, METADATA),
                new Event.Failed(
                        ID, 1, null, METADATA, new Event.Problem(ErrorCode.INVALID_REQUEST, "why", false), "asked"),
                new Event.Completed(
                        ID,
                        1,
                        INPUT,
                        METADATA,
                        output,
                        List.of(
                                new Event.StemFile(
                                        "bass", output.resolve("bass.wav"), 44, HASH, null, null, null, null),
                                new Event.StemFile(
                                        "drums",
                                        output.resolve("drums.wav"),
                                        44,
                                        HASH,
                                        -1.0,
                                        -9.0,
                                        new Event.Loudness(-14.0, 3, -0.5),
                                        output.resolve("drums.waveform.json"))),
                        1.5,
                        10,
                        44100,
                        2,
                        -0.5,
                        HASH,
                        "starter-1",
                        HASH,
                        1,
                        0.25,
                        2,
                        0,
                        List.of(List.of(3)),
                        AudioFormat.WAV,
                        16,
                        null,
                        false,
                        "cpu",
                        Arithmetic.FP32,
                        "0.1.0",
                        Map.of("total", 5L)));
    }

    @ParameterizedTest
    @MethodSource("events")
    void anEventMeetsItsSchemaAndIsACloudEvent(Event event) {
        var record = EventRecords.toRecord(new Topics("mine"), Json.MAPPER.valueToTree(event));
        assertThat(EventRecords.read(record.value())).contains(event);
        assertThat(record.key()).asString(UTF_8).isEqualTo(ID);
        assertThat(record.topic()).isEqualTo(event instanceof Event.Outcome ? "mine.events" : "mine.progress");
        schema("event").validate(new JSONObject(new String(record.value(), UTF_8)));

        CloudEvent parsed = new CloudEventDeserializer().deserialize(record.topic(), record.headers(), record.value());
        assertThat(parsed.getType()).isEqualTo("io.stemfleet.separation." + event.status());
        assertThat(parsed.getId()).startsWith("job%20%C3%A9%2F1/1/" + event.status());
        assertThat(parsed.getDataContentType()).isEqualTo("application/json");
    }

    @Test
    void theSchemaRefusesACompletedEventWithNoStems() {
        ObjectNode event =
                Json.MAPPER.valueToTree(events().reduce((first, last) -> last).orElseThrow());
        assertThatThrownBy(() -> schema("event")
                        .validate(new JSONObject(event.without("stems").toString())))
                .isInstanceOf(ValidationException.class);
    }

    @Test
    void bothSchemasListEveryAudioFormat() throws IOException {
        JsonNode formats = Json.MAPPER.valueToTree(AudioFormat.values());
        for (String name : List.of("request", "event")) {
            JsonNode schema = Json.MAPPER.readTree(Event.class.getResourceAsStream(name + ".schema.json"));
            assertThat(schema.findValue("format").get("enum"))
                    .as("the formats in the %s schema", name)
                    .isEqualTo(formats);
        }
    }

    @Test
    void aCompletedEventCarriesAddedFieldsBesideTheOthers() {
        Event known =
                events().filter(Event.Completed.class::isInstance).findAny().orElseThrow();
        ObjectNode json = Json.MAPPER.<ObjectNode>valueToTree(known).put("added", 7);

        Event.Completed read =
                (Event.Completed) EventRecords.read(Json.bytes(json)).orElseThrow();

        assertThat(read.addedFields()).containsOnlyKeys("added");
        assertThat(Json.bytes(read)).asString(UTF_8).isEqualTo(new String(Json.bytes(json), UTF_8));
    }

    @Test
    void readersIgnoreWhatALaterReleaseAdds() {
        String later = """
            {"schemaVersion": 1, "id": "a", "retry": 0, "status": "failed", "input": null, "metadata": {}, "new": 1,
             "error": {"code": "NEW_CODE", "message": "why", "retryable": true, "new": 2}}""";
        assertThat(((Event.Failed) EventRecords.read(later.getBytes(UTF_8)).orElseThrow()).error())
                .isEqualTo(new Event.Problem(ErrorCode.UNRECOGNIZED, "why", true));
        assertThat(EventRecords.read(later.replace("failed", "paused").getBytes(UTF_8)))
                .isEmpty();
    }

    @Test
    void aCancellationNeedsOnlyItsIdOrItsBatch() {
        List<Object> read = new ArrayList<>();
        Consumer<String> reader = json -> CancellationReader.read(
                json.getBytes(UTF_8), (tenant, job) -> read.add(job), (tenant, batch) -> read.add(batch));

        List.of("{\"id\": \"a\"}", "{\"batch\": \"b \"}").forEach(reader);

        assertThat(read).containsExactly(new Cancellation("a", 0), new BatchCancellation("b"));
        assertThatThrownBy(() -> reader.accept("{\"id\": \"a\", \"batch\": \"b\"}"))
                .hasMessageContaining("either a batch");
        schema("cancellation").validate(new JSONObject(new String(Json.bytes(new BatchCancellation("b")), UTF_8)));
        schema("cancellation").validate(new JSONObject(new String(Json.bytes(new Cancellation("a", 2)), UTF_8)));
    }

    static Schema schema(String name) {
        return SchemaLoader.load(
                new JSONObject(new JSONTokener(Event.class.getResourceAsStream(name + ".schema.json"))));
    }
}
