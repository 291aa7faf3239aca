package io.stemfleet.protocol.internal;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import io.stemfleet.common.Json;
import io.stemfleet.common.SafeNames;
import io.stemfleet.protocol.Arithmetic;
import io.stemfleet.protocol.AudioFormat;
import io.stemfleet.protocol.Rendition;
import io.stemfleet.protocol.Request;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import org.erdtman.jcs.JsonCanonicalizer;

/** Converts a request to and from JSON. */
public final class RequestJson {
    public static final List<String> FIELDS = List.of(
            "input",
            "inputVersion",
            "id",
            "retry",
            "output",
            "start",
            "duration",
            "model",
            "stems",
            "shifts",
            "overlap",
            "segment",
            "seed",
            "format",
            "bitDepth",
            "bitrate",
            "sampleRate",
            "sumToMix",
            "precision",
            "loudness",
            "waveform",
            "metadata",
            "tracks",
            "renditions",
            "niStems",
            "batch");

    public static final double DEMUCS_OVERLAP = 0.25;

    /** The fields that do not change the work that a request asks for. */
    static final List<String> NON_WORK_FIELDS = List.of("id", "retry", "metadata", "batch");

    private static final ObjectNode DEFAULTS = Json.MAPPER.valueToTree(
            read(Json.MAPPER.createObjectNode().put("input", "s3://any/thing").put("id", "any")));

    private RequestJson() {}

    public static Request read(ObjectNode json) {
        MessageFields fields = new MessageFields(json);
        fields.requireOnly(FIELDS);
        return new Request(
                fields.location("input")
                        .orElseThrow(
                                () -> new IllegalArgumentException("input is missing; it must be s3://bucket/key")),
                fields.trimmedText("inputVersion").orElse(null),
                id(json),
                fields.integer("retry").orElse(0),
                fields.location("output").orElse(null),
                fields.decimal("start").orElse(0.0),
                fields.decimal("duration").orElse(null),
                fields.trimmedText("model").orElse(null),
                fields.names("stems").orElse(List.of()),
                fields.integer("shifts").orElse(1),
                fields.decimal("overlap").orElse(DEMUCS_OVERLAP),
                fields.decimal("segment").orElse(null),
                fields.longInteger("seed").orElse(0L),
                fields.choice("format", AudioFormat.values()).orElse(AudioFormat.WAV),
                fields.integer("bitDepth").orElse(16),
                fields.integer("bitrate").orElse(null),
                fields.integer("sampleRate").orElse(null),
                fields.flag("sumToMix").orElse(false),
                fields.choice("precision", Arithmetic.values()).orElse(null),
                fields.flag("loudness").orElse(false),
                fields.flag("waveform").orElse(false),
                fields.object("metadata").orElseGet(Json.MAPPER::createObjectNode),
                fields.integers("tracks").orElse(List.of()),
                fields.decimal("overlap").isPresent(),
                renditions(fields.list("renditions")),
                fields.flag("niStems").orElse(false),
                fields.trimmedText("batch").orElse(null));
    }

    /** Reads each rendition from an object, or from just the name of a format. */
    public static List<Rendition> renditions(List<JsonNode> entries) {
        MessageChecks.requireRenditionCount(entries.size());
        List<Rendition> renditions = new ArrayList<>();
        for (JsonNode entry : entries) {
            try {
                renditions.add(rendition(new MessageFields(
                        entry instanceof ObjectNode object
                                ? object
                                : Json.MAPPER.createObjectNode().set("format", entry))));
            } catch (IllegalArgumentException e) {
                throw new IllegalArgumentException(
                        "renditions, entry %d: %s".formatted(renditions.size() + 1, e.getMessage()), e);
            }
        }
        return renditions;
    }

    private static Rendition rendition(MessageFields fields) {
        fields.requireOnly(List.of("format", "bitDepth", "bitrate", "sampleRate"));
        return new Rendition(
                fields.choice("format", AudioFormat.values())
                        .orElseThrow(() -> new IllegalArgumentException("format is missing")),
                fields.integer("bitDepth").orElse(16),
                fields.integer("bitrate").orElse(null),
                fields.integer("sampleRate").orElse(null));
    }

    /** Omits fields that have their default value, so that a worker older than a field still accepts the request. */
    public static ObjectNode write(Request request) {
        ObjectNode json = withoutDefaults(request);
        return request.overlapIsSet() ? json.put("overlap", request.overlap()) : json;
    }

    private static ObjectNode withoutDefaults(Request request) {
        ObjectNode json = Json.MAPPER.valueToTree(request);
        FIELDS.stream()
                .filter(name -> !name.equals("input")
                        && !name.equals("id")
                        && json.get(name).equals(DEFAULTS.get(name)))
                .forEach(json::remove);
        return json;
    }

    /**
     * Returns the fields that decide whether two requests ask for the same work. This is stored, so its form must not
     * change.
     */
    public static ObjectNode work(Request request) {
        ObjectNode work = withoutDefaults(request).remove(NON_WORK_FIELDS);
        if (!request.stems().isEmpty()) {
            work.set(
                    "stems",
                    Json.MAPPER.valueToTree(request.stems().stream()
                            .map(stem -> stem.toLowerCase(Locale.ROOT))
                            .distinct()
                            .sorted()
                            .toList()));
        }
        return work;
    }

    /**
     * Returns the request's id. If it has none, the id is the SHA-256 of the canonical JSON (RFC 8785) of the request
     * as it was sent, without its retry and its batch.
     */
    static String id(ObjectNode json) {
        return new MessageFields(json).text("id").orElseGet(() -> {
            try {
                return SafeNames.sha256(new JsonCanonicalizer(json.deepCopy()
                                .without(List.of("retry", "batch"))
                                .toString())
                        .getEncodedString());
            } catch (IOException e) {
                throw new IllegalArgumentException(
                        "the request has no canonical form (" + e.getMessage() + "), so it needs an id", e);
            }
        });
    }
}
