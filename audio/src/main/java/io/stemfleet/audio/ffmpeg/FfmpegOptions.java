package io.stemfleet.audio.ffmpeg;

import java.nio.file.Path;
import java.time.Duration;
import java.util.Optional;

/**
 * Which FFmpeg to run, and how long it may take.
 *
 * @param program the user's own FFmpeg, or empty for the bundled one
 * @param encoder the program for lossy formats, or {@link #AUTO} or {@link #SAME}
 * @param cache the folder into which the bundled one is unpacked
 * @param timeLimit how long one call of FFmpeg may take
 * @param stallLimit how long a call may go without writing output
 */
public record FfmpegOptions(
        Optional<Path> program, String encoder, Path cache, Duration timeLimit, Duration stallLimit) {

    /** Lossy formats are encoded by a suitable FFmpeg on the PATH, in preference to the bundled one. */
    public static final String AUTO = "auto";

    /** Lossy formats are encoded by the FFmpeg that does everything else. */
    public static final String SAME = "same";
}
