package io.stemfleet.audio.ffmpeg;

import io.stemfleet.audio.JobFailure;
import io.stemfleet.common.StopSignal;
import io.stemfleet.common.UsageException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * Chooses the FFmpeg that encodes MP3, Opus and AAC. The bundled build's LAME and Opus take about three times as long as a Linux
 * distribution's, so another FFmpeg is preferred if it works. That one only ever reads our own raw samples, never a user's file.
 */
final class LossyEncoderChoice {

    /** Encodes a moment of silence with each codec. FFmpeg before 5.1 fails here, as it lacks {@code -ch_layout}. */
    private static final List<String> TRIAL = List.of(("-f s16le -ar 48000 -ch_layout 2c -t 0.05 -i pipe:0"
                    + " -c:a libmp3lame -f null - -c:a libopus -f null - -c:a aac -f ipod")
            .split(" ", -1));

    private final Ffmpeg candidate;
    private final boolean isRequired;
    private @Nullable Boolean works;

    /** If the candidate is required, it is an error that it does not work. */
    LossyEncoderChoice(Ffmpeg candidate, boolean isRequired) {
        this.candidate = candidate;
        this.isRequired = isRequired;
    }

    /** Returns the candidate if it works. The first call tries it, and leaves small files in the folder. */
    synchronized Optional<Ffmpeg> get(Path folder) {
        if (works == null) {
            Optional<String> problem = tryCandidate(folder);
            if (isRequired && problem.isPresent()) {
                throw new UsageException(
                        "STEMFLEET_ENCODER is %s, which is not FFmpeg 5.1 or later with libmp3lame and libopus: %s"
                                .formatted(candidate.program(), problem.get()));
            }
            works = problem.isEmpty();
        }
        return works ? Optional.of(candidate) : Optional.empty();
    }

    private Optional<String> tryCandidate(Path folder) {
        Path output = folder.resolve("encoder-trial.m4a");
        try {
            Ffmpeg.Exit exit = candidate.convert(TRIAL, Path.of("/dev/zero"), output, StopSignal.NONE);
            return exit.succeeded() && Files.exists(output) ? Optional.empty() : Optional.of(exit.firstError());
        } catch (JobFailure | UncheckedIOException e) {
            return Optional.of(String.valueOf(e.getMessage()));
        }
    }
}
