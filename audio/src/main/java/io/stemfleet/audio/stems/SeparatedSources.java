package io.stemfleet.audio.stems;

import static java.util.Objects.requireNonNull;

import io.stemfleet.audio.analysis.LevelMeter;
import io.stemfleet.audio.samples.SampleFile;
import io.stemfleet.models.separation.Stem;
import java.util.Map;
import java.util.Optional;

/** The sources at the model's rate, by index. Their levels are measured as they are written, which saves a pass. */
record SeparatedSources(Map<Integer, SampleFile> files, Map<Integer, LevelMeter> meters, double deviceSeconds) {

    /** Returns the stem if a source's file already is that stem, or empty if it must still be mixed or resampled. */
    Optional<StemMixer.MixedStem> readyStem(Stem stem, int sampleRate) {
        return stem.plainSource().stream()
                .mapToObj(source -> new StemMixer.MixedStem(
                        stem, requireNonNull(files.get(source)), requireNonNull(meters.get(source))))
                .filter(mixed -> mixed.samples().sampleRate() == sampleRate)
                .findAny();
    }
}
