package io.stemfleet.audio.stems;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.within;

import com.fasterxml.jackson.databind.JsonNode;
import io.stemfleet.audio.encoding.EncodingRequest;
import io.stemfleet.audio.ffmpeg.FfmpegOptions;
import io.stemfleet.audio.testing.TestAudio;
import io.stemfleet.audio.testing.TestHost;
import io.stemfleet.common.Json;
import io.stemfleet.protocol.AudioFormat;
import io.stemfleet.protocol.Rendition;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.function.BiFunction;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Each source is a quarter of the mix here, so every file's content is known. */
class RenditionsTest {

    @TempDir
    Path folder;

    @ParameterizedTest
    @ValueSource(strings = {FfmpegOptions.SAME, FfmpegOptions.AUTO})
    void allRenditionsShareOneGainAndOneTimeline(String encoder) throws IOException {
        OutputSpec output = new OutputSpec(
                TestPipeline.FLOAT,
                Stream.of(
                                Rendition.of(AudioFormat.FLAC).withBitDepth(24),
                                Rendition.of(AudioFormat.MP3).withBitrate(192),
                                Rendition.of(AudioFormat.MP3).withSampleRate(32000),
                                Rendition.of(AudioFormat.OPUS),
                                Rendition.of(AudioFormat.M4A),
                                Rendition.of(AudioFormat.WAV).withSampleRate(16000))
                        .map(rendition -> EncodingRequest.of(rendition, EncodingRequest.DEFAULT_MP3_PRESET))
                        .toList(),
                false,
                false,
                false);

        EncodedStems result = TestPipeline.make(
                save(TestAudio.of(44100, 2, 55_125, RenditionsTest::loud)),
                output,
                TestHost.ffmpegWithEncoder(encoder),
                "no_vocals",
                "bass");

        assertThat(result.gain()).isCloseTo(1 / (1.01 * 1.5), within(1e-3));
        assertThat(TestAudio.decode(result.stems().get(0).file()).peak())
                .as("the float file has the gain too")
                .isCloseTo(1 / 1.01, within(1e-3));
        for (EncodedStems.EncodedStem stem : result.stems()) {
            assertThat(stem.renditions())
                    .extracting(rendition -> rendition.extension() + " " + rendition.frames())
                    .containsExactly(
                            "flac 55125", "2.mp3 55125", "3.mp3 40000", "opus 60000", "m4a 55125", "6.wav 20000");
            for (EncodedStems.EncodedRendition rendition : stem.renditions()) {
                TestAudio expected = TestAudio.of(
                        rendition.encoding().sampleRate(), 2, (int) rendition.frames(), RenditionsTest::loud);
                TestAudio decoded = TestAudio.decode(rendition.file());
                double share = stem.name().equals("bass") ? 0.25 : 0.75;
                // Being one frame early or late would give under 24 dB.
                assertThat(expected.snrDbOf(decoded, 1 / (share * result.gain())))
                        .as(rendition.extension())
                        .isGreaterThan(28);
                assertThat(
                                rendition.extension().equals("m4a")
                                        ? TestAudio.probe(rendition.file())
                                                .at("/streams/0/duration_ts")
                                                .asInt()
                                        : decoded.frames())
                        .as(rendition.extension())
                        .isEqualTo(rendition.frames());
            }
        }
    }

    /** The rules are those of Mixxx's reader: five stereo streams of one codec and rate, and JSON at moov/udta/stem. */
    @ParameterizedTest
    @CsvSource({"same, 44100, 2", "auto, 48000, 1"})
    void anNiStemsFileHasTheMixAndThenTheStemsInTheirUsualOrder(String encoder, int rate, int channels)
            throws IOException {
        BiFunction<Integer, Double, Double> quiet = (channel, time) -> loud(channel % channels, time) / 4;
        Path input = TestAudio.of(rate, channels, rate * 5 / 4, quiet)
                .save(folder.resolve("a.flac"), "-metadata title=Song");

        Path file = TestPipeline.make(
                        input, niStems(), TestHost.ffmpegWithEncoder(encoder), "vocals", "other", "drums", "bass")
                .niStems()
                .orElseThrow();

        JsonNode probed = TestAudio.probe(file);
        assertThat(probed.get("streams"))
                .extracting(stream -> Stream.of(
                                "/codec_name", "/sample_rate", "/channels", "/duration_ts", "/disposition/default")
                        .map(field -> stream.at(field).asText())
                        .collect(Collectors.joining(" ")))
                .containsExactly(
                        "aac 44100 2 55125 1",
                        "aac 44100 2 55125 0",
                        "aac 44100 2 55125 0",
                        "aac 44100 2 55125 0",
                        "aac 44100 2 55125 0");
        assertThat(probed.at("/format/tags/title").asText()).isEqualTo("Song");
        JsonNode manifest = Json.MAPPER.readTree(box(Files.readAllBytes(file), "moov", "udta", "stem"));
        assertThat(manifest.get("version").asInt()).isEqualTo(1);
        assertThat(manifest.findValuesAsText("name")).containsExactly("drums", "bass", "other", "vocals");
        assertThat(manifest.findValuesAsText("color"))
                .doesNotHaveDuplicates()
                .hasSize(4)
                .allMatch(colour -> colour.matches("#[0-9A-F]{6}"));
        TestAudio mix = TestAudio.of(44100, 2, 55_125, quiet);
        assertThat(mix.snrDbOf(track(file, 0), 1)).isGreaterThan(28);
        assertThat(mix.snrDbOf(track(file, 4), 4)).isGreaterThan(28);
    }

    @Test
    void otherStemsKeepTheOrderOfTheRequest() throws IOException {
        TestAudio mix = TestAudio.of(44100, 2, 55_125, (channel, time) -> loud(channel, time) / 4);

        Path file = TestPipeline.make(save(mix), niStems(), TestHost.ffmpeg(), "vocals", "no_vocals", "drums", "bass")
                .niStems()
                .orElseThrow();

        assertThat(Json.MAPPER
                        .readTree(box(Files.readAllBytes(file), "moov", "udta", "stem"))
                        .findValuesAsText("name"))
                .containsExactly("vocals", "no_vocals", "drums", "bass");
        assertThat(mix.snrDbOf(track(file, 2), 4.0 / 3)).isGreaterThan(28);
    }

    @Test
    void niStemsNeedsFourStems() {
        assertThatThrownBy(() -> TestPipeline.make(
                        folder.resolve("never read"), niStems(), TestHost.ffmpeg(), "vocals", "no_vocals"))
                .hasMessageContaining("exactly four stems, but there would be 2: vocals, no_vocals");
    }

    @Test
    void aNamedEncoderThatDoesNotWorkIsRefused() {
        assertThatThrownBy(() -> TestHost.ffmpegWithEncoder("false").forLossyFormats(folder))
                .hasMessageContaining("not FFmpeg 5.1 or later");
        assertThatThrownBy(() -> TestHost.ffmpegWithEncoder("no-such-program"))
                .hasMessageContaining("not auto, same or a program");
        assertThat(TestHost.ffmpegWithEncoder(FfmpegOptions.SAME)
                        .forLossyFormats(folder)
                        .isBundled())
                .isTrue();
    }

    /** Its stem no_vocals would peak at 1.5. */
    private static double loud(int channel, double time) {
        return 2 * Math.sin(Math.PI * time / 1.25) * Math.sin(2 * Math.PI * (400 + 80 * channel) * time);
    }

    private static OutputSpec niStems() {
        return new OutputSpec(TestPipeline.FLOAT, List.of(), true, false, false);
    }

    private Path save(TestAudio audio) throws IOException {
        return Files.write(folder.resolve("a.wav"), audio.wav());
    }

    private TestAudio track(Path file, int number) {
        Path copy = folder.resolve("track" + number + ".wav");
        TestAudio.runTool("ffmpeg", "-i", file.toString(), "-map", "0:" + number, "-c:a", "pcm_f32le", copy.toString());
        return TestAudio.decode(copy);
    }

    /** Returns the content of the first box on a path of types. */
    private static byte[] box(byte[] bytes, String... path) {
        ByteBuffer file = ByteBuffer.wrap(bytes);
        for (String type : path) {
            while (!new String(bytes, file.position() + 4, 4, UTF_8).equals(type)) {
                file.position(file.position() + file.getInt(file.position()));
            }
            file.limit(file.position() + file.getInt(file.position())).position(file.position() + 8);
        }
        return Arrays.copyOfRange(bytes, file.position(), file.limit());
    }
}
