package io.stemfleet.protocol.internal;

import static io.stemfleet.protocol.internal.FieldType.BOOLEAN;
import static io.stemfleet.protocol.internal.FieldType.DECIMAL;
import static io.stemfleet.protocol.internal.FieldType.GAINS_BY_MIX;
import static io.stemfleet.protocol.internal.FieldType.INTEGER;
import static io.stemfleet.protocol.internal.FieldType.INTEGERS;
import static io.stemfleet.protocol.internal.FieldType.LIST;
import static io.stemfleet.protocol.internal.FieldType.LONG;
import static io.stemfleet.protocol.internal.FieldType.NAME;
import static io.stemfleet.protocol.internal.FieldType.NAMES;
import static io.stemfleet.protocol.internal.FieldType.OBJECT;
import static io.stemfleet.protocol.internal.FieldType.TEXT;
import static io.stemfleet.protocol.internal.RequestField.PartOf.ID_ONLY;
import static io.stemfleet.protocol.internal.RequestField.PartOf.NEITHER;
import static io.stemfleet.protocol.internal.RequestField.PartOf.WORK_AND_ID;
import static java.util.Objects.requireNonNull;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.JsonNodeFactory;
import com.fasterxml.jackson.databind.node.ObjectNode;
import io.stemfleet.common.Json;
import io.stemfleet.common.SafeNames;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.function.Predicate;
import org.erdtman.jcs.JsonCanonicalizer;
import org.jspecify.annotations.Nullable;

/**
 * The table of a request's fields. Parsing, the derived id, the comparison of work and the flags of {@code submit} all follow from it.
 *
 * @param defaultValue null if a request without the field leaves the choice to the worker
 * @param flag empty if {@code submit} takes the field in another way
 */
public record RequestField<T>(
        String name, FieldType<T> type, @Nullable T defaultValue, PartOf partOf, Optional<Flag> flag) {
    /** Whether two requests that differ in a field ask for different work, and whether they get different derived ids. */
    enum PartOf {
        WORK_AND_ID,
        ID_ONLY,
        NEITHER
    }

    /** A flag's help, and the name of its value there. A boolean flag has no value. */
    public record Flag(String valueName, String help) {}

    public static final double DEMUCS_OVERLAP = 0.25;

    private static final List<RequestField<?>> TABLE = new ArrayList<>();

    // spotless:off
    public static final RequestField<String> INPUT = add("input", TEXT, null, WORK_AND_ID, Optional.empty());
    public static final RequestField<String> INPUT_VERSION = add("inputVersion", NAME, null, WORK_AND_ID,
            flag("VERSION", "A version id or ETag that pins the input."));
    public static final RequestField<String> ID = add("id", TEXT, null, ID_ONLY,
            flag("ID", "The idempotency key. Default: a hash of the request."));
    public static final RequestField<Integer> RETRY = add("retry", INTEGER, 0, NEITHER,
            flag("N", "Run a failed or cancelled job again."));
    public static final RequestField<String> OUTPUT = add("output", TEXT, null, WORK_AND_ID,
            flag("URI", "s3://bucket/prefix/ for the stems and manifest."));
    public static final RequestField<Double> START = add("start", DECIMAL, 0.0, WORK_AND_ID,
            flag("SECONDS", "Where in the input to begin. Default: 0."));
    public static final RequestField<Double> DURATION = add("duration", DECIMAL, null, WORK_AND_ID,
            flag("SECONDS", "How much to separate. Default: all."));
    public static final RequestField<String> MODEL = add("model", NAME, null, WORK_AND_ID,
            flag("MODEL", "Default: the worker's."));
    public static final RequestField<List<String>> STEMS = add("stems", NAMES, List.of(), WORK_AND_ID,
            flag("STEM", "Only these, such as vocals, no_vocals or minus_vocals."));
    public static final RequestField<Integer> SHIFTS = add("shifts", INTEGER, 1, WORK_AND_ID,
            flag("N", "Shifted passes to average. Default: 1."));
    public static final RequestField<Double> OVERLAP = add("overlap", DECIMAL, DEMUCS_OVERLAP, WORK_AND_ID,
            flag("PART", "Default: the model's own, which is 0.25 for Demucs."));
    public static final RequestField<Double> SEGMENT = add("segment", DECIMAL, null, WORK_AND_ID,
            flag("SECONDS", "A shorter segment than the model's."));
    public static final RequestField<Long> SEED = add("seed", LONG, 0L, WORK_AND_ID,
            flag("N", "Decides the shifts. Default: 0."));
    public static final RequestField<String> FORMAT = add("format", NAME, "wav", WORK_AND_ID,
            flag("FORMAT", "wav (the default), flac, mp3, opus or m4a."));
    public static final RequestField<Integer> BIT_DEPTH = add("bitDepth", INTEGER, 16, WORK_AND_ID,
            flag("BITS", "16 (the default), 24 or 32 (float)."));
    public static final RequestField<Integer> BITRATE = add("bitrate", INTEGER, null, WORK_AND_ID,
            flag("KBITS", "Default: the nearest to 320."));
    public static final RequestField<Integer> SAMPLE_RATE = add("sampleRate", INTEGER, null, WORK_AND_ID,
            flag("HZ", "Default: the input's."));
    public static final RequestField<Boolean> SUM_TO_MIX = add("sumToMix", BOOLEAN, false, WORK_AND_ID,
            flag("", "Make the sources add up to the mix."));
    public static final RequestField<String> PRECISION = add("precision", NAME, null, WORK_AND_ID,
            flag("TYPE", "fp32, bf16, fp16, int8 or auto. Default: the worker's."));
    public static final RequestField<Boolean> LOUDNESS = add("loudness", BOOLEAN, false, WORK_AND_ID,
            flag("", "Measure each stem after EBU R 128."));
    public static final RequestField<Boolean> WAVEFORM = add("waveform", BOOLEAN, false, WORK_AND_ID,
            flag("", "Store each stem's peaks as JSON, for web players."));
    public static final RequestField<ObjectNode> METADATA = add("metadata", OBJECT, JsonNodeFactory.instance.objectNode(), ID_ONLY,
            flag("JSON", "An object that every event returns."));
    public static final RequestField<List<Integer>> TRACKS = add("tracks", INTEGERS, List.of(), WORK_AND_ID,
            flag("N", "The audio track to take, from 0, or two mono ones as left and right."));
    public static final RequestField<List<JsonNode>> RENDITIONS = add("renditions", LIST, List.of(), WORK_AND_ID, Optional.empty());
    public static final RequestField<Boolean> NI_STEMS = add("niStems", BOOLEAN, false, WORK_AND_ID, Optional.empty());
    public static final RequestField<String> BATCH = add("batch", NAME, null, NEITHER,
            flag("NAME", "A name under which status, cancel and retry find the jobs."));
    public static final RequestField<String> ASSET = add("asset", NAME, null, WORK_AND_ID,
            flag("KEY", "Your own key for the recording. Every event returns it."));
    public static final RequestField<Map<String, Map<String, Object>>> MIXES = add("mixes", GAINS_BY_MIX, Map.of(), WORK_AND_ID, Optional.empty());
    // spotless:on

    public static List<RequestField<?>> all() {
        return List.copyOf(TABLE);
    }

    public static List<String> names() {
        return TABLE.stream().map(RequestField::name).toList();
    }

    /** Returns the value that a message gives, if it does. A value of the wrong type is an {@link IllegalArgumentException}. */
    public Optional<T> find(JsonNode message) {
        return Optional.ofNullable(message.get(name))
                .filter(value -> !value.isNull())
                .map(value -> type.reader().apply(name, value));
    }

    /** As {@link #find}, for a field that has a default. */
    public T get(JsonNode message) {
        return find(message).orElseGet(() -> requireNonNull(defaultValue));
    }

    /** Removes the fields that have their default value from a request in its written form. */
    public static ObjectNode withoutDefaults(ObjectNode request) {
        return request.remove(namesWhere(field -> field.isDefault(request.path(field.name))));
    }

    /** Returns the fields of a request in its written form that decide whether two ask for the same work. This is stored, so its form must not change. */
    public static ObjectNode work(ObjectNode request) {
        ObjectNode work = withoutDefaults(onlyWork(request));
        STEMS.find(work)
                .ifPresent(stems -> work.set(
                        STEMS.name,
                        Json.MAPPER.valueToTree(stems.stream()
                                .map(stem -> stem.toLowerCase(Locale.ROOT))
                                .distinct()
                                .sorted()
                                .toList())));
        // An empty list asks for the mixes alone, and so is not the default.
        return hasNoStems(request) ? work.set(STEMS.name, work.arrayNode()) : work;
    }

    /** Tells whether a message asks for its mixes and nothing else. */
    public static boolean hasNoStems(JsonNode message) {
        return message.path(STEMS.name).isArray() && message.path(STEMS.name).isEmpty();
    }

    public static ObjectNode onlyWork(ObjectNode message) {
        return message.deepCopy().remove(namesWhere(field -> field.partOf != WORK_AND_ID));
    }

    /** Returns a message's id. If it has none, that is the SHA-256 of its canonical JSON (RFC 8785), as it was sent. */
    public static String id(ObjectNode message) {
        return ID.find(message).orElseGet(() -> {
            try {
                String json = message.deepCopy()
                        .remove(namesWhere(field -> field.partOf == NEITHER))
                        .toString();
                return SafeNames.sha256(new JsonCanonicalizer(json).getEncodedString());
            } catch (IOException e) {
                throw new IllegalArgumentException(
                        "the request has no canonical form (" + e.getMessage() + "), so it needs an id", e);
            }
        });
    }

    private boolean isDefault(JsonNode value) {
        return value.isNull()
                || value.isMissingNode()
                || (defaultValue != null && value.equals(Json.MAPPER.valueToTree(defaultValue)));
    }

    private static List<String> namesWhere(Predicate<RequestField<?>> test) {
        return TABLE.stream().filter(test).map(RequestField::name).toList();
    }

    private static Optional<Flag> flag(String valueName, String help) {
        return Optional.of(new Flag(valueName, help));
    }

    private static <T> RequestField<T> add(
            String name, FieldType<T> type, @Nullable T defaultValue, PartOf partOf, Optional<Flag> flag) {
        RequestField<T> field = new RequestField<>(name, type, defaultValue, partOf, flag);
        TABLE.add(field);
        return field;
    }
}
