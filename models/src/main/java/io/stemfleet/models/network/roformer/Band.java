package io.stemfleet.models.network.roformer;

import io.stemfleet.models.analysis.MelScale;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;

/** A range of a spectrogram's bins. */
record Band(int first, int bins) {
    int end() {
        return first + bins;
    }

    static List<Band> sideBySide(List<Integer> widths) {
        List<Band> bands = new ArrayList<>();
        widths.forEach(width -> bands.add(
                new Band(bands.isEmpty() ? 0 : bands.get(bands.size() - 1).end(), width)));
        return bands;
    }

    /** Returns the bins under each triangle of librosa's mel filter bank. The outer bands also get the outermost bins. */
    static List<Band> mel(int count, int sampleRate, int fftSize) {
        double[] corners = MelScale.corners(count, sampleRate, fftSize);
        return IntStream.range(0, count)
                .mapToObj(band -> {
                    int first = band == 0 ? 0 : (int) Math.floor(corners[band]) + 1;
                    int end = band == count - 1 ? fftSize / 2 + 1 : (int) Math.ceil(corners[band + 2]);
                    return new Band(first, end - first);
                })
                .toList();
    }
}
