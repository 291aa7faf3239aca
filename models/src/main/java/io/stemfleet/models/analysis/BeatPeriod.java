package io.stemfleet.models.analysis;

import java.util.Arrays;
import java.util.Comparator;
import java.util.stream.IntStream;

/** Estimates the distance between beats, as the lag at which the onsets repeat best. Tempos near 120 are preferred. */
final class BeatPeriod {
    private static final double WINDOW_SECONDS = 8;
    private static final double LIKELIEST_TEMPO = 120;
    private static final double MAX_TEMPO = 320;

    private BeatPeriod() {}

    /** Returns the period in hops. */
    static int of(double[] onsets, double hopsPerSecond) {
        double[] repetition = meanAutocorrelation(onsets, (int) (WINDOW_SECONDS * hopsPerSecond));
        return IntStream.range(1, repetition.length)
                .filter(lag -> 60 * hopsPerSecond / lag < MAX_TEMPO)
                .boxed()
                .max(Comparator.comparingDouble(lag -> {
                    double octaves = Math.log(60 * hopsPerSecond / lag / LIKELIEST_TEMPO) / Math.log(2);
                    return Math.log1p(1e6 * Math.max(0, repetition[lag])) - octaves * octaves / 2;
                }))
                .orElseThrow();
    }

    /** Averages the normalized autocorrelations of a window around each hop. */
    private static double[] meanAutocorrelation(double[] onsets, int length) {
        double[] window = Fft.hann(length);
        int size = 4 * Integer.highestOneBit(length);
        double[] mean = new double[length];
        for (int centre = 0; centre < onsets.length; centre++) {
            double[][] frame = new double[2][size];
            for (int i = 0; i < length; i++) {
                frame[0][i] = window[i] * extended(onsets, centre - length / 2 + i, length / 2);
            }
            Fft.forward(frame);
            Arrays.setAll(frame[0], bin -> Fft.power(frame, bin));
            Arrays.fill(frame[1], 0);
            Fft.inverse(frame);
            for (int lag = 0; lag < length && frame[0][0] > 0; lag++) {
                mean[lag] += frame[0][lag] / frame[0][0] / onsets.length;
            }
        }
        return mean;
    }

    /** Beyond its ends, the signal fades to 0 over the given number of hops. */
    private static double extended(double[] onsets, int index, int fade) {
        int inside = Math.max(0, Math.min(onsets.length - 1, index));
        return onsets[inside] * (1 - (double) Math.abs(index - inside) / fade);
    }
}
