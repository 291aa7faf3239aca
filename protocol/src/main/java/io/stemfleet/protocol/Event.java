package io.stemfleet.protocol;

import com.fasterxml.jackson.annotation.JsonAnyGetter;
import com.fasterxml.jackson.annotation.JsonAnySetter;
import com.fasterxml.jackson.annotation.JsonIgnoreProperties;
import com.fasterxml.jackson.annotation.JsonInclude;
import com.fasterxml.jackson.annotation.JsonProperty;
import com.fasterxml.jackson.annotation.JsonPropertyOrder;
import com.fasterxml.jackson.annotation.JsonSubTypes;
import com.fasterxml.jackson.annotation.JsonTypeInfo;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.NullNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import io.stemfleet.common.Checks;
import io.stemfleet.common.Text;
import io.stemfleet.protocol.internal.MessageChecks;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** A message that a fleet publishes about a job. docs/messages.md explains the fields. */
@JsonTypeInfo(use = JsonTypeInfo.Id.NAME, include = JsonTypeInfo.As.EXISTING_PROPERTY, property = "status")
@JsonSubTypes({
    @JsonSubTypes.Type(value = Event.Started.class, name = "started"),
    @JsonSubTypes.Type(value = Event.Progress.class, name = "progress"),
    @JsonSubTypes.Type(value = Event.Completed.class, name = "completed"),
    @JsonSubTypes.Type(value = Event.Failed.class, name = "failed"),
    @JsonSubTypes.Type(value = Event.Cancelled.class, name = "cancelled")
})
@JsonPropertyOrder({"schemaVersion", "id", "retry", "status", "input", "metadata"})
public sealed interface Event {
    /** Returns the job's id. */
    String id();

    /** Returns the request's {@code retry}, which together with the id identifies one run of the job. */
    int retry();

    /** Returns the request's input as it was written, or null if it had none that could be read. */
    @Nullable
    String input();

    /** Returns the request's metadata. */
    ObjectNode metadata();

    /** Returns the fields that later releases add, so that those need no new constructor. In JSON they stand beside the others. */
    default Map<String, JsonNode> addedFields() {
        return Map.of();
    }

    /** Returns the request's {@code asset}, or null if it had none. */
    default @Nullable String asset() {
        return addedFields().getOrDefault("asset", NullNode.instance).textValue();
    }

    /** Returns the tenant to whom the job belongs, or null if it has none. */
    default @Nullable String tenant() {
        return addedFields().getOrDefault("tenant", NullNode.instance).textValue();
    }

    /** Returns the version of the event's schema. Added fields do not change it. */
    @JsonProperty
    default int schemaVersion() {
        return 1;
    }

    /** Returns the kind of event, such as {@code completed}. It is also the last word of the CloudEvents type. */
    @JsonProperty
    default String status() {
        return getClass().getSimpleName().toLowerCase(Locale.ROOT);
    }

    /** The result of a run. Each id and retry has exactly one outcome, which may be published more than once. */
    sealed interface Outcome extends Event {}

    /** A worker has begun the job. This event is published again when another worker takes over. */
    @JsonIgnoreProperties(
            value = {"schemaVersion", "status"},
            allowGetters = true)
    record Started(
            String id,
            int retry,
            String input,
            ObjectNode metadata,
            @JsonAnyGetter @JsonAnySetter Map<String, JsonNode> addedFields)
            implements Event {
        /** Creates an event with no added fields. */
        public Started(String id, int retry, String input, ObjectNode metadata) {
            this(id, retry, input, metadata, Map.of());
        }

        /** Validates the fields. */
        public Started {
            MessageChecks.requireEvent(id, retry);
            addedFields = MessageChecks.sorted(addedFields);
        }
    }

    /** The fraction of the job that is done, from 0 to 1. Between one {@link Started} and the next, it never falls. */
    @JsonIgnoreProperties(
            value = {"schemaVersion", "status"},
            allowGetters = true)
    record Progress(
            String id,
            int retry,
            String input,
            ObjectNode metadata,
            double fraction,
            @JsonAnyGetter @JsonAnySetter Map<String, JsonNode> addedFields)
            implements Event {
        /** Creates an event with no added fields. */
        public Progress(String id, int retry, String input, ObjectNode metadata, double fraction) {
            this(id, retry, input, metadata, fraction, Map.of());
        }

        /** Validates the fields. */
        public Progress {
            MessageChecks.requireEvent(id, retry);
            addedFields = MessageChecks.sorted(addedFields);
            Checks.require(fraction >= 0 && fraction <= 1, "fraction must be from 0 to 1, not %s", fraction);
        }
    }

    /** The job succeeded, and all its stems are stored. This event is also the content of {@code manifest.json}. */
    @JsonIgnoreProperties(
            value = {"schemaVersion", "status"},
            allowGetters = true)
    record Completed(
            String id,
            int retry,
            String input,
            ObjectNode metadata,
            S3Location output,
            List<StemFile> stems,
            double start,
            long frames,
            int sampleRate,
            int channels,
            double gainDb,
            String inputSha256,
            String model,
            String modelSha256,
            int shifts,
            double overlap,
            double segment,
            long seed,
            List<List<Integer>> shiftOffsets,
            AudioFormat format,
            @Nullable Integer bitDepth,
            @Nullable Integer bitrate,
            boolean sumToMix,
            String device,
            Arithmetic precision,
            String workerVersion,
            Map<String, Long> timings,
            @JsonInclude(JsonInclude.Include.NON_EMPTY) List<Warning> warnings,

            @JsonInclude(JsonInclude.Include.NON_NULL) @Nullable
            NiStemsFile niStems,

            @JsonAnyGetter @JsonAnySetter Map<String, JsonNode> addedFields)
            implements Outcome {
        /** Validates the fields. */
        public Completed {
            MessageChecks.requireEvent(id, retry);
            stems = List.copyOf(stems);
            Checks.require(!stems.isEmpty(), "a completed job has at least one stem");
            Checks.require(
                    frames > 0 && sampleRate > 0 && channels > 0, "frames, sampleRate and channels must be above 0");
            Checks.require(gainDb <= 0 && Double.isFinite(gainDb), "gainDb must be 0 or less, not %s", gainDb);
            MessageChecks.requireSha256("inputSha256", inputSha256);
            MessageChecks.requireSha256("modelSha256", modelSha256);
            warnings = warnings == null ? List.of() : List.copyOf(warnings); // JSON leaves an empty list out
            addedFields = MessageChecks.sorted(addedFields);
        }

        /** Creates an event with no added fields. */
        public Completed(
                String id,
                int retry,
                String input,
                ObjectNode metadata,
                S3Location output,
                List<StemFile> stems,
                double start,
                long frames,
                int sampleRate,
                int channels,
                double gainDb,
                String inputSha256,
                String model,
                String modelSha256,
                int shifts,
                double overlap,
                double segment,
                long seed,
                List<List<Integer>> shiftOffsets,
                AudioFormat format,
                @Nullable Integer bitDepth,
                @Nullable Integer bitrate,
                boolean sumToMix,
                String device,
                Arithmetic precision,
                String workerVersion,
                Map<String, Long> timings,
                List<Warning> warnings,
                @Nullable NiStemsFile niStems) {
            this(
                    id,
                    retry,
                    input,
                    metadata,
                    output,
                    stems,
                    start,
                    frames,
                    sampleRate,
                    channels,
                    gainDb,
                    inputSha256,
                    model,
                    modelSha256,
                    shifts,
                    overlap,
                    segment,
                    seed,
                    shiftOffsets,
                    format,
                    bitDepth,
                    bitrate,
                    sumToMix,
                    device,
                    precision,
                    workerVersion,
                    timings,
                    warnings,
                    niStems,
                    Map.of());
        }

        /** Creates an event with no warnings and no NI Stems file. */
        public Completed(
                String id,
                int retry,
                String input,
                ObjectNode metadata,
                S3Location output,
                List<StemFile> stems,
                double start,
                long frames,
                int sampleRate,
                int channels,
                double gainDb,
                String inputSha256,
                String model,
                String modelSha256,
                int shifts,
                double overlap,
                double segment,
                long seed,
                List<List<Integer>> shiftOffsets,
                AudioFormat format,
                @Nullable Integer bitDepth,
                @Nullable Integer bitrate,
                boolean sumToMix,
                String device,
                Arithmetic precision,
                String workerVersion,
                Map<String, Long> timings) {
            this(
                    id,
                    retry,
                    input,
                    metadata,
                    output,
                    stems,
                    start,
                    frames,
                    sampleRate,
                    channels,
                    gainDb,
                    inputSha256,
                    model,
                    modelSha256,
                    shifts,
                    overlap,
                    segment,
                    seed,
                    shiftOffsets,
                    format,
                    bitDepth,
                    bitrate,
                    sumToMix,
                    device,
                    precision,
                    workerVersion,
                    timings,
                    List.of(),
                    null);
        }
    }

    /**
     * The run failed, and the fleet will make no further attempt at it.
     *
     * @param requestedId the id in the request, if the fleet rejected the request under a generated id
     */
    @JsonIgnoreProperties(
            value = {"schemaVersion", "status"},
            allowGetters = true)
    record Failed(
            String id,
            int retry,
            @Nullable String input,
            ObjectNode metadata,
            Problem error,

            @JsonInclude(JsonInclude.Include.NON_NULL) @Nullable
            String requestedId,

            @JsonAnyGetter @JsonAnySetter Map<String, JsonNode> addedFields)
            implements Outcome {
        /** Creates an event with no added fields. */
        public Failed(
                String id,
                int retry,
                @Nullable String input,
                ObjectNode metadata,
                Problem error,
                @Nullable String requestedId) {
            this(id, retry, input, metadata, error, requestedId, Map.of());
        }

        /** Validates the fields. */
        public Failed {
            MessageChecks.requireEvent(id, retry);
            addedFields = MessageChecks.sorted(addedFields);
        }
    }

    /** The run was cancelled before it finished. */
    @JsonIgnoreProperties(
            value = {"schemaVersion", "status"},
            allowGetters = true)
    record Cancelled(
            String id,
            int retry,
            String input,
            ObjectNode metadata,
            @JsonAnyGetter @JsonAnySetter Map<String, JsonNode> addedFields)
            implements Outcome {
        /** Creates an event with no added fields. */
        public Cancelled(String id, int retry, String input, ObjectNode metadata) {
            this(id, retry, input, metadata, Map.of());
        }

        /** Validates the fields. */
        public Cancelled {
            MessageChecks.requireEvent(id, retry);
            addedFields = MessageChecks.sorted(addedFields);
        }
    }

    /**
     * One stem's file. Its levels are in dBFS, measured after the gain was applied, and are null for silence.
     *
     * @param loudness null unless the request asked for it
     * @param waveform the location of the stem's waveform peaks, or null unless the request asked for them
     * @param renditions the stem in the further encodings that the request asked for, in the order of the request
     * @param shareDb its energy relative to the input's, before the gain. Null if either is silent, or an earlier release made the stem
     * @param activeFraction the share of the track's seconds in which it is above -60 dBFS and within 15 dB of the input. Null if an earlier release made the stem
     */
    record StemFile(
            String name,
            S3Location uri,
            long bytes,
            String sha256,
            @Nullable Double peakDb,
            @Nullable Double rmsDb,

            @JsonInclude(JsonInclude.Include.NON_NULL) @Nullable
            Loudness loudness,

            @JsonInclude(JsonInclude.Include.NON_NULL) @Nullable
            S3Location waveform,

            @JsonInclude(JsonInclude.Include.NON_EMPTY) List<RenditionFile> renditions,
            @Nullable Double shareDb,
            @Nullable Double activeFraction) {
        /** Validates the fields. */
        public StemFile {
            Checks.require(bytes > 0, "the stem %s has no bytes", Text.quote(name));
            MessageChecks.requireSha256("sha256", sha256);
            renditions = renditions == null ? List.of() : List.copyOf(renditions); // JSON leaves an empty list out
        }

        /** Creates a stem whose share of the input is not known. */
        public StemFile(
                String name,
                S3Location uri,
                long bytes,
                String sha256,
                @Nullable Double peakDb,
                @Nullable Double rmsDb,
                @Nullable Loudness loudness,
                @Nullable S3Location waveform,
                List<RenditionFile> renditions) {
            this(name, uri, bytes, sha256, peakDb, rmsDb, loudness, waveform, renditions, null, null);
        }

        /** Creates a stem without renditions. */
        public StemFile(
                String name,
                S3Location uri,
                long bytes,
                String sha256,
                @Nullable Double peakDb,
                @Nullable Double rmsDb,
                @Nullable Loudness loudness,
                @Nullable S3Location waveform) {
            this(name, uri, bytes, sha256, peakDb, rmsDb, loudness, waveform, List.of());
        }
    }

    /**
     * A stem in a further encoding. It has the same gain and the same start as the stem's main file.
     *
     * @param bitDepth null for a lossy format
     * @param bitrate null for a lossless format
     * @param frames its length, at its own sample rate
     */
    record RenditionFile(
            AudioFormat format,
            @Nullable Integer bitDepth,
            @Nullable Integer bitrate,
            int sampleRate,
            long frames,
            S3Location uri,
            long bytes,
            String sha256) {}

    /** A {@code .stem.mp4} file for DJ software, which holds the mix and the four stems. */
    record NiStemsFile(S3Location uri, long bytes, String sha256) {}

    /**
     * A stem's loudness as EBU R 128 defines it, measured after the gain and before any lossy codec.
     *
     * @param integratedLufs null if no 400 ms block of the stem is above -70 LUFS
     * @param truePeakDb null for silence
     */
    record Loudness(
            @Nullable Double integratedLufs,
            double rangeLu,
            @Nullable Double truePeakDb) {}

    /** Something that was repaired in a job's input, or left out of it. Later releases may add codes. */
    record Warning(String code, String message) {}

    /**
     * Why a job failed.
     *
     * @param retryable whether a higher {@code retry} may help
     */
    record Problem(ErrorCode code, String message, boolean retryable) {
        /** Validates the fields. */
        public Problem {
            Checks.require(!message.isBlank(), "an error needs a message");
        }
    }
}
