package io.stemfleet.models.training;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.within;

import io.stemfleet.models.analysis.SyntheticBand;
import io.stemfleet.models.network.Network;
import java.util.HashSet;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class MatchedRemixesTest {
    private static final int RATE = 22_050;
    private static final int FRAMES = 3 * RATE;
    private static final Network.Signature SIGNATURE = new Network.Signature(List.of("drums", "bass"), RATE, 2, FRAMES);

    private static final Map<String, SyntheticBand> BANDS = Map.of(
            "model", new SyntheticBand(RATE, 120, 0.3, List.of(33, 33, 40)),
            "near", new SyntheticBand(RATE, 110, 0.7, List.of(35, 35, 42)),
            "three semitones off", new SyntheticBand(RATE, 126, 0.1, List.of(30, 30, 37)),
            "too slow", new SyntheticBand(RATE, 96, 0.5, List.of(33, 33, 40)));

    private static TrainingSong song(String name) {
        SyntheticBand band = BANDS.get(name);
        return SyntheticSongs.of(
                name, 10 * RATE, (source, channel, frame) -> source == 0 ? band.drums(frame) : band.bass(frame));
    }

    @Test
    void otherSongsAreBroughtToTheBeatAndKeyOfTheFirstOrPassedOver() {
        MatchedRemixes remixes = new MatchedRemixes(SIGNATURE, FRAMES);
        TrainingSong model = song("model");
        List<TrainingSong> others = Stream.of("near", "three semitones off", "too slow")
                .map(MatchedRemixesTest::song)
                .toList();
        Random random = new Random(0);
        Set<String> seen = new HashSet<>();

        for (int draw = 0; draw < 60; draw++) {
            Iterator<TrainingSong> songs = Stream.concat(
                            Stream.of(model), Stream.generate(() -> others.get(random.nextInt(3))))
                    .iterator();
            List<Excerpt> excerpts = remixes.draw(songs::next, random).orElseThrow();

            assertThat(excerpts)
                    .filteredOn(excerpt -> excerpt.song().equals(model))
                    .hasSize(1);
            for (int source = 0; source < 2; source++) {
                Excerpt excerpt = excerpts.get(source);
                SyntheticBand band = BANDS.get(excerpt.song().name());
                double beats = band.beats(excerpt.start());
                assertThat(beats).as("starts on a beat").isCloseTo(Math.rint(beats), within(0.08));
                assertThat(band.tempo() * excerpt.tempo()).isCloseTo(120, within(2.0));
                assertThat(excerpt.semitones())
                        .isEqualTo(source == 0 ? 0 : 33 - band.notes().get(0));
                seen.add(SIGNATURE.sources().get(source) + " of "
                        + excerpt.song().name());
            }
        }
        assertThat(seen)
                .containsExactlyInAnyOrder(
                        "drums of model",
                        "bass of model",
                        "drums of near",
                        "bass of near",
                        "drums of three semitones off");
    }

    @Test
    void aSongWithoutDrumsIsNotRemixed() {
        TrainingSong song =
                SyntheticSongs.of("calm", FRAMES, (source, channel, frame) -> source * Math.sin(frame * 0.02));

        assertThat(new MatchedRemixes(SIGNATURE, FRAMES).draw(() -> song, new Random(0)))
                .isEmpty();
    }

    @Test
    void theStemsMustIncludeDrumsAndBass() {
        assertThatThrownBy(() ->
                        new MatchedRemixes(new Network.Signature(List.of("low", "high"), RATE, 2, FRAMES), FRAMES))
                .hasMessageContaining("but the stems are low, high");
    }
}
