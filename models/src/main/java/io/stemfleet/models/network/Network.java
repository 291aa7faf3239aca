package io.stemfleet.models.network;

import io.stemfleet.models.checkpoint.ConstructorArguments;
import io.stemfleet.models.graph.Tensor;
import java.util.List;
import java.util.stream.IntStream;

/** A network's architecture, without its weights. */
public interface Network {
    /** What a network takes and gives, and how long a stretch of a track it separates at once. */
    record Signature(List<String> sources, int sampleRate, int channels, int segmentFrames) {
        public static final int MAX_SOURCES = 64;
        public static final int MAX_SOURCE_NAME = 64;
        public static final int MAX_SEGMENT_SECONDS = 600;

        /** Reads the settings of the Demucs classes since v3. */
        public static Signature read(ConstructorArguments arguments, double defaultSeconds) {
            int rate = rate(arguments);
            return of(arguments, rate, arguments.frames("segment", defaultSeconds, rate, MAX_SEGMENT_SECONDS));
        }

        /** Reads the settings of Demucs v2, whose segment is in frames. */
        public static Signature readV2(ConstructorArguments arguments, int defaultFrames) {
            int rate = rate(arguments);
            return of(
                    arguments, rate, arguments.integer("segment_length", defaultFrames, 1, MAX_SEGMENT_SECONDS * rate));
        }

        public List<Integer> allSources() {
            return IntStream.range(0, sources.size()).boxed().toList();
        }

        public static int rate(ConstructorArguments arguments) {
            return arguments.integer("samplerate", 44100, 1000, 384_000);
        }

        private static Signature of(ConstructorArguments arguments, int rate, int segmentFrames) {
            return new Signature(
                    arguments.names("sources", MAX_SOURCES, MAX_SOURCE_NAME),
                    rate,
                    arguments.integer("audio_channels", 2, 1, 8),
                    segmentFrames);
        }
    }

    /** The maximum number of channels in a layer. */
    int MAX_WIDTH = 1 << 16;

    Signature signature();

    ChunkingRule chunkingRule();

    default int inputChannels() {
        return signature().channels();
    }

    /** Maps {@code [batch, channel, frame]} to {@code [batch, source, channel, frame]}. */
    Tensor forward(Tensor mix);

    /** Returns a length of input that the network can take, near the given one if that is shorter than its segment. */
    default int inputFramesNear(int frames) {
        int segment = Math.min(frames, signature().segmentFrames());
        return chunkingRule() instanceof ChunkingRule.Msst msst
                ? msst.usableLength().applyAsInt(segment)
                : chunkingRule().inputFrames(segment);
    }

    /** Tells whether a source is the input less the other sources. */
    default boolean isRest(String source) {
        return false;
    }

    /** Tells whether the network can leave out the work and the weights of sources that are not wanted. */
    default boolean selectsSources() {
        return false;
    }

    /** Computes only the given sources. Unless the network {@link #selectsSources}, those must be all of them. */
    default Tensor forward(Tensor mix, List<Integer> sources) {
        return forward(mix);
    }
}
