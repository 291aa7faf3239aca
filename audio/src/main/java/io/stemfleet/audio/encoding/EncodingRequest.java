package io.stemfleet.audio.encoding;

import static java.util.Objects.requireNonNullElse;

import io.stemfleet.audio.JobFailure;
import io.stemfleet.protocol.AudioFormat;
import io.stemfleet.protocol.ErrorCode;
import io.stemfleet.protocol.Rendition;
import io.stemfleet.protocol.Request;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * The encoding that a user asked for. An omitted sample rate or bitrate becomes the nearest one that the format
 * supports. The switches over the format have no default, so that the compiler reports each one that lacks a new
 * format.
 *
 * @param preferredBitrate the bitrate to come nearest to if {@code bitrate} is null
 */
public record EncodingRequest(
        AudioFormat format,
        int bitDepth,
        @Nullable Integer bitrate,
        @Nullable Integer sampleRate,
        int mp3Preset,
        int preferredBitrate) {
    public static final int DEFAULT_MP3_PRESET = 5;

    private static final int DEFAULT_BITRATE = 320;
    private static final int MAX_CHANNELS = 8;
    private static final List<Integer> MP3_RATES =
            List.of(8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000);
    private static final List<Integer> AAC_RATES =
            List.of(8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000, 64000, 88200, 96000);
    private static final List<Integer> MPEG1_BITRATES =
            List.of(32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320);
    private static final List<Integer> MPEG2_BITRATES =
            List.of(8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160);

    public EncodingRequest(
            AudioFormat format, int bitDepth, @Nullable Integer bitrate, @Nullable Integer sampleRate, int mp3Preset) {
        this(format, bitDepth, bitrate, sampleRate, mp3Preset, DEFAULT_BITRATE);
    }

    /** Asks for the supported bitrate that is nearest to the given one. */
    public EncodingRequest withBitrateNear(int kilobitsPerSecond) {
        return new EncodingRequest(format, bitDepth, null, sampleRate, mp3Preset, kilobitsPerSecond);
    }

    public static EncodingRequest of(Request request, int mp3Preset) {
        return new EncodingRequest(
                request.format(), request.bitDepth(), request.bitrate(), request.sampleRate(), mp3Preset);
    }

    public static EncodingRequest of(Rendition rendition, int mp3Preset) {
        return new EncodingRequest(
                rendition.format(), rendition.bitDepth(), rendition.bitrate(), rendition.sampleRate(), mp3Preset);
    }

    /** Throws if the request or one of its renditions asks for an encoding that no input could have. */
    public static void requirePossible(Request request) {
        of(request, DEFAULT_MP3_PRESET).requirePossible();
        request.renditions()
                .forEach(rendition -> of(rendition, DEFAULT_MP3_PRESET).requirePossible());
    }

    /** The bitrates depend on the input, so this tries every rate. The error is that for the usual one. */
    private void requirePossible() {
        for (int rate : AAC_RATES) {
            try {
                resolve(rate, MAX_CHANNELS);
                return;
            } catch (JobFailure unsuitable) {
                // Another rate may suit.
            }
        }
        resolve(44_100, 2);
    }

    public Encoding resolve(int sourceRate, int channels) {
        List<Integer> rates = switch (format) {
            case WAV, FLAC -> List.of(requireNonNullElse(sampleRate, sourceRate));
            case MP3 -> MP3_RATES;
            case M4A -> AAC_RATES;
            case OPUS -> List.of(48000); // Opus decoders always output 48 kHz.
        };
        int rate = choose(rates, sampleRate, sourceRate, format + " cannot have a sampleRate of %d Hz; it has %s");
        if (format.isLossless()) {
            return new Encoding(format, rate, channels, bitDepth, null, mp3Preset);
        }
        String errorTemplate = "%s at %d Hz in %d channels cannot have a bitrate of %%d kbit/s; it has %%s"
                .formatted(format, rate, channels);
        return new Encoding(
                format,
                rate,
                channels,
                null,
                choose(bitrates(rate, channels), bitrate, preferredBitrate, errorTemplate),
                mp3Preset);
    }

    private List<Integer> bitrates(int rate, int channels) {
        return switch (format) {
            case WAV, FLAC -> throw new IllegalStateException(format + " is lossless and has no bitrate");
            case MP3 -> mp3Bitrates(rate);
            case OPUS ->
                IntStream.rangeClosed(6, Math.min(510, 256 * channels)).boxed().toList();
            // AAC holds at most 6 bits for each sample.
            case M4A ->
                IntStream.rangeClosed(8, 6 * rate * channels / 1000).boxed().toList();
        };
    }

    private static List<Integer> mp3Bitrates(int rate) {
        if (rate >= 32000) {
            return MPEG1_BITRATES;
        }
        return rate >= 16000 ? MPEG2_BITRATES : MPEG2_BITRATES.subList(0, 8);
    }

    /** Returns the requested value, or, if there is none, the supported value that is nearest to the preferred one. */
    private static int choose(
            List<Integer> supported, @Nullable Integer requested, int preferred, String errorTemplate) {
        if (requested != null && !supported.contains(requested)) {
            String choices = supported.size() > 20
                    ? supported.get(0) + " to " + supported.get(supported.size() - 1)
                    : supported.toString();
            throw new JobFailure(ErrorCode.INVALID_REQUEST, errorTemplate.formatted(requested, choices));
        }
        return requested != null
                ? requested
                : Collections.min(supported, Comparator.comparingInt(value -> Math.abs(value - preferred)));
    }
}
