package io.stemfleet.protocol;

import com.fasterxml.jackson.annotation.JsonInclude;
import io.stemfleet.protocol.internal.MessageChecks;
import org.jspecify.annotations.Nullable;

/**
 * A further encoding of every stem of a job. Its fields mean what the request's fields of the same names mean, and have the
 * same defaults.
 *
 * @param bitrate in kbit/s, or null for the format's nearest to 320
 * @param sampleRate in Hz, or null for the format's nearest to the input's
 */
@JsonInclude(JsonInclude.Include.NON_NULL)
public record Rendition(
        AudioFormat format,
        int bitDepth,
        @Nullable Integer bitrate,
        @Nullable Integer sampleRate) {

    /** Throws an {@link IllegalArgumentException} if the fields do not suit the format. */
    public Rendition {
        MessageChecks.requireEncoding(format, bitDepth, bitrate, sampleRate);
    }

    /** Returns a rendition in a format, with the defaults of that format. */
    public static Rendition of(AudioFormat format) {
        return new Rendition(format, 16, null, null);
    }

    /** Sets the bit depth of a lossless format: 16, 24 or 32 (float). */
    public Rendition withBitDepth(int bits) {
        return new Rendition(format, bits, bitrate, sampleRate);
    }

    /** Sets the bitrate of a lossy format. */
    public Rendition withBitrate(int kilobitsPerSecond) {
        return new Rendition(format, bitDepth, kilobitsPerSecond, sampleRate);
    }

    /** Sets the sample rate. */
    public Rendition withSampleRate(int hertz) {
        return new Rendition(format, bitDepth, bitrate, hertz);
    }
}
