package io.stemfleet.models.separation;

import io.stemfleet.models.engine.Device;
import java.util.function.Consumer;

/** Separation from arrays to arrays, for audio that is short or in memory already. */
public final class InMemorySeparation {
    private InMemorySeparation() {}

    /** Maps {@code [channel][frame]} to {@code [source][channel][frame]}. A source that the plan leaves out is empty. */
    public static float[][][] separate(SeparationPlan plan, float[][] mix, Device device) {
        return collect(
                plan,
                mix,
                sink -> StreamingSeparation.run(
                        plan, new Planar(mix), device, Device.Priority.ORDINARY, sink, fraction -> {}));
    }

    static float[][][] separate(SeparationPlan plan, float[][] mix, Execution execution) {
        return collect(
                plan,
                mix,
                sink -> StreamingSeparation.run(
                        plan, new Planar(mix), execution, StreamingSeparation.temporaryFolder(), sink, fraction -> {}));
    }

    private static float[][][] collect(SeparationPlan plan, float[][] mix, Consumer<SourceSink> separation) {
        int channels = mix.length;
        float[][][] sources = new float[plan.model().sources().size()][0][];
        plan.sources().forEach(source -> sources[source] = new float[channels][mix[0].length]);
        int[] written = new int[sources.length];
        SourceSink sink = (source, interleaved, frames) -> {
            for (int i = 0; i < frames * channels; i++) {
                sources[source][i % channels][written[source] + i / channels] = interleaved[i];
            }
            written[source] += frames;
        };
        separation.accept(sink);
        return sources;
    }

    record Planar(float[][] samples) implements Track {
        @Override
        public int channels() {
            return samples.length;
        }

        @Override
        public long frames() {
            return samples[0].length;
        }

        @Override
        public void read(long from, int count, float[] into) {
            for (int i = 0; i < count * samples.length; i++) {
                into[i] = samples[i % samples.length][(int) from + i / samples.length];
            }
        }
    }
}
