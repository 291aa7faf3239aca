package io.stemfleet.lab.training;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.within;

import io.stemfleet.audio.decoding.PcmFile;
import io.stemfleet.audio.scratch.ScratchSpace;
import io.stemfleet.audio.testing.TestAudio;
import io.stemfleet.audio.testing.TestHost;
import io.stemfleet.common.UncheckedIo;
import io.stemfleet.models.network.Network;
import io.stemfleet.models.separation.Track;
import io.stemfleet.models.training.TrainingData;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class SongReaderTest {
    private static final int RATE = 44_100;
    private static final TestAudio STEM = TestAudio.chirp(RATE, 2, RATE);

    @TempDir
    Path folder;

    private final ScratchSpace space = TestHost.scratchSpace();
    private final SongReader reader = new SongReader(
            new Network.Signature(List.of("Lead", "rest"), RATE, 2, RATE), TestHost.ffmpeg(), TestHost.LIMITS, space);
    private final List<String> problems = new ArrayList<>();

    @AfterEach
    void close() throws IOException {
        reader.close();
        space.close();
    }

    private Path save(String file, TestAudio sound, String options) {
        Path place = folder.resolve(file);
        return UncheckedIo.get(() -> Files.move(
                sound.save(folder.resolve("made" + file.substring(file.lastIndexOf('.'))), options),
                Files.createDirectories(place.getParent()).resolve(place.getFileName())));
    }

    private TrainingData load() {
        return TrainingDataFolder.read(folder).load(reader, problems::add, fraction -> {});
    }

    private static TestAudio deinterleave(float[] interleaved) {
        return TestAudio.of(RATE, 2, interleaved.length / 2, (channel, time) ->
                (double) interleaved[2 * (int) Math.round(time * RATE) + channel]);
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            LEAD.WAV  | -c:a pcm_s16le              | 2 | true  | 80
            lead.wav  | -c:a pcm_s24le              | 2 | true  | 120
            lead.wav  | -c:a pcm_f32le              | 2 | true  | 120
            lead.wav  | -c:a pcm_s16le              | 1 | true  | 80
            lead.wav  | -c:a pcm_s32le              | 2 | false | 120
            lead.wav  | -c:a pcm_s24le -ar 48000    | 2 | true  | 60
            lead.wav  | -c:a pcm_s16le -rf64 always | 2 | false | 80
            lead.flac | -c:a flac                   | 1 | false | 80
            lead.mp3  | -b:a 320k                   | 2 | false | 25
            """)
    void stemsAreReadInAnyFormatRateOrChannelCount(
            String file, String options, int channels, boolean plain, int minSnrDb) {
        TestAudio given = TestAudio.chirp(RATE, channels, RATE);
        Path lead = save("train/é 1/" + file, given, options);
        save("train/é 1/rest.wav", STEM, "");
        save("train/é 1/mixture.wav", STEM, "");

        Track track = load().train().get(0).sources().get(0);
        float[] samples = new float[2 * RATE];
        track.read(0, RATE, samples);

        assertThat(PcmFile.ofWav(lead).isPresent()).isEqualTo(plain);
        assertThat(track.frames()).isEqualTo(RATE);
        assertThat(new TestAudio(RATE, new float[][] {given.samples()[0], given.samples()[channels - 1]})
                        .snrDbOf(deinterleave(samples), 1))
                .isGreaterThan(minSnrDb);
    }

    @Test
    void missingAndUnexpectedStemsAreReportedBeforeAnyAudioIsRead() {
        save("train/one/lead.wav", STEM, "");
        Stream.of("lead", "rest", "piano").forEach(stem -> save("valid/two/" + stem + ".wav", STEM, ""));

        assertThatThrownBy(this::load).hasMessageContaining("2 of 2 songs are unfit");
        assertThat(problems)
                .satisfiesExactly(
                        first -> assertThat(first).endsWith("one lacks the stem rest"),
                        second -> assertThat(second).contains("two has the stem piano"));
    }

    @Test
    void everyUnusableSongIsReported() throws IOException {
        TestAudio silence = TestAudio.of(RATE, 2, RATE, (channel, time) -> 0.0);
        Stream.of("cut", "fit", "nan", "short").forEach(song -> save("train/" + song + "/rest.wav", STEM, ""));
        Path cut = save("train/cut/lead.wav", STEM, "");
        Files.write(cut, Arrays.copyOf(Files.readAllBytes(cut), 50_000));
        save("train/fit/lead.wav", TestAudio.chirp(RATE, 2, RATE - 1000), "");
        Files.write(
                folder.resolve("train/nan/lead.wav"),
                TestAudio.of(RATE, 2, RATE, (channel, time) -> Double.NaN).wav());
        save("train/short/lead.wav", TestAudio.chirp(RATE, 2, RATE / 2), "");
        Stream.of("lead", "rest").forEach(stem -> save("train/silent/" + stem + ".wav", silence, ""));

        assertThatThrownBy(this::load).hasMessageContaining("4 of 5 songs are unfit");
        assertThat(problems)
                .satisfiesExactly(
                        each -> assertThat(each).contains("cut/lead.wav", "cut off"),
                        each -> assertThat(each).contains("nan:", "not finite"),
                        each -> assertThat(each).endsWith("unequal length: Lead lasts 0.50 s, but rest lasts 1.00 s"),
                        each -> assertThat(each).endsWith("silent is silent in all its stems"));
    }

    @ParameterizedTest
    @CsvSource({"2, 0.88", "-2, 1.12", "0, 1.05"})
    void pitchAndTempoChangeIndependently(int semitones, double tempo) {
        float[] tone = new float[4 * RATE];
        IntStream.range(0, tone.length).forEach(i -> tone[i] = (float) Math.sin(2 * Math.PI * 440 * (i >> 1) / RATE));

        float[] changed = reader.pitchShifter().change(tone, semitones, tempo);

        long cycles = IntStream.range(1, RATE)
                .filter(i -> changed[2 * i - 2] < 0 && changed[2 * i] >= 0)
                .count();
        assertThat((double) cycles).isCloseTo(440 * Math.pow(2, semitones / 12.0), within(2.0));
        assertThat(changed.length / 2.0 / RATE).isCloseTo(2 / tempo, within(0.05));
    }

    @Test
    void aComplementIsASourceOnlyIfNothingElseHoldsItsSound() {
        save("train/a/vocals.wav", STEM, "-c:a pcm_s16le");
        save("train/a/no_vocals.wav", STEM, "-c:a pcm_s16le");
        assertThat(TrainingDataFolder.read(folder).sources()).containsExactly("vocals", "no_vocals");

        save("train/a/drums.wav", STEM, "-c:a pcm_s16le");
        assertThat(TrainingDataFolder.read(folder).sources()).containsExactly("drums", "vocals");
    }
}
