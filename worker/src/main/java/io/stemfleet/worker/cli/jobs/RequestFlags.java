package io.stemfleet.worker.cli.jobs;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.databind.node.ObjectNode;
import io.stemfleet.common.Json;
import io.stemfleet.common.UsageException;
import io.stemfleet.protocol.internal.MessageReader;
import io.stemfleet.worker.cli.support.RenditionFlags;
import java.util.List;
import java.util.Optional;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/**
 * A flag for each field of a request. The values are written into the request's JSON, so flags and JSON get the same
 * validation.
 */
final class RequestFlags {
    @Option(names = "--id", paramLabel = "ID", description = "The idempotency key. Default: a hash of the request.")
    @Nullable
    String id;

    @Option(names = "--retry", paramLabel = "N", description = "Run a failed or cancelled job again.")
    @Nullable
    Integer retry;

    @Option(
            names = "--input-version",
            paramLabel = "VERSION",
            description = "A version id or ETag that pins the input.")
    @Nullable
    String inputVersion;

    @Option(names = "--output", paramLabel = "URI", description = "s3://bucket/prefix/ for the stems and manifest.")
    @Nullable
    String output;

    @Option(names = "--start", paramLabel = "SECONDS", description = "Where in the input to begin. Default: 0.")
    @Nullable
    Double start;

    @Option(names = "--duration", paramLabel = "SECONDS", description = "How much to separate. Default: all.")
    @Nullable
    Double duration;

    @Option(
            names = "--tracks",
            split = ",",
            paramLabel = "N",
            description = "The audio track to take, from 0, or two mono ones as left and right.")
    @Nullable
    List<Integer> tracks;

    @Option(
            names = {"-n", "--model"},
            paramLabel = "MODEL",
            description = "Default: the worker's.")
    @Nullable
    String model;

    @Option(
            names = "--stems",
            split = ",",
            paramLabel = "STEM",
            description = "Only these, such as vocals, no_vocals or minus_vocals.")
    @Nullable
    List<String> stems;

    @Option(names = "--shifts", paramLabel = "N", description = "Shifted passes to average. Default: 1.")
    @Nullable
    Integer shifts;

    @Option(names = "--seed", paramLabel = "N", description = "Decides the shifts. Default: 0.")
    @Nullable
    Long seed;

    @Option(
            names = "--overlap",
            paramLabel = "PART",
            description = "Default: the model's own, which is 0.25 for Demucs.")
    @Nullable
    Double overlap;

    @Option(names = "--segment", paramLabel = "SECONDS", description = "A shorter segment than the model's.")
    @Nullable
    Double segment;

    @Option(names = "--format", paramLabel = "FORMAT", description = "wav (the default), flac, mp3, opus or m4a.")
    @Nullable
    String format;

    @Option(names = "--bit-depth", paramLabel = "BITS", description = "16 (the default), 24 or 32 (float).")
    @Nullable
    Integer bitDepth;

    @Option(names = "--bitrate", paramLabel = "KBITS", description = "Default: the nearest to 320.")
    @Nullable
    Integer bitrate;

    @Option(names = "--sample-rate", paramLabel = "HZ", description = "Default: the source's.")
    @Nullable
    Integer sampleRate;

    @Option(names = "--sum-to-mix", description = "Make the sources add up to the mix.")
    @Nullable
    Boolean sumToMix;

    @Option(
            names = "--precision",
            paramLabel = "TYPE",
            description = "fp32, bf16, fp16, int8 or auto. Default: the worker's.")
    @Nullable
    String precision;

    @Option(names = "--loudness", description = "Measure each stem after EBU R 128.")
    @Nullable
    Boolean loudness;

    @Option(names = "--waveform", description = "Store each stem's peaks as JSON, for web players.")
    @Nullable
    Boolean waveform;

    @Option(names = "--metadata", paramLabel = "JSON", description = "An object that every event returns.")
    @Nullable
    String metadata;

    @Option(
            names = "--batch",
            paramLabel = "NAME",
            description = "A name under which status, cancel and retry find the jobs.")
    @Nullable
    String batch;

    @Mixin
    RenditionFlags moreFiles = new RenditionFlags();

    void applyTo(ObjectNode request) {
        BiConsumer<String, @Nullable Object> set = (field, value) ->
                Optional.ofNullable(value).ifPresent(given -> request.set(field, Json.MAPPER.valueToTree(given)));
        set.accept("id", id);
        set.accept("retry", retry);
        set.accept("inputVersion", inputVersion);
        set.accept("output", output);
        set.accept("start", start);
        set.accept("duration", duration);
        set.accept("tracks", tracks);
        set.accept("model", model);
        set.accept("stems", stems);
        set.accept("shifts", shifts);
        set.accept("seed", seed);
        set.accept("overlap", overlap);
        set.accept("segment", segment);
        set.accept("format", format);
        set.accept("bitDepth", bitDepth);
        set.accept("bitrate", bitrate);
        set.accept("sampleRate", sampleRate);
        set.accept("sumToMix", sumToMix);
        set.accept("precision", precision);
        set.accept("loudness", loudness);
        set.accept("waveform", waveform);
        set.accept("batch", batch);
        set.accept("renditions", moreFiles.renditions().isEmpty() ? null : moreFiles.renditions());
        set.accept("niStems", moreFiles.niStems() ? true : null);
        try {
            set.accept(
                    "metadata", metadata == null ? null : MessageReader.DEFAULT.readObject(metadata.getBytes(UTF_8)));
        } catch (IllegalArgumentException e) {
            throw new UsageException("--metadata: " + e.getMessage(), e);
        }
    }
}
