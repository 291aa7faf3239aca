package io.stemfleet.protocol.internal;

import static io.stemfleet.common.Checks.require;
import static io.stemfleet.common.Checks.requireText;

import com.fasterxml.jackson.databind.node.ObjectNode;
import io.stemfleet.common.Json;
import io.stemfleet.protocol.AudioFormat;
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

    public static void requireRenditionCount(int count) {
        require(count <= MAX_RENDITIONS, "renditions may have at most %d entries, not %d", MAX_RENDITIONS, count);
    }

    /**
     * A producer may send the default bit depth and the default bitrate with any format. Any other value is refused if
     * the format does not use that field.
     */
    public static void requireEncoding(
            AudioFormat format, int bitDepth, @Nullable Integer bitrate, @Nullable Integer sampleRate) {
        require(bitDepth == 16 || bitDepth == 24 || bitDepth == 32, "bitDepth must be 16, 24 or 32, not %d", bitDepth);
        require(
                bitDepth != 32 || format != AudioFormat.FLAC,
                "flac cannot hold float samples; use bitDepth 16 or 24, or wav");
        require(bitDepth == 16 || format.isLossless(), "%s has no bitDepth; give it a bitrate", format);
        require(
                bitrate == null || (bitrate > 0 && bitrate <= 2000),
                "bitrate is in kbit/s, such as 320, not %s",
                String.valueOf(bitrate));
        require(
                bitrate == null || bitrate == 320 || !format.isLossless(),
                "%s has no bitrate; give it a bitDepth, or choose mp3, opus or m4a",
                format);
        require(
                sampleRate == null || (sampleRate >= 8000 && sampleRate <= 384_000),
                "sampleRate must be from 8000 to 384000 Hz, not %s",
                String.valueOf(sampleRate));
    }

    public static void requireMetadata(ObjectNode metadata) {
        int bytes = Json.bytes(metadata).length;
        require(bytes <= MAX_METADATA_BYTES, "metadata has %d bytes, over the limit of %d", bytes, MAX_METADATA_BYTES);
    }

    public static void requireSha256(String name, String hash) {
        require(SHA256.matcher(hash).matches(), "%s must be 64 hexadecimal digits", name);
    }
}
