package io.stemfleet.models.analysis;

import java.util.Arrays;
import java.util.Comparator;
import java.util.function.IntToDoubleFunction;
import java.util.stream.IntStream;
import org.apache.commons.math3.stat.StatUtils;

/**
 * How often each of the twelve pitch classes is the strongest, while the sound is audible. The strengths come from a constant-Q
 * transform with the bins of librosa's {@code chroma_cqt}: three for each semitone, over seven octaves from C1.
 *
 * @param shares one for each pitch class, from C
 */
public record ChromaProfile(double[] shares) {
    private static final int CLASSES = 12;
    private static final int BINS_PER_CLASS = 3;
    private static final int BINS_PER_OCTAVE = CLASSES * BINS_PER_CLASS;
    private static final int OCTAVES = 7;
    private static final double C1_HERTZ = 440 * Math.pow(2, -45 / 12.0);

    /** How many periods a bin's window holds. */
    private static final double Q = (Math.pow(4, 1.0 / BINS_PER_OCTAVE) + 1) / (Math.pow(4, 1.0 / BINS_PER_OCTAVE) - 1);

    private static final int HOP = 512;

    /** The signal is transformed in blocks of this many hops. Their margins hold half of the longest window at 48 kHz. */
    private static final int BLOCK_HOPS = 1024;

    private static final int MARGIN_HOPS = 80;

    /** The sound is audible where its level, over this many hops on each side, reaches this share of its highest. */
    private static final int LEVEL_HOPS = 10;

    private static final double AUDIBLE = 0.05;

    public static ChromaProfile of(float[] samples, int sampleRate) {
        double[] levels = levels(samples);
        double audible = AUDIBLE * StatUtils.max(levels);
        double[] counts = new double[CLASSES];
        int kept = BLOCK_HOPS - 2 * MARGIN_HOPS;
        for (int first = 0; first < levels.length; first += kept) {
            double[][] chroma = chroma(samples, (first - MARGIN_HOPS) * HOP, sampleRate);
            for (int hop = first; hop < Math.min(first + kept, levels.length); hop++) {
                double[] strengths = chroma[hop - first + MARGIN_HOPS];
                counts[best(pitch -> strengths[pitch])] += levels[hop] >= audible ? 1 : 0;
            }
        }
        double sum = StatUtils.sum(counts);
        return new ChromaProfile(Arrays.stream(counts).map(count -> count / sum).toArray());
    }

    /** Returns the transposition, from -5 to 6 semitones, that brings this profile nearest to another by the L1 distance. */
    public int semitonesTo(ChromaProfile other) {
        int up = best(shift -> -IntStream.range(0, CLASSES)
                .mapToDouble(pitch -> Math.abs(shares[pitch] - other.shares[(pitch + shift) % CLASSES]))
                .sum());
        return up > CLASSES / 2 ? up - CLASSES : up;
    }

    /** Returns the number below twelve that has the highest merit. */
    private static int best(IntToDoubleFunction merit) {
        return IntStream.range(0, CLASSES)
                .boxed()
                .max(Comparator.comparingDouble(merit::applyAsDouble))
                .orElseThrow();
    }

    private static double[] levels(float[] samples) {
        double[] energies = new double[samples.length / HOP + 1];
        for (int i = 0; i < samples.length; i++) {
            energies[i / HOP] += samples[i] * samples[i];
        }
        return IntStream.range(0, energies.length)
                .mapToDouble(hop -> Math.sqrt(Arrays.stream(
                                energies, Math.max(0, hop - LEVEL_HOPS), Math.min(energies.length, hop + LEVEL_HOPS))
                        .sum()))
                .toArray();
    }

    /** Returns {@code [hop, pitch class]} for the block that starts at the given sample. */
    private static double[][] chroma(float[] samples, int first, int sampleRate) {
        double[][] block = new double[2][BLOCK_HOPS * HOP];
        for (int i = Math.max(0, -first); i < Math.min(block[0].length, samples.length - first); i++) {
            block[0][i] = samples[first + i];
        }
        Fft.forward(block);
        double[][] chroma = new double[BLOCK_HOPS][CLASSES];
        for (int bin = 0; bin < OCTAVES * BINS_PER_OCTAVE; bin++) {
            double hertz = C1_HERTZ * Math.pow(2, (double) bin / BINS_PER_OCTAVE);
            double[][] band = band(block, hertz / sampleRate * block[0].length);
            for (int hop = 0; hop < BLOCK_HOPS; hop++) {
                chroma[hop][(bin + 1) / BINS_PER_CLASS % CLASSES] += Math.sqrt(Fft.power(band, hop) / hertz);
            }
        }
        return chroma;
    }

    /** Filters a spectrum by a Hann window's response around a centre. Folding it before the inverse gives one sample for each hop. */
    private static double[][] band(double[][] spectrum, double centre) {
        double[][] folded = new double[2][BLOCK_HOPS];
        double width = centre / Q;
        for (int bin = (int) (centre - 4 * width);
                bin < Math.min(centre + 4 * width, spectrum[0].length / 2.0);
                bin++) {
            double x = (bin - centre) / width;
            double response = sinc(x) + (sinc(x - 1) + sinc(x + 1)) / 2;
            folded[0][bin % BLOCK_HOPS] += response * spectrum[0][bin];
            folded[1][bin % BLOCK_HOPS] += response * spectrum[1][bin];
        }
        Fft.inverse(folded);
        return folded;
    }

    private static double sinc(double x) {
        return x == 0 ? 1 : Math.sin(Math.PI * x) / (Math.PI * x);
    }
}
