package io.stemfleet.models.analysis;

import java.util.stream.IntStream;

/** Slaney's mel scale, which is linear up to 1 kHz and logarithmic above it. */
public final class MelScale {
    private static final double LINEAR_HERTZ = 1000;
    private static final double HERTZ_PER_MEL = 200.0 / 3;
    private static final double LOG_STEP = Math.log(6.4) / 27;

    private MelScale() {}

    /** Returns the corners of librosa's triangular filters, in bins. Filter {@code i} rises from corner {@code i} and ends two corners later. */
    public static double[] corners(int filters, int sampleRate, int fftSize) {
        double step = mels(sampleRate / 2.0) / (filters + 1);
        return IntStream.range(0, filters + 2)
                .mapToDouble(index -> hertz(index * step) * fftSize / sampleRate)
                .toArray();
    }

    private static double mels(double hertz) {
        return (Math.min(hertz, LINEAR_HERTZ) / HERTZ_PER_MEL) + Math.log(Math.max(1, hertz / LINEAR_HERTZ)) / LOG_STEP;
    }

    private static double hertz(double mels) {
        double aboveLinear = mels - LINEAR_HERTZ / HERTZ_PER_MEL;
        return aboveLinear < 0 ? mels * HERTZ_PER_MEL : LINEAR_HERTZ * Math.exp(LOG_STEP * aboveLinear);
    }
}
