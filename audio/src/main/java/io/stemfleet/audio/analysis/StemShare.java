package io.stemfleet.audio.analysis;

import java.util.List;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * How much of the input a stem holds. It says nothing of the stem's quality.
 *
 * @param shareDb the stem's energy relative to the input's, or null if either is silent
 * @param activeFraction the share of the track's seconds in which the stem is above -60 dBFS and within 15 dB of the input
 */
public record StemShare(@Nullable Double shareDb, double activeFraction) {
    private static final double AUDIBLE_POWER = Math.pow(10, -60 / 10.0);
    private static final double PROMINENT_RATIO = Math.pow(10, -15 / 10.0);

    /** The two may have different sample rates. */
    public static StemShare of(LevelMeter stem, LevelMeter input) {
        List<Double> own = stem.powerOfEachSecond();
        List<Double> whole = input.powerOfEachSecond();
        int seconds = Math.min(own.size(), whole.size());
        long active = IntStream.range(0, seconds)
                .filter(second ->
                        own.get(second) > AUDIBLE_POWER && own.get(second) >= PROMINENT_RATIO * whole.get(second))
                .count();
        return new StemShare(
                stem.rms() == 0 || input.rms() == 0 ? null : 20 * Math.log10(stem.rms() / input.rms()),
                (double) active / seconds);
    }
}
