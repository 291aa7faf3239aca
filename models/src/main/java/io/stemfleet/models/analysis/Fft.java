package io.stemfleet.models.analysis;

import java.util.stream.IntStream;
import org.apache.commons.math3.transform.DftNormalization;
import org.apache.commons.math3.transform.FastFourierTransformer;
import org.apache.commons.math3.transform.TransformType;

/** The Fourier transform of complex numbers whose count is a power of two. A signal is its real parts and its imaginary parts. */
final class Fft {
    private Fft() {}

    static void forward(double[][] signal) {
        FastFourierTransformer.transformInPlace(signal, DftNormalization.STANDARD, TransformType.FORWARD);
    }

    static void inverse(double[][] spectrum) {
        FastFourierTransformer.transformInPlace(spectrum, DftNormalization.STANDARD, TransformType.INVERSE);
    }

    static double power(double[][] spectrum, int bin) {
        return spectrum[0][bin] * spectrum[0][bin] + spectrum[1][bin] * spectrum[1][bin];
    }

    /** Returns a periodic Hann window. */
    static double[] hann(int length) {
        return IntStream.range(0, length)
                .mapToDouble(i -> 0.5 - 0.5 * Math.cos(2 * Math.PI * i / length))
                .toArray();
    }
}
