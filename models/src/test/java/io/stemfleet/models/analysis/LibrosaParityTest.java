package io.stemfleet.models.analysis;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import com.fasterxml.jackson.databind.JsonNode;
import io.stemfleet.models.Fixtures;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.FloatBuffer;
import java.nio.file.Path;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Compares with librosa's results, which models/reference/analysis_fixtures.py records. */
class LibrosaParityTest {
    private static final int RATE = 44_100;
    private static final int FRAMES = 8 * RATE;
    private static final Path FOLDER = Path.of(System.getProperty("analysis", "src/test/resources/training"));

    static Stream<JsonNode> cases() {
        return Fixtures.json(FOLDER.resolve("analysis.json").toAbsolutePath().toString())
                .valueStream();
    }

    @ParameterizedTest
    @MethodSource("cases")
    void tempoAndBeatsAreThoseOfLibrosa(JsonNode expected) {
        BeatTracker.Rhythm rhythm = BeatTracker.track(play(expected, "drums"), RATE);

        assertThat(rhythm.tempo()).isCloseTo(expected.get("found_tempo").asDouble(), within(1e-6));
        assertThat(rhythm.beats())
                .containsExactly(expected.get("beats")
                        .valueStream()
                        .mapToLong(JsonNode::asLong)
                        .toArray());
    }

    @ParameterizedTest
    @MethodSource("cases")
    void chromaIsThatOfLibrosa(JsonNode expected) {
        double[] shares = expected.get("chroma")
                .valueStream()
                .mapToDouble(JsonNode::asDouble)
                .toArray();

        assertThat(ChromaProfile.of(play(expected, "bass"), RATE).shares()).containsExactly(shares, within(0.02));
    }

    @Test
    void aTransposedProfileIsBroughtBackByTheNearerWay() {
        double[] shares = {0.5, 0, 0.1, 0, 0, 0, 0, 0.4, 0, 0, 0, 0};
        for (int semitones = -5; semitones <= 6; semitones++) {
            double[] moved = new double[12];
            for (int pitch = 0; pitch < 12; pitch++) {
                moved[Math.floorMod(pitch + semitones, 12)] = shares[pitch];
            }
            assertThat(new ChromaProfile(shares).semitonesTo(new ChromaProfile(moved)))
                    .isEqualTo(semitones);
        }
    }

    @ParameterizedTest
    @ValueSource(ints = {1, 600, RATE})
    void silenceHasNoBeats(int frames) {
        assertThat(BeatTracker.track(new float[frames], RATE).beats()).isEmpty();
    }

    private static float[] play(JsonNode song, String stem) {
        if (!song.has("notes")) {
            FloatBuffer stored = ByteBuffer.wrap(Fixtures.bytes(
                            FOLDER.resolve(stem + ".f32").toAbsolutePath().toString()))
                    .order(ByteOrder.LITTLE_ENDIAN)
                    .asFloatBuffer();
            float[] samples = new float[stored.remaining()];
            stored.get(samples);
            return samples;
        }
        SyntheticBand band = new SyntheticBand(
                RATE,
                song.get("tempo").asDouble(),
                song.get("start").asDouble(),
                song.get("notes").valueStream().map(JsonNode::asInt).toList());
        float[] samples = new float[FRAMES];
        IntStream.range(0, FRAMES)
                .forEach(frame ->
                        samples[frame] = (float) (stem.equals("drums") ? band.drums(frame) : band.bass(frame)));
        return samples;
    }
}
