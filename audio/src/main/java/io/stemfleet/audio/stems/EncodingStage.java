package io.stemfleet.audio.stems;

import static java.util.Objects.requireNonNull;

import io.stemfleet.audio.analysis.LevelMeter;
import io.stemfleet.audio.analysis.LoudnessMeter;
import io.stemfleet.audio.analysis.StemShare;
import io.stemfleet.audio.analysis.WaveformPeaks;
import io.stemfleet.audio.encoding.Encoder;
import io.stemfleet.audio.encoding.Encoding;
import io.stemfleet.audio.encoding.NiStemsWriter;
import io.stemfleet.audio.ffmpeg.Ffmpeg;
import io.stemfleet.audio.samples.Resampler;
import io.stemfleet.audio.samples.SampleFile;
import io.stemfleet.common.StopSignal;
import io.stemfleet.common.Threads;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.IntToLongFunction;
import java.util.function.ToLongFunction;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Makes a track's files from its sources: it mixes the stems at each sample rate, chooses one gain for them all, and encodes. */
final class EncodingStage {

    /** When stems are rescaled, full scale is this many times the highest peak. */
    private static final double HEADROOM = 1.01;

    private final Ffmpeg ffmpeg;
    private final StemSpec spec;
    private final DecodedMix mix;
    private final SeparatedSources sources;
    private final StopSignal stop;
    private final Map<Integer, SampleFile> mixByRate = new HashMap<>();
    private final Map<Integer, List<StemMixer.MixedStem>> stemsByRate = new HashMap<>();

    EncodingStage(Ffmpeg ffmpeg, StemSpec spec, DecodedMix mix, SeparatedSources sources, StopSignal stop) {
        this.ffmpeg = ffmpeg;
        this.spec = spec;
        this.mix = mix;
        this.sources = sources;
        this.stop = stop;
        mixByRate.put(mix.atModelRate().sampleRate(), mix.atModelRate());
    }

    /** Estimates the scratch space for this stage: the resampled copies, the mixed stems and the encoded files. */
    static long scratchBytes(StemSpec spec, SampleFile mix, List<Encoding> encodings) {
        IntToLongFunction framesAt = rate -> Resampler.frames(mix.frames(), mix.sampleRate(), rate);
        long mixedStems = spec.stems().stream()
                .filter(stem -> stem.plainSource().isEmpty())
                .count();
        long copies = spec.plan().sources().size() + 1L;
        long frames = sampleRates(spec, encodings).stream()
                .mapToLong(rate -> framesAt.applyAsLong(rate)
                        * (mixedStems + (rate == spec.plan().model().sampleRate() ? 0 : copies)))
                .sum();
        ToLongFunction<Encoding> fileBytes = encoding -> encoding.bytes(framesAt.applyAsLong(encoding.sampleRate()));
        return frames * mix.channels() * Float.BYTES
                + spec.stems().size() * encodings.stream().mapToLong(fileBytes).sum()
                + (spec.output().niStems()
                        ? (NiStemsWriter.STEM_COUNT + 1) * fileBytes.applyAsLong(NiStemsWriter.ENCODING)
                        : 0);
    }

    EncodedStems run() {
        sampleRates(spec, mix.encodings()).forEach(rate -> stemsByRate.put(rate, mixStems(rate)));
        double gain = gain();
        Optional<Path> niStems = spec.output().niStems()
                ? Optional.of(mix.samples().file().resolveSibling("all." + NiStemsWriter.EXTENSION))
                : Optional.empty();
        List<Integer> stemIndices =
                IntStream.range(0, spec.stems().size()).boxed().toList();

        // The NI Stems file takes as long as five others, so it is written beside them.
        List<Runnable> writers = new ArrayList<>();
        niStems.ifPresent(file -> writers.add(() -> writeNiStems(gain, file)));
        writers.add(() -> IntStream.range(0, mix.encodings().size())
                .forEach(encoding -> Threads.forEach(stemIndices, stem -> encode(stem, encoding, gain))));
        Threads.forEach(writers, Runnable::run);

        Encoding main = mix.encodings().get(0);
        LevelMeter input = LevelMeter.of(mix.samples(), stop);
        return new EncodedStems(
                Threads.map(stemIndices, stem -> describe(stem, gain, input)),
                main,
                mix.framesAt(main.sampleRate()),
                gain,
                niStems,
                mix.warnings());
    }

    private static List<Integer> sampleRates(StemSpec spec, List<Encoding> encodings) {
        return Stream.concat(
                        encodings.stream(),
                        spec.output().niStems() ? Stream.of(NiStemsWriter.ENCODING) : Stream.empty())
                .map(Encoding::sampleRate)
                .distinct()
                .toList();
    }

    private List<StemMixer.MixedStem> mixStems(int rate) {
        Map<Integer, SampleFile> resampled = Threads.map(
                        List.copyOf(sources.files().entrySet()),
                        source -> Map.entry(source.getKey(), resample(source.getValue(), rate)))
                .stream()
                .collect(Collectors.toMap(Map.Entry::getKey, Map.Entry::getValue));
        boolean needsMix = spec.stems().stream().anyMatch(stem -> stem.mixGain() != 0);
        SampleFile input = needsMix ? mixAt(rate) : mix.samples();
        return Threads.map(
                spec.stems(),
                stem -> sources.readyStem(stem, rate)
                        .orElseGet(() -> StemMixer.mix(
                                stem,
                                input,
                                resampled,
                                input.sibling("stem" + spec.stems().indexOf(stem) + "-" + rate, rate),
                                mix.framesAt(rate),
                                stop)));
    }

    /** Resampling changes the peaks, so the highest one at any rate counts. */
    private double gain() {
        double peak = stemsByRate.values().stream()
                .flatMap(List::stream)
                .mapToDouble(mixed -> mixed.meter().peak())
                .max()
                .orElseThrow();
        boolean canClip = spec.output().niStems() || !mix.encodings().stream().allMatch(Encoding::isFloat);
        return spec.rescale() && canClip ? 1 / Math.max(1, HEADROOM * peak) : 1;
    }

    private void encode(int stem, int encoding, double gain) {
        StemMixer.MixedStem mixed = mixed(stem, encoding);
        Map<String, String> tags = new HashMap<>(mix.tags());
        tags.computeIfPresent(
                "title", (name, title) -> title + " (" + mixed.stem().name() + ")");
        Encoder.encode(
                ffmpeg, mixed.samples(), gain, mix.encodings().get(encoding), tags, fileOf(stem, encoding), stop);
    }

    private void writeNiStems(double gain, Path file) {
        int rate = NiStemsWriter.ENCODING.sampleRate();
        List<NiStemsWriter.Track> stems = requireNonNull(stemsByRate.get(rate)).stream()
                .limit(NiStemsWriter.STEM_COUNT)
                .map(mixed -> new NiStemsWriter.Track(mixed.stem().name(), mixed.samples()))
                .toList();
        NiStemsWriter.write(ffmpeg, mixAt(rate), stems, gain, mix.tags(), file, stop);
    }

    private EncodedStems.EncodedStem describe(int stem, double gain, LevelMeter input) {
        StemMixer.MixedStem mixed = mixed(stem, 0);
        List<EncodedStems.EncodedRendition> renditions = IntStream.range(
                        1, mix.encodings().size())
                .mapToObj(index -> new EncodedStems.EncodedRendition(
                        fileOf(stem, index),
                        spec.output().extensionOfRendition(index - 1),
                        mix.encodings().get(index),
                        mix.framesAt(mix.encodings().get(index).sampleRate())))
                .toList();
        return new EncodedStems.EncodedStem(
                mixed.stem().name(),
                fileOf(stem, 0),
                renditions,
                decibels(gain * mixed.meter().peak()),
                decibels(gain * mixed.meter().rms()),
                StemShare.of(mixed.meter(), input),
                spec.output().loudness() ? LoudnessMeter.measure(ffmpeg, mixed.samples(), gain, stop) : null,
                spec.output().waveform() ? WaveformPeaks.of(mixed.samples(), gain, stop) : null);
    }

    private StemMixer.MixedStem mixed(int stem, int encoding) {
        return requireNonNull(stemsByRate.get(mix.encodings().get(encoding).sampleRate()))
                .get(stem);
    }

    private Path fileOf(int stem, int encoding) {
        return mix.samples()
                .file()
                .resolveSibling("stem%d.%d.%s"
                        .formatted(stem, encoding, mix.encodings().get(encoding).format()));
    }

    private SampleFile mixAt(int rate) {
        return mixByRate.computeIfAbsent(rate, missing -> resample(mix.samples(), rate));
    }

    private SampleFile resample(SampleFile samples, int rate) {
        return Resampler.resample(ffmpeg, samples, rate, mix.framesAt(rate), stop);
    }

    private static @Nullable Double decibels(double level) {
        return level == 0 ? null : 20 * Math.log10(level);
    }
}
