package io.stemfleet.audio.analysis;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class StemShareTest {
    private static final int RATE = 100;

    /** Each number is the level of one second, in dBFS. */
    @ParameterizedTest
    @CsvSource({
        "-20 -20 -20 -20, -26 -26 -26 -26, 1",
        "-20 -20 -20 -20, -34.9 -35.1 -20 -90, 0.5",
        "-55 -55 -55 -55, -59.9 -60.1 -61 -70, 0.25"
    })
    void bothFollowTheirDefinitions(String input, String stem, double activeFraction) {
        StemShare share = StemShare.of(meter(stem, RATE), meter(input, 2 * RATE));

        assertThat(share.shareDb()).isCloseTo(10 * Math.log10(energy(stem) / energy(input)), within(1e-4));
        assertThat(share.activeFraction()).isEqualTo(activeFraction);
    }

    @Test
    void silenceHasNoShare() {
        assertThat(StemShare.of(meter("-Infinity", RATE), meter("-20", RATE))).isEqualTo(new StemShare(null, 0));
        assertThat(StemShare.of(meter("-20", RATE), meter("-Infinity", RATE)).shareDb())
                .isNull();
    }

    private static double energy(String levels) {
        return Stream.of(levels.split(" "))
                .mapToDouble(level -> Math.pow(10, Double.parseDouble(level) / 10))
                .sum();
    }

    /** The samples arrive in blocks that do not end where the seconds do. */
    private static LevelMeter meter(String levels, int rate) {
        List<Double> decibels =
                Stream.of(levels.split(" ")).map(Double::valueOf).toList();
        float[] samples = new float[decibels.size() * rate * 2];
        for (int index = 0; index < samples.length; index++) {
            samples[index] = (float) Math.pow(10, decibels.get(index / (2 * rate)) / 20);
        }
        LevelMeter meter = new LevelMeter(rate, 2);
        for (int from = 0; from < samples.length; from += 270) {
            meter.add(Arrays.copyOfRange(samples, from, from + 270), Math.min(270, samples.length - from));
        }
        return meter;
    }
}
