package io.stemfleet.protocol;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;

import com.fasterxml.jackson.annotation.JsonIgnore;
import com.fasterxml.jackson.databind.node.JsonNodeFactory;
import com.fasterxml.jackson.databind.node.ObjectNode;
import io.stemfleet.common.Checks;
import io.stemfleet.common.Json;
import io.stemfleet.common.Text;
import io.stemfleet.protocol.internal.MessageChecks;
import io.stemfleet.protocol.internal.Mixes;
import io.stemfleet.protocol.internal.RequestField;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * The message that asks for a job. Build it with {@link #of}; docs/messages.md explains the fields. A null field leaves
 * the choice to the worker.
 *
 * @param start where to start in the input, in seconds
 * @param duration how many seconds to separate, or null for the rest of the input
 * @param stems the names of the stems to make, or empty for all that the model has
 * @param tracks the input's audio tracks to take, or empty for its default one
 * @param renditions further encodings of every stem
 * @param niStems whether to write a {@code .stem.mp4} file for DJ software too
 * @param batch the name under which the job is counted and cancelled, or null
 * @param overlapIsSet false if the request leaves the overlap to the model. {@code overlap} is then 0.25, which is Demucs's
 * @param addedFields the fields that later releases add, so that those need no new constructor. Each has an accessor of its own
 */
public record Request(
        S3Location input,
        @Nullable String inputVersion,
        String id,
        int retry,
        @Nullable S3Location output,
        double start,
        @Nullable Double duration,
        @Nullable String model,
        List<String> stems,
        int shifts,
        double overlap,
        @Nullable Double segment,
        long seed,
        AudioFormat format,
        int bitDepth,
        @Nullable Integer bitrate,
        @Nullable Integer sampleRate,
        boolean sumToMix,
        @Nullable Arithmetic precision,
        boolean loudness,
        boolean waveform,
        ObjectNode metadata,
        List<Integer> tracks,
        @JsonIgnore boolean overlapIsSet,
        List<Rendition> renditions,
        boolean niStems,
        @Nullable String batch,
        @JsonIgnore ObjectNode addedFields) {

    /** This limit leaves room in an S3 key for the attempt and the stem's name. */
    private static final int MAX_OUTPUT_BYTES = 768;

    private static final int MAX_STEMS = 64;
    private static final int MAX_NAME_LENGTH = 128;
    private static final int MAX_VERSION_LENGTH = 1024;

    /** Throws an {@link IllegalArgumentException} for a request that no worker could run. */
    public Request {
        MessageChecks.requireJob(id, retry);
        Checks.require(
                !input.key().isEmpty() && !input.key().endsWith("/"),
                "input must name an object, not the folder %s",
                Text.quote(input.toString()));
        Checks.require(
                inputVersion == null || inputVersion.matches("[!-~]{1," + MAX_VERSION_LENGTH + "}"),
                "inputVersion must be a version id or ETag of 1 to %d ASCII characters",
                MAX_VERSION_LENGTH);
        output = output == null ? null : output.asPrefix();
        Checks.require(
                output == null || output.key().getBytes(UTF_8).length <= MAX_OUTPUT_BYTES,
                "output may have a prefix of at most %d bytes",
                MAX_OUTPUT_BYTES);
        Checks.require(start >= 0 && Double.isFinite(start), "start must be 0 seconds or more, not %s", start);
        Checks.require(
                duration == null || (duration > 0 && Double.isFinite(duration)),
                "duration must be above 0 seconds, not %s",
                String.valueOf(duration));
        if (model != null) {
            Checks.requireText("model", model, MAX_NAME_LENGTH);
            Checks.require(
                    !model.matches(".*[/\\\\:].*"), "model must be a name, not the path or URL %s", Text.quote(model));
        }
        stems = List.copyOf(stems);
        Checks.require(stems.size() <= MAX_STEMS, "stems may have at most %d names", MAX_STEMS);
        stems.forEach(stem -> Checks.requireText("a name in stems", stem, MAX_NAME_LENGTH));
        Checks.require(shifts >= 0, "shifts must be 0 or more, not %d", shifts);
        Checks.require(overlap >= 0 && overlap < 1, "overlap must be at least 0 and below 1, not %s", overlap);
        overlapIsSet |= overlap != RequestField.DEMUCS_OVERLAP;
        Checks.require(
                segment == null || (segment > 0 && Double.isFinite(segment)),
                "segment must be above 0 seconds, not %s",
                String.valueOf(segment));
        Rendition.requireEncoding(format, bitDepth, bitrate, sampleRate);
        MessageChecks.requireMetadata(metadata);
        metadata = metadata.deepCopy();
        tracks = List.copyOf(tracks);
        Checks.require(
                tracks.size() <= 2
                        && tracks.stream()
                                        .filter(track -> track >= 0)
                                        .distinct()
                                        .count()
                                == tracks.size(),
                "tracks must be one track or two different ones, counted from 0, not %s",
                Text.printable(tracks.toString(), 100));
        renditions = List.copyOf(renditions);
        MessageChecks.requireRenditionCount(renditions.size());
        Checks.require(
                !niStems
                        || stems.isEmpty()
                        || stems.stream()
                                        .map(stem -> stem.toLowerCase(Locale.ROOT))
                                        .distinct()
                                        .count()
                                == 4,
                "niStems needs exactly four stems, not %s",
                Text.printable(stems.toString(), 200));
        if (batch != null) {
            batch = Text.trim(batch);
            MessageChecks.requireBatch(batch);
        }
        addedFields = RequestParser.addedFields(requireNonNullElse(addedFields, Json.MAPPER.createObjectNode()));
        RequestField.ASSET.find(addedFields).ifPresent(MessageChecks::requireAsset);
        Checks.require(
                !RequestField.hasNoStems(addedFields) || (stems.isEmpty() && !niStems),
                "a request for the mixes alone can have no stems, and no niStems");
    }

    /** Creates a request with no added fields. */
    public Request(
            S3Location input,
            @Nullable String inputVersion,
            String id,
            int retry,
            @Nullable S3Location output,
            double start,
            @Nullable Double duration,
            @Nullable String model,
            List<String> stems,
            int shifts,
            double overlap,
            @Nullable Double segment,
            long seed,
            AudioFormat format,
            int bitDepth,
            @Nullable Integer bitrate,
            @Nullable Integer sampleRate,
            boolean sumToMix,
            @Nullable Arithmetic precision,
            boolean loudness,
            boolean waveform,
            ObjectNode metadata,
            List<Integer> tracks,
            boolean overlapIsSet,
            List<Rendition> renditions,
            boolean niStems,
            @Nullable String batch) {
        this(
                input,
                inputVersion,
                id,
                retry,
                output,
                start,
                duration,
                model,
                stems,
                shifts,
                overlap,
                segment,
                seed,
                format,
                bitDepth,
                bitrate,
                sampleRate,
                sumToMix,
                precision,
                loudness,
                waveform,
                metadata,
                tracks,
                overlapIsSet,
                renditions,
                niStems,
                batch,
                Json.MAPPER.createObjectNode());
    }

    /** Creates a request for the input's default audio track. An overlap of 0.25 stands for the model's own. */
    public Request(
            S3Location input,
            @Nullable String inputVersion,
            String id,
            int retry,
            @Nullable S3Location output,
            double start,
            @Nullable Double duration,
            @Nullable String model,
            List<String> stems,
            int shifts,
            double overlap,
            @Nullable Double segment,
            long seed,
            AudioFormat format,
            int bitDepth,
            @Nullable Integer bitrate,
            @Nullable Integer sampleRate,
            boolean sumToMix,
            @Nullable Arithmetic precision,
            boolean loudness,
            boolean waveform,
            ObjectNode metadata) {
        this(
                input,
                inputVersion,
                id,
                retry,
                output,
                start,
                duration,
                model,
                stems,
                shifts,
                overlap,
                segment,
                seed,
                format,
                bitDepth,
                bitrate,
                sampleRate,
                sumToMix,
                precision,
                loudness,
                waveform,
                metadata,
                List.of(),
                /* overlapIsSet= */ false,
                List.of(),
                /* niStems= */ false,
                null);
    }

    /** Returns the sender's own key for the recording, or null. */
    public @Nullable String asset() {
        return RequestField.ASSET.find(addedFields).orElse(null);
    }

    /** Returns the change in dB of each listed source, for each mix. A source that is off has negative infinity. */
    public Map<String, Map<String, Double>> mixes() {
        return Mixes.decibels(addedFields);
    }

    /** Starts a request for the object at {@code s3://bucket/key}. */
    public static Builder of(String input) {
        return new Builder().set("input", input);
    }

    /** Reads a request's message, and throws an {@link IllegalArgumentException} that names a wrong field. */
    public static Request fromJson(ObjectNode message) {
        return RequestParser.parse(message);
    }

    /** Returns the request's message. It omits default values, so that a worker older than a field still accepts it. */
    public ObjectNode toJson() {
        ObjectNode message = RequestField.withoutDefaults(Json.MAPPER.valueToTree(this));
        message.setAll(addedFields.deepCopy());
        return overlapIsSet ? message.set("overlap", Json.MAPPER.valueToTree(overlap)) : message;
    }

    /** Collects a request's fields. Each method sets the field of its name. */
    public static final class Builder {
        private final ObjectNode fields = JsonNodeFactory.instance.objectNode();

        private Builder() {}

        /** Pins the input to a version id or ETag. */
        public Builder inputVersion(String version) {
            return set("inputVersion", version);
        }

        /** Sets the job's id, which is its idempotency key. By default it is a hash of the other fields. */
        public Builder id(String id) {
            return set("id", id);
        }

        /** Runs a failed or cancelled job again. The number must be one that the job has not used before. */
        public Builder retry(int retry) {
            return set("retry", retry);
        }

        /** Sets the {@code s3://bucket/prefix/} of the manifest and stems. */
        public Builder output(String prefix) {
            return set("output", prefix);
        }

        /** Skips this many seconds at the start of the input. */
        public Builder start(double seconds) {
            return set("start", seconds);
        }

        /** Separates at most this many seconds, for example for a preview. */
        public Builder duration(double seconds) {
            return set("duration", seconds);
        }

        /** Chooses one of the input's audio tracks, or two mono ones as left and right. They count from 0. */
        public Builder tracks(int... numbers) {
            return set("tracks", numbers);
        }

        /** Names a model of the worker's repository or of the catalogue. */
        public Builder model(String name) {
            return set("model", name);
        }

        /** Chooses stems, such as {@code vocals} and {@code no_vocals}. */
        public Builder stems(String... names) {
            return set("stems", names);
        }

        /** Sets how many shifted passes are averaged; 0 is one unshifted pass. */
        public Builder shifts(int shifts) {
            return set("shifts", shifts);
        }

        /** Sets the fraction of each segment that overlaps the next one. By default it is the model's own. */
        public Builder overlap(double fraction) {
            return set("overlap", fraction);
        }

        /** Separates in segments of this length, instead of the model's longer ones. */
        public Builder segment(double seconds) {
            return set("segment", seconds);
        }

        /** Sets the seed from which the random offsets of the shifts are drawn. */
        public Builder seed(long seed) {
            return set("seed", seed);
        }

        /** Sets the stems' file format. */
        public Builder format(AudioFormat format) {
            return set("format", format);
        }

        /** Sets the bit depth of a lossless format: 16, 24 or 32 (float). */
        public Builder bitDepth(int bits) {
            return set("bitDepth", bits);
        }

        /** Sets the bitrate of a lossy format. */
        public Builder bitrate(int kilobitsPerSecond) {
            return set("bitrate", kilobitsPerSecond);
        }

        /** Sets the stems' sample rate, which by default is the input's. */
        public Builder sampleRate(int hertz) {
            return set("sampleRate", hertz);
        }

        /** Adds up to 8 further encodings of every stem, which are made from the same separation. */
        public Builder renditions(Rendition... renditions) {
            return set("renditions", renditions);
        }

        /** Asks for a {@code .stem.mp4} file for DJ software too. The job must have exactly four stems. */
        public Builder niStems(boolean niStems) {
            return set("niStems", niStems);
        }

        /** Puts the job in a batch, whose jobs can be counted and cancelled together. */
        public Builder batch(String name) {
            return set("batch", name);
        }

        /** Names the recording by the sender's own key, under which its jobs can be listed and taken down. */
        public Builder asset(String key) {
            return set("asset", key);
        }

        /**
         * Adds a mix: the input with each listed source changed by -60 to 12 dB. {@link Double#NEGATIVE_INFINITY} turns a source
         * off. To get the mixes alone, also call {@link #stems} with no names.
         */
        public Builder mix(String name, Map<String, ? extends Number> decibels) {
            ObjectNode gains = fields.withObjectProperty("mixes").putObject(name);
            decibels.forEach((source, gain) ->
                    gains.put(source, gain.doubleValue() == Double.NEGATIVE_INFINITY ? Mixes.OFF : gain.toString()));
            return this;
        }

        /** Makes the sources add up to the mix. */
        public Builder sumToMix(boolean sumToMix) {
            return set("sumToMix", sumToMix);
        }

        /** Sets the floating-point type in which the network computes. */
        public Builder precision(Arithmetic precision) {
            return set("precision", precision);
        }

        /** Asks for each stem's loudness, as EBU R 128 defines it. */
        public Builder loudness(boolean loudness) {
            return set("loudness", loudness);
        }

        /** Asks for each stem's peaks, as a JSON file for web players. */
        public Builder waveform(boolean waveform) {
            return set("waveform", waveform);
        }

        /** Attaches values that every event of the job repeats. Jackson must be able to serialise them. */
        public Builder metadata(Map<String, ?> metadata) {
            return set("metadata", metadata);
        }

        /** Checks the fields, and throws an {@link IllegalArgumentException} that names a wrong one. */
        public Request build() {
            return fromJson(fields);
        }

        private Builder set(String name, Object value) {
            fields.set(name, Json.MAPPER.valueToTree(value));
            return this;
        }
    }
}
