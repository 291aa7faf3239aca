package io.stemfleet.audio.stems;

import static java.util.Objects.requireNonNull;

import io.stemfleet.audio.AudioLimits;
import io.stemfleet.audio.JobFailure;
import io.stemfleet.audio.Warnings;
import io.stemfleet.audio.analysis.LevelMeter;
import io.stemfleet.audio.decoding.DecodedInput;
import io.stemfleet.audio.decoding.Decoder;
import io.stemfleet.audio.decoding.DecodingOptions;
import io.stemfleet.audio.encoding.Encoding;
import io.stemfleet.audio.ffmpeg.Ffmpeg;
import io.stemfleet.audio.samples.Resampler;
import io.stemfleet.audio.samples.SampleFile;
import io.stemfleet.audio.scratch.ScratchSpace;
import io.stemfleet.audio.scratch.ScratchSpace.ScratchFolder;
import io.stemfleet.common.StopSignal;
import io.stemfleet.models.check.FastPathCheck;
import io.stemfleet.models.separation.Execution;
import io.stemfleet.models.separation.Model;
import io.stemfleet.models.separation.SourceSink;
import io.stemfleet.models.separation.StreamingSeparation;
import io.stemfleet.protocol.ErrorCode;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;

/**
 * Decodes, separates and encodes a track, in three passes over scratch files, so that the memory it needs does not grow
 * with the track's length.
 */
public final class StemPipeline {
    private final Ffmpeg ffmpeg;
    private final AudioLimits limits;

    private StemPipeline(Ffmpeg ffmpeg, AudioLimits limits) {
        this.ffmpeg = ffmpeg;
        this.limits = limits;
    }

    /** Creates a pipeline after checking that FFmpeg works, so that a broken FFmpeg is not reported as a bad input. */
    public static StemPipeline checked(Ffmpeg ffmpeg, AudioLimits limits, ScratchSpace space) {
        try (ScratchFolder trial = space.open()) {
            ffmpeg.requireWorking(trial.folder());
        }
        return new StemPipeline(ffmpeg, limits);
    }

    /** A track whose sources are on the scratch disk. It no longer needs its device. */
    public final class Separated {
        private final StemSpec spec;
        private final DecodedMix mix;
        private final SeparatedSources sources;
        private final StageObserver observer;

        private Separated(StemSpec spec, DecodedMix mix, SeparatedSources sources, StageObserver observer) {
            this.spec = spec;
            this.mix = mix;
            this.sources = sources;
            this.observer = observer;
        }

        public StemSpec spec() {
            return spec;
        }

        public double deviceSeconds() {
            return sources.deviceSeconds();
        }

        public EncodedStems encode() {
            return observer.stage(Stage.ENCODE, () -> new EncodingStage(ffmpeg, spec, mix, sources, observer).run());
        }
    }

    public EncodedStems make(Path input, StemSpec spec, ScratchFolder scratch, StageObserver observer) {
        return separate(input, spec, scratch, observer).encode();
    }

    public Separated separate(Path input, StemSpec spec, ScratchFolder scratch, StageObserver observer) {
        DecodedMix decoded = observer.stage(Stage.DECODE, () -> decode(input, spec, scratch, observer));
        SeparatedSources sources =
                observer.stage(Stage.SEPARATE, () -> runModel(decoded.atModelRate(), spec, observer));
        return new Separated(spec, decoded, sources, observer);
    }

    private DecodedMix decode(Path input, StemSpec spec, ScratchFolder scratch, StopSignal stop) {
        Model model = spec.plan().model();
        Warnings warnings = new Warnings();
        DecodingOptions options = new DecodingOptions(
                spec.tracks(),
                channels -> outputChannels(channels, model),
                limits.duration(),
                /* keepsEncoderDelay= */ false);
        DecodedInput decoded = new Decoder(ffmpeg, scratch, options, warnings, stop).decode(input);
        SampleFile mix = decoded.samples();
        List<Encoding> encodings = spec.output().resolve(mix.sampleRate(), mix.channels());
        spec.excerpt().cut(mix);

        long modelFrames = Resampler.frames(mix.frames(), mix.sampleRate(), model.sampleRate());
        requireWorkWithinLimit(spec.plan().workSeconds(modelFrames));
        scratch.reserve(separationBytes(spec, mix, modelFrames) + EncodingStage.scratchBytes(spec, mix, encodings));
        return new DecodedMix(
                decoded.tags(),
                warnings.toList(),
                encodings,
                mix,
                Resampler.resample(ffmpeg, mix, model.sampleRate(), modelFrames, stop));
    }

    private SeparatedSources runModel(SampleFile mix, StemSpec spec, StageObserver observer) {
        if (spec.plan().sources().isEmpty()) { // Mixes that change nothing
            return new SeparatedSources(Map.of(), Map.of(), 0);
        }
        Execution execution = FastPathCheck.execution(spec.plan(), spec.device(), spec.priority());
        Map<Integer, SampleFile> sources = new TreeMap<>();
        Map<Integer, LevelMeter> meters = new HashMap<>();
        Map<Integer, SampleFile.Writer> writers = new HashMap<>();
        try (SampleFile.Reader track = mix.reader()) {
            for (int source : spec.plan().sources()) {
                SampleFile file = mix.sibling("source" + source, mix.sampleRate());
                sources.put(source, file);
                meters.put(source, new LevelMeter(mix.sampleRate(), mix.channels()));
                writers.put(source, file.writer());
            }
            SourceSink sink = (source, samples, frames) -> {
                requireNonNull(meters.get(source)).add(samples, frames * mix.channels());
                requireNonNull(writers.get(source)).write(samples, frames);
            };
            StreamingSeparation.run(
                    spec.plan(), track, execution, requireNonNull(mix.file().getParent()), sink, fraction -> {
                        observer.check();
                        observer.separated(fraction);
                    });
        } finally {
            writers.values().forEach(SampleFile.Writer::close);
        }
        return new SeparatedSources(sources, meters, execution.time().seconds());
    }

    /** Mono stays mono and surround gives stereo, unless the model itself has another number of channels. */
    private int outputChannels(int channels, Model model) {
        int limit = limits.channels();
        if (channels > limit) {
            throw new JobFailure(
                    ErrorCode.LIMIT_EXCEEDED,
                    "the input has %d channels, over the limit of %d (%s)"
                            .formatted(channels, limit, "stemfleet.limits.channels"));
        }
        return channels == model.channels() ? model.channels() : Math.min(2, Math.min(channels, model.channels()));
    }

    private void requireWorkWithinLimit(double seconds) {
        long limit = limits.work().toSeconds();
        if (seconds > limit) {
            throw new JobFailure(
                    ErrorCode.LIMIT_EXCEEDED,
                    "the job would put %d s of audio through a network, over the limit of %d s (%s); ask for fewer shifts, less overlap or a longer segment"
                            .formatted((long) seconds, limit, "stemfleet.limits.work"));
        }
    }

    /** Estimates the scratch space for the mix at the model's rate, and for the sources. */
    private static long separationBytes(StemSpec spec, SampleFile mix, long modelFrames) {
        int copies = mix.sampleRate() == spec.plan().model().sampleRate() ? 0 : 1;
        return modelFrames
                * (spec.plan().sources().size() + spec.plan().scratchTracks() + copies)
                * mix.channels()
                * Float.BYTES;
    }
}
