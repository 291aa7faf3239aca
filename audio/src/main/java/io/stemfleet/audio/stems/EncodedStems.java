package io.stemfleet.audio.stems;

import io.stemfleet.audio.analysis.StemShare;
import io.stemfleet.audio.analysis.WaveformPeaks;
import io.stemfleet.audio.encoding.Encoding;
import io.stemfleet.protocol.Event;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * Finished stems, in scratch files, and what had to be repaired in their input.
 *
 * @param encoding that of the stems' main files, as is {@code frames}
 */
public record EncodedStems(
        List<EncodedStem> stems,
        Encoding encoding,
        long frames,
        double gain,
        Optional<Path> niStems,
        List<Event.Warning> warnings) {

    /** One stem's files. Its levels are in dBFS, measured after the gain was applied, and are null for silence. */
    public record EncodedStem(
            String name,
            Path file,
            List<EncodedRendition> renditions,
            @Nullable Double peakDb,
            @Nullable Double rmsDb,
            StemShare share,
            Event.@Nullable Loudness loudness,
            @Nullable WaveformPeaks waveform) {}

    /** The extension is that of {@link OutputSpec#extensionOfRendition}. */
    public record EncodedRendition(Path file, String extension, Encoding encoding, long frames) {}

    public double seconds() {
        return (double) frames / encoding.sampleRate();
    }
}
