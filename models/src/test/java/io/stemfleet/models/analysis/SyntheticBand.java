package io.stemfleet.models.analysis;

import java.util.List;

/** The drums and the bass of models/reference/analysis_fixtures.py. The notes are MIDI's. */
public record SyntheticBand(int rate, double tempo, double start, List<Integer> notes) {
    public double beats(long frame) {
        return Math.max(0, time(frame)) * tempo / 60;
    }

    public double drums(long frame) {
        double level = Math.exp(-30 * (beats(frame) % 1)) + 0.1 * Math.exp(-30 * ((beats(frame) + 0.5) % 1));
        return time(frame) < 0 ? 0 : level * Math.sin((double) (frame * frame % 7919));
    }

    public double bass(long frame) {
        double hertz = 440 * Math.pow(2, (notes.get((int) (beats(frame) / 2) % notes.size()) - 69) / 12.0);
        double phase = 2 * Math.PI * hertz * time(frame);
        return time(frame) < 0 ? 0 : Math.sin(phase) + Math.sin(2 * phase) / 2 + Math.sin(3 * phase) / 3;
    }

    private double time(long frame) {
        return (double) frame / rate - start;
    }
}
