package io.stemfleet.protocol;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.code_intelligence.jazzer.junit.FuzzTest;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import io.stemfleet.common.Json;
import io.stemfleet.common.SafeNames;
import io.stemfleet.protocol.internal.MessageReader;
import io.stemfleet.protocol.internal.RequestField;
import io.stemfleet.protocol.internal.records.EventRecords;
import io.stemfleet.protocol.internal.records.ParsedRequest;
import java.io.IOException;
import java.nio.charset.Charset;
import java.util.Base64;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.DoubleRange;
import net.jqwik.api.constraints.IntRange;
import net.jqwik.api.constraints.StringLength;
import org.json.JSONObject;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;

class RequestTest {
    private static final String CLEAN =
            "{\n\"id\": \"é\",\n\"input\": \"s3://bucket/04 音楽 100% #1+.wav\", \"format\": \"wav\", \"shifts\": 2, \"sumToMix\": true, \"stems\": [\"vocals\"]}";

    @Test
    void onlyTheInputIsRequired() {
        Request request = parseValid("{\"input\": \"s3://bucket/a b+c%20?.wav\"}".getBytes(UTF_8));
        assertThat(request)
                .isEqualTo(new Request(
                        new S3Location("bucket", "a b+c%20?.wav"),
                        null,
                        request.id(),
                        0,
                        null,
                        0,
                        null,
                        null,
                        List.of(),
                        1,
                        0.25,
                        null,
                        0,
                        AudioFormat.WAV,
                        16,
                        null,
                        null,
                        false,
                        null,
                        false,
                        false,
                        Json.MAPPER.createObjectNode()));
    }

    @Test
    void anOverlapThatIsSetTravelsEvenIfItIsDemucssOwn() {
        Request.Builder request = Request.of("s3://bucket/a").id("a");
        Request omitted = request.build();
        Request set = request.overlap(0.25).build();

        assertThat(Request.fromJson(omitted.toJson()).overlapIsSet()).isFalse();
        assertThat(Request.fromJson(set.toJson()).overlapIsSet()).isTrue();
        // The first release stored the same work for both, and its jobs must still be recognised.
        assertThat(RequestField.work(set.toJson())).isEqualTo(RequestField.work(omitted.toJson()));
    }

    @Test
    void theDefaultIdIsTheHashOfTheCanonicalJsonWithoutRetry() {
        // printf '%s' '{"input":"s3://bucket/é.wav","metadata":{"a":1e+21,"b":0.5},"shifts":2}' | sha256sum
        String typed =
                "{ \"shifts\": 2.0, \"retry\": 3, \"metadata\": {\"b\": 0.50, \"a\": 1E21}, \"input\": \"s3://bucket/\\u00e9.wav\" }";
        assertThat(parseValid(typed.getBytes(UTF_8)).id())
                .isEqualTo("aba394ee5b1a8fadd01cbddfb68d3a1aa9eb398bfd40d50d5bfe001d96f6f377");
    }

    @Test
    void aBatchChangesNeitherTheIdNorTheWork() {
        Request alone = Request.of("s3://bucket/a").build();
        Request inBatch = Request.of("s3://bucket/a").batch("spring").build();

        assertThat(inBatch.id()).isEqualTo(alone.id());
        assertThat(RequestField.work(inBatch.toJson())).isEqualTo(RequestField.work(alone.toJson()));
        assertThat(Request.fromJson(inBatch.toJson()).batch()).isEqualTo("spring");
    }

    /** The work is stored, so its form must never change. */
    @Test
    void renditionsHaveOneStoredFormHoweverTheyAreSpelled() {
        Request typed = parseValid(
                "{\"input\": \"s3://bucket/a\", \"niStems\": 1, \"renditions\": [\"FLAC\", {\"bitrate\": \"96\", \"format\": \"opus\"}]}"
                        .getBytes(UTF_8));

        assertThat(typed.renditions())
                .containsExactly(
                        Rendition.of(AudioFormat.FLAC),
                        Rendition.of(AudioFormat.OPUS).withBitrate(96));
        assertThat(RequestField.work(typed.toJson()))
                .hasToString(
                        "{\"input\":\"s3://bucket/a\",\"renditions\":[{\"format\":\"flac\",\"bitDepth\":16},{\"format\":\"opus\",\"bitDepth\":16,\"bitrate\":96}],\"niStems\":true}");
    }

    static Stream<byte[]> equivalentMessages() {
        String cloudEvent =
                "{\"specversion\": \"1.0\", \"id\": \"not the job's\", \"type\": \"t\", \"source\": \"s\", ";
        Stream<byte[]> encodings = Stream.of("UTF-8", "UTF-16LE", "UTF-16BE", "UTF-32LE", "UTF-32BE")
                .flatMap(name -> Stream.of(CLEAN, "\uFEFF" + CLEAN).map(text -> text.getBytes(Charset.forName(name))));
        return Stream.concat(
                encodings,
                Stream.of(
                                " " + CLEAN.replace("\n", "\r\n") + "\r\n",
                                CLEAN.replace("\"wav\"", "\" WAV\"")
                                        .replace(": 2", ": \"2\"")
                                        .replace("true", "\"True\""),
                                CLEAN.replace(": 2", ": 2.0").replace("[\"vocals\"]", "\"vocals\", \"model\": null,"),
                                cloudEvent + "\"data\": " + CLEAN + "}",
                                cloudEvent + "\"data_base64\": \""
                                        + Base64.getEncoder().encodeToString(CLEAN.getBytes(UTF_8)) + "\"}")
                        .map(text -> text.getBytes(UTF_8)));
    }

    @ParameterizedTest
    @MethodSource("equivalentMessages")
    void encodingSpellingAndEnvelopeDoNotChangeARequest(byte[] message) {
        assertThat(parseValid(message))
                .isEqualTo(Request.of("s3://bucket/04 音楽 100% #1+.wav")
                        .id("é")
                        .shifts(2)
                        .sumToMix(true)
                        .stems("vocals")
                        .build());
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            "shfts": 2                         | unknown field 'shfts'; the nearest known one is 'shifts'
            "bit_depth": 24                    | nearest known one is 'bitDepth'
            "shifts": 1.5                      | shifts must be a whole number
            "shifts": 1e99                     | shifts must be a whole number
            "shifts": -1                       | shifts must be 0 or more
            "overlap": 1                       | overlap must be at least 0 and below 1
            "overlap": "0,5"                   | overlap must be a number
            "format": "ogg"                    | format must be one of [wav, flac, mp3, opus, m4a]
            "format": "flac", "bitDepth": 32   | flac cannot hold float
            "format": "mp3", "bitDepth": 24    | mp3 has no bitDepth
            "format": "mp3", "bitrate": 320000 | kbit/s
            "model": "../x"                    | not the path or URL
            "tracks": []                       | tracks is empty
            "tracks": [0, 1, 2]                | one track or two different ones
            "tracks": [1, "1"]                 | one track or two different ones
            "tracks": -1                       | counted from 0
            "tracks": ["left"]                 | tracks must be a number
            "stems": []                        | stems is empty
            "output": "/tmp/x"                 | output: '/tmp/x' does not have the form
            "metadata": [1]                    | metadata must be a JSON object
            "renditions": [{"bitrate": 96}]    | renditions, entry 1: format is missing
            "renditions": ["mp3", "ogg"]       | renditions, entry 2: format must be one of
            "renditions": {"format": "mp3", "bitrat": 96} | nearest known one is 'bitrate'
            "renditions": [1,2,3,4,5,6,7,8,9]  | at most 8 entries
            "niStems": true, "stems": "vocals" | exactly four stems
            "batch": " "                       | batch must have 1 to 128
            "retry": -1                        | retry must be 0 or more
            "asset": " "                       | asset must have 1 to 128
            "mixes": {"g": {"vocals": 13}}     | must be from -60 to 12 dB
            "mixes": {"g": {"vocals": true}}   | must be a number
            "mixes": {"g": {}}                 | 1 to 64 sources
            "mixes": {"../g": {"bass": 1}}     | no full stop or slash
            "mixes": {"g": {"a": 1}, "G": {"a": 2}} | twice
            "mixes": {"g": {"a": 1}}, "stems": [], "niStems": true | mixes alone
            """)
    void anInvalidRequestKeepsItsIdAndNamesTheCause(String fields, String cause) {
        ParsedRequest.Invalid invalid =
                parseInvalid(("{\"id\": \"job\", \"input\": \"s3://bucket/key\", " + fields + "}").getBytes(UTF_8));
        assertThat(invalid.problem()).contains(cause);
        assertThat(invalid.id()).isEqualTo("job");
    }

    static Stream<Map.Entry<String, String>> unreadable() {
        return Map.of(
                "",
                "empty",
                "[]",
                "must be a JSON object",
                "{\"input\": ",
                "not valid JSON at line 1",
                "{\"shifts\": 1, \"shifts\": 2}",
                "Duplicate field 'shifts'",
                "{} {}",
                "more than one JSON value",
                "{\"id\": \"a\\nb\", \"input\": \"s3://bucket/key\"}",
                "control character",
                "{\"id\": \"" + "x".repeat(129) + "\", \"input\": \"s3://bucket/key\"}",
                "1 to 128 characters",
                "{\"metadata\": " + "[".repeat(5000),
                "32 levels",
                " ".repeat(70_000),
                "over the limit of 65536",
                "{\"input\": \"s3://bucket/é\"}",
                "not valid UTF-8 at byte 23")
                .entrySet()
                .stream();
    }

    @ParameterizedTest(name = "{index}")
    @MethodSource("unreadable")
    void anUnreadableRequestHasNoIdAndNamesTheCause(Map.Entry<String, String> example) {
        ParsedRequest.Invalid invalid = parseInvalid(example.getKey().getBytes(ISO_8859_1));
        assertThat(invalid.problem()).contains(example.getValue());
        assertThat(invalid.id()).isNull();
    }

    @Test
    void metadataStaysUntouchedUpToItsLimit() {
        String metadata = "{\"z\":1.10,\"big\":123456789012345678901234567890,\"a\":[null,\"😀\"]}";
        assertThat(Json.bytes(
                        parseValid(("{\"input\":\"s3://bucket/k\",\"metadata\":" + metadata + "}").getBytes(UTF_8))
                                .metadata()))
                .asString(UTF_8)
                .isEqualTo(metadata);
        assertThatThrownBy(() -> Request.of("s3://bucket/k")
                        .metadata(Map.of("k", "x".repeat(16_384)))
                        .build())
                .hasMessageContaining("over the limit of 16384");
    }

    @Test
    void workIsTheSameWhateverTheRetryMetadataOrSpelling() {
        Request.Builder request = Request.of("s3://bucket/k").stems("Vocals", "bass");
        ObjectNode work = RequestField.work(request.build().toJson());
        assertThat(work).hasToString("{\"input\":\"s3://bucket/k\",\"stems\":[\"bass\",\"vocals\"]}");
        assertThat(RequestField.work(request.stems("bass", "vocals")
                        .shifts(1)
                        .retry(2)
                        .metadata(Map.of("a", 1))
                        .build()
                        .toJson()))
                .isEqualTo(work);
        assertThat(RequestField.work(request.seed(1).build().toJson())).isNotEqualTo(work);
    }

    @Property(tries = 200, seed = "3")
    void aRequestSurvivesTheRoundTripAndMeetsItsSchema(
            @ForAll @StringLength(max = 40) String text,
            @ForAll @IntRange(max = 99) int number,
            @ForAll long seed,
            @ForAll @DoubleRange(max = 0.99) double overlap,
            @ForAll AudioFormat format,
            @ForAll Arithmetic precision,
            @ForAll boolean flag) {
        String name = "x" + text.replaceAll("[\\p{Cc}/\\\\:\\p{Z}]", "") + "x";
        Request request = Request.of("s3://bucket/" + name)
                .id(name)
                .retry(number)
                .output("s3://bucket/" + name)
                .model(name)
                .stems(name)
                .shifts(number)
                .seed(seed)
                .overlap(overlap)
                .segment(overlap + 1)
                .format(format)
                .sampleRate(8000 + number)
                .precision(precision)
                .sumToMix(flag)
                .inputVersion("v" + number)
                .metadata(Map.of(text, text))
                .build();
        byte[] message = Json.bytes(request.toJson());
        assertThat(parseValid(message)).isEqualTo(request);
        EventTest.schema("request").validate(new JSONObject(new String(message, UTF_8)));
    }

    @Test
    void theSchemaHasTheFieldsAndDefaultsOfTheTable() throws IOException {
        JsonNode schema = Json.MAPPER
                .readTree(Request.class.getResourceAsStream("request.schema.json"))
                .get("properties");

        assertThat(schema.fieldNames()).toIterable().containsExactlyInAnyOrderElementsOf(RequestField.names());
        for (RequestField<?> field : RequestField.all()) {
            JsonNode expected = Json.MAPPER.valueToTree(field.defaultValue());
            boolean isPlain = expected.isValueNode()
                    && !expected.isNull()
                    && !field.name().equals("overlap");
            assertThat(schema.get(field.name()).path("default").asText().replaceFirst("\\.0$", ""))
                    .as("the default of %s", field.name())
                    .isEqualTo(isPlain ? expected.asText().replaceFirst("\\.0$", "") : "");
        }
    }

    @Test
    void mixesAloneAreOtherWorkThanMixesWithStems() {
        Request.Builder builder = Request.of("s3://bucket/key")
                .asset("0071")
                .mix("guide", Map.of("Vocals", -12, "drums", Double.NEGATIVE_INFINITY));
        Request withStems = builder.build();
        Request alone = builder.stems().build();

        assertThat(alone.mixes())
                .isEqualTo(Map.of("guide", Map.of("vocals", -12.0, "drums", Double.NEGATIVE_INFINITY)));
        assertThat(RequestField.work(alone.toJson()).get("stems")).isEmpty();
        assertThat(RequestField.work(withStems.toJson()).has("stems")).isFalse();
        assertThat(ParsedRequest.read(Json.bytes(alone.toJson()), MessageReader.DEFAULT))
                .isEqualTo(new ParsedRequest.Valid(alone));
        assertThat(builder.asset("71").build().id()).isNotEqualTo(alone.id());
        EventTest.schema("request").validate(new JSONObject(alone.toJson().toString()));
    }

    @Test
    void addedFieldsCannotHideAnUnknownFieldOrAComponent() {
        for (String name : List.of("unknown", "shifts")) {
            assertThatThrownBy(() -> RequestParser.addedFields(
                            Json.MAPPER.createObjectNode().put(name, 2)))
                    .hasMessageContaining("'" + name + "'");
        }
    }

    @Property(tries = 200, seed = "4")
    void everyIdBecomesADistinctSafeKeySegment(@ForAll @StringLength(min = 1, max = 128) String id) {
        assertThat(SafeNames.segment(id)).matches("[\\w%-][\\w.%~-]{0,179}").isNotEqualTo(SafeNames.segment(id + "."));
    }

    /** Any bytes can be answered with a valid failed event. */
    @MethodSource("equivalentMessages")
    @FuzzTest(maxDuration = "40s")
    void readingNeverThrows(byte[] message) {
        ParsedRequest parsed = ParsedRequest.read(message, MessageReader.DEFAULT);
        String problem = parsed instanceof ParsedRequest.Invalid invalid ? invalid.problem() : "none";
        Event failed = new Event.Failed(
                requireNonNullElse(parsed.id(), "rejected"),
                parsed.retry(),
                parsed.input(),
                parsed.metadata(),
                new Event.Problem(ErrorCode.INVALID_REQUEST, problem, false),
                null);
        assertThat(EventRecords.read(Json.bytes(Json.MAPPER.valueToTree(failed))))
                .isPresent();

        assertThat(MessageReader.DEFAULT.readObject(Json.bytes(parsed.work())).size())
                .isEqualTo(parsed.work().size());
    }

    private static Request parseValid(byte[] message) {
        ParsedRequest parsed = ParsedRequest.read(message, MessageReader.DEFAULT);
        assertThat(parsed).isInstanceOf(ParsedRequest.Valid.class);
        return ((ParsedRequest.Valid) parsed).request();
    }

    private static ParsedRequest.Invalid parseInvalid(byte[] message) {
        return (ParsedRequest.Invalid) ParsedRequest.read(message, MessageReader.DEFAULT);
    }
}
