package io.stemfleet.audio.stems;

import io.stemfleet.audio.encoding.Encoding;
import io.stemfleet.audio.samples.Resampler;
import io.stemfleet.audio.samples.SampleFile;
import io.stemfleet.protocol.Event;
import java.util.List;
import java.util.Map;

/**
 * The input, both at its own sample rate and at the model's.
 *
 * @param encodings the stems' main encoding and then their renditions, with the defaults that this input gives them
 */
record DecodedMix(
        Map<String, String> tags,
        List<Event.Warning> warnings,
        List<Encoding> encodings,
        SampleFile samples,
        SampleFile atModelRate) {

    long framesAt(int sampleRate) {
        return Resampler.frames(samples.frames(), samples.sampleRate(), sampleRate);
    }
}
