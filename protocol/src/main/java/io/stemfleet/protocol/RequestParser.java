package io.stemfleet.protocol;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import io.stemfleet.common.Checks;
import io.stemfleet.common.Json;
import io.stemfleet.common.Text;
import io.stemfleet.protocol.internal.MessageChecks;
import io.stemfleet.protocol.internal.RequestField;
import java.lang.reflect.RecordComponent;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;

/** Turns a request's JSON into the components of a {@link Request}. A new field needs no change here. */
final class RequestParser {
    private static final List<String> COMPONENTS = Stream.of(Request.class.getRecordComponents())
            .map(RecordComponent::getName)
            .toList();

    private RequestParser() {}

    static Request parse(ObjectNode json) {
        MessageChecks.requireOnly(json, RequestField.names());
        return new Request(
                location(RequestField.INPUT, json)
                        .orElseThrow(
                                () -> new IllegalArgumentException("input is missing; it must be s3://bucket/key")),
                RequestField.INPUT_VERSION.find(json).orElse(null),
                RequestField.id(json),
                RequestField.RETRY.get(json),
                location(RequestField.OUTPUT, json).orElse(null),
                RequestField.START.get(json),
                RequestField.DURATION.find(json).orElse(null),
                RequestField.MODEL.find(json).orElse(null),
                RequestField.STEMS.get(json),
                RequestField.SHIFTS.get(json),
                RequestField.OVERLAP.get(json),
                RequestField.SEGMENT.find(json).orElse(null),
                RequestField.SEED.get(json),
                choice(RequestField.FORMAT, RequestField.FORMAT.get(json), AudioFormat.values()),
                RequestField.BIT_DEPTH.get(json),
                RequestField.BITRATE.find(json).orElse(null),
                RequestField.SAMPLE_RATE.find(json).orElse(null),
                RequestField.SUM_TO_MIX.get(json),
                RequestField.PRECISION
                        .find(json)
                        .map(text -> choice(RequestField.PRECISION, text, Arithmetic.values()))
                        .orElse(null),
                RequestField.LOUDNESS.get(json),
                RequestField.WAVEFORM.get(json),
                RequestField.METADATA.get(json),
                RequestField.TRACKS.get(json),
                RequestField.OVERLAP.find(json).isPresent(),
                renditions(RequestField.RENDITIONS.get(json)),
                RequestField.NI_STEMS.get(json),
                RequestField.BATCH.find(json).orElse(null),
                json.deepCopy()
                        .remove(COMPONENTS.stream()
                                .filter(name -> !isEmptyStems(json, name))
                                .toList()));
    }

    /** Returns the fields that are not components in their written form, which has one spelling for each value and no defaults. */
    static ObjectNode addedFields(ObjectNode given) {
        List<RequestField<?>> later = RequestField.all().stream()
                .filter(field -> !COMPONENTS.contains(field.name()))
                .toList();
        given.fieldNames()
                .forEachRemaining(name -> Checks.require(
                        isEmptyStems(given, name)
                                || later.stream().anyMatch(field -> field.name().equals(name)),
                        "addedFields cannot hold %s",
                        Text.quote(name)));
        ObjectNode written = Json.MAPPER.createObjectNode();
        later.forEach(field ->
                field.find(given).ifPresent(value -> written.set(field.name(), Json.MAPPER.valueToTree(value))));
        RequestField.withoutDefaults(written);
        if (RequestField.hasNoStems(given)) {
            Checks.require(
                    written.has(RequestField.MIXES.name()),
                    "stems is empty; leave it out to get all, or ask for mixes");
            written.putArray(RequestField.STEMS.name());
        }
        return written;
    }

    /** An empty component {@code stems} means all of them, so the list that asks for none travels among the added fields. */
    private static boolean isEmptyStems(ObjectNode json, String name) {
        return name.equals(RequestField.STEMS.name()) && RequestField.hasNoStems(json);
    }

    /** Reads each rendition from an object, or from just the name of a format. */
    private static List<Rendition> renditions(List<JsonNode> entries) {
        MessageChecks.requireRenditionCount(entries.size());
        List<Rendition> renditions = new ArrayList<>();
        for (JsonNode entry : entries) {
            try {
                renditions.add(rendition(
                        entry instanceof ObjectNode object
                                ? object
                                : Json.MAPPER.createObjectNode().set("format", entry)));
            } catch (IllegalArgumentException e) {
                throw new IllegalArgumentException(
                        "renditions, entry %d: %s".formatted(renditions.size() + 1, e.getMessage()), e);
            }
        }
        return renditions;
    }

    private static Rendition rendition(ObjectNode json) {
        MessageChecks.requireOnly(json, List.of("format", "bitDepth", "bitrate", "sampleRate"));
        String format =
                RequestField.FORMAT.find(json).orElseThrow(() -> new IllegalArgumentException("format is missing"));
        return new Rendition(
                choice(RequestField.FORMAT, format, AudioFormat.values()),
                RequestField.BIT_DEPTH.get(json),
                RequestField.BITRATE.find(json).orElse(null),
                RequestField.SAMPLE_RATE.find(json).orElse(null));
    }

    private static Optional<S3Location> location(RequestField<String> field, ObjectNode json) {
        Optional<String> uri = field.find(json);
        try {
            return uri.map(S3Location::parse);
        } catch (IllegalArgumentException e) {
            throw new IllegalArgumentException(field.name() + ": " + e.getMessage(), e);
        }
    }

    private static <E extends Enum<E>> E choice(RequestField<String> field, String text, E[] choices) {
        return Arrays.stream(choices)
                .filter(choice -> choice.name().equalsIgnoreCase(text))
                .findFirst()
                .orElseThrow(() -> new IllegalArgumentException("%s must be one of %s, not %s"
                        .formatted(field.name(), Arrays.toString(choices), Text.quote(text))));
    }
}
