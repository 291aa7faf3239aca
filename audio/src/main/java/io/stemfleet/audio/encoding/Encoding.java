package io.stemfleet.audio.encoding;

import static java.util.Objects.requireNonNull;

import io.stemfleet.protocol.AudioFormat;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * The encoding of stems, with every default resolved. {@link EncodingRequest#resolve} makes it.
 *
 * @param bitDepth the bits per sample of a lossless format, where 32 means float; otherwise null
 * @param bitrate the kbit/s of a lossy format; otherwise null
 * @param mp3Preset LAME's quality setting, from 0 (best) to 9 (fastest)
 */
public record Encoding(
        AudioFormat format,
        int sampleRate,
        int channels,
        @Nullable Integer bitDepth,
        @Nullable Integer bitrate,
        int mp3Preset) {
    public boolean isFloat() {
        return Objects.equals(bitDepth, 32);
    }

    /** Returns roughly the largest size of a file. A variable bitrate is given room for twice its average. */
    public long bytes(long frames) {
        return bitrate == null
                ? frames * channels * requireNonNull(bitDepth) / 8
                : 2 * frames * bitrate * 1000 / 8 / sampleRate;
    }

    public String contentType() {
        return switch (format) {
            case WAV -> "audio/wav";
            case FLAC -> "audio/flac";
            case MP3 -> "audio/mpeg";
            case OPUS -> "audio/ogg";
            case M4A -> "audio/mp4";
        };
    }
}
