package io.stemfleet.protocol.internal;

import static io.stemfleet.common.Checks.require;
import static io.stemfleet.common.Checks.requireText;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import io.stemfleet.common.Json;
import io.stemfleet.common.Text;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Checks of the fields that several messages share. A failed check throws an {@link IllegalArgumentException}. */
public final class MessageChecks {
    public static final int MAX_ID_LENGTH = 128;
    public static final int MAX_METADATA_BYTES = 16 << 10;

    private static final int MAX_RENDITIONS = 8;
    private static final Pattern SHA256 = Pattern.compile("[0-9a-f]{64}");

    private MessageChecks() {}

    public static void requireJob(String id, int retry) {
        requireText("id", id, MAX_ID_LENGTH);
        requireEvent(id, retry);
    }

    /** The id's length is not limited here, because a rejection's id contains a topic's name and may exceed a job's. */
    public static void requireEvent(String id, int retry) {
        require(!id.isEmpty(), "id is missing");
        require(retry >= 0, "retry must be 0 or more, not %d", retry);
    }

    public static void requireBatch(String name) {
        requireText("batch", name, MAX_ID_LENGTH);
    }

    public static void requireAsset(String key) {
        requireText("asset", key, MAX_ID_LENGTH);
    }

    public static void requireRenditionCount(int count) {
        require(count <= MAX_RENDITIONS, "renditions may have at most %d entries, not %d", MAX_RENDITIONS, count);
    }

    /** Refuses unknown fields, so that a typo cannot silently change a result. */
    public static void requireOnly(ObjectNode message, List<String> known) {
        message.fieldNames().forEachRemaining(name -> {
            if (!known.contains(name)) {
                throw new IllegalArgumentException("unknown field %s; the nearest known one is '%s'"
                        .formatted(Text.quote(name), Text.nearest(name, known)));
            }
        });
    }

    public static void requireMetadata(ObjectNode metadata) {
        int bytes = Json.bytes(metadata).length;
        require(bytes <= MAX_METADATA_BYTES, "metadata has %d bytes, over the limit of %d", bytes, MAX_METADATA_BYTES);
    }

    public static void requireSha256(String name, String hash) {
        require(SHA256.matcher(hash).matches(), "%s must be 64 hexadecimal digits", name);
    }

    /** Returns an unmodifiable copy of an event's added fields. */
    public static Map<String, JsonNode> sorted(@Nullable Map<String, JsonNode> addedFields) {
        return addedFields == null ? Map.of() : Collections.unmodifiableMap(new TreeMap<>(addedFields));
    }
}
