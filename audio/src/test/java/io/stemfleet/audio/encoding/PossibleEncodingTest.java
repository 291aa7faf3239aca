package io.stemfleet.audio.encoding;

import static org.assertj.core.api.Assertions.assertThatCode;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.stemfleet.protocol.AudioFormat;
import io.stemfleet.protocol.Rendition;
import io.stemfleet.protocol.Request;
import org.junit.jupiter.api.Test;

class PossibleEncodingTest {
    private static Request with(Rendition rendition) {
        return Request.of("s3://bucket/song").renditions(rendition).build();
    }

    @Test
    void anEncodingThatSuitsNoInputIsRefusedAtOnce() {
        assertThatThrownBy(() -> EncodingRequest.requirePossible(
                        with(Rendition.of(AudioFormat.OPUS).withSampleRate(44_100))))
                .hasMessageContaining("opus cannot have a sampleRate of 44100 Hz");
        assertThatThrownBy(() -> EncodingRequest.requirePossible(
                        with(Rendition.of(AudioFormat.MP3).withBitrate(333))))
                .hasMessageContaining("cannot have a bitrate of 333");
    }

    @Test
    void oneThatSuitsOnlySomeInputsIsLeftToTheWorker() {
        assertThatCode(() -> EncodingRequest.requirePossible(
                        with(Rendition.of(AudioFormat.MP3).withBitrate(8))))
                .doesNotThrowAnyException();
    }
}
