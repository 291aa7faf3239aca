package io.stemfleet.audio.ffmpeg;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import io.stemfleet.audio.JobFailure;
import io.stemfleet.common.Processes;
import io.stemfleet.common.StopSignal;
import io.stemfleet.common.StoppedException;
import io.stemfleet.common.Text;
import io.stemfleet.common.UncheckedIo;
import io.stemfleet.common.UsageException;
import io.stemfleet.protocol.ErrorCode;
import java.io.File;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Runs ffmpeg and ffprobe, and stops them if they hang. They read their input from standard input, and inherit none of
 * this process's environment, except the search paths that a user's own FFmpeg needs.
 */
public final class Ffmpeg {
    /**
     * The arguments that read standard input. Only the {@code fd} protocol is allowed, so a playlist or a reference in
     * the file cannot reach other files or the network. Unlike {@code pipe}, it can seek.
     */
    public static final List<String> INPUT = List.of("-protocol_whitelist", "fd", "-i", "fd:");

    private static final long TICK_MILLIS = 50;
    private static final long MAX_LOG_BYTES = 4 << 20;
    private static final int MIN_SIGNAL_STATUS = 129;
    private static final int MAX_SIGNAL_STATUS = 159;

    /** How a program ended, and what it logged. */
    public record Exit(boolean succeeded, String log) {
        /** Returns the first error in the log. It names the cause, and later errors are only its consequences. */
        public String firstError() {
            return log.lines()
                    .filter(line -> line.matches(".*\\[(error|fatal)].*"))
                    .findFirst()
                    .or(() -> log.lines().findFirst())
                    .map(line -> Text.printable(line.replaceAll("^(\\[[^]]*] *)+|fd:: ", ""), 300))
                    .orElse("it gave no reason");
        }
    }

    private final Path ffmpeg;
    private final Map<String, String> environment;
    private final Duration timeLimit;
    private final Duration stallLimit;
    private final @Nullable LossyEncoderChoice encoder;

    Ffmpeg(Path ffmpeg, Map<String, String> environment, FfmpegOptions options, @Nullable LossyEncoderChoice encoder) {
        this.ffmpeg = ffmpeg;
        this.environment = environment;
        this.timeLimit = options.timeLimit();
        this.stallLimit = options.stallLimit();
        this.encoder = encoder;
    }

    /** Finds the FFmpeg that the options name, else unpacks the bundled one. */
    public static Ffmpeg locate(FfmpegOptions options) {
        return new FfmpegLocator(options).locate();
    }

    /** Returns the FFmpeg that should encode MP3, Opus and AAC, which may be this one. It may leave small files in the folder. */
    public Ffmpeg forLossyFormats(Path folder) {
        return encoder == null ? this : encoder.get(folder).orElse(this);
    }

    /**
     * Gives the work the FFmpeg for lossy formats. If that is another one and the work fails with it, this one takes over. So
     * the work must be fit to run twice.
     */
    public void withLossyEncoder(Path folder, Consumer<Ffmpeg> work) {
        if (encoder == null) {
            work.accept(this);
        } else {
            encoder.run(work, this, folder);
        }
    }

    /** Counts the files that this FFmpeg has encoded in place of a broken one. */
    public long encoderFallbacks() {
        return encoder == null ? 0 : encoder.fallbacks();
    }

    /** The warnings tell when the FFmpeg for lossy formats breaks, and when it works again. */
    public void sendWarningsTo(Consumer<String> warnings) {
        if (encoder != null) {
            encoder.sendWarningsTo(warnings);
        }
    }

    public Path program() {
        return ffmpeg;
    }

    public boolean isBundled() {
        return BundledFfmpeg.contains(ffmpeg);
    }

    /** Checks that ffmpeg starts and supports the {@code fd} protocol, through which it gets its input. */
    public void requireWorking(Path folder) {
        Path listing = folder.resolve("protocols.txt");
        Exit exit = run(ffmpeg, List.of("-protocols"), Path.of("/dev/null"), listing, true, StopSignal.NONE);
        if (!exit.succeeded()
                || UncheckedIo.get(() -> Files.readAllLines(listing)).stream()
                        .noneMatch(line -> line.strip().equals("fd"))) {
            throw new UsageException(ffmpeg
                    + (exit.succeeded()
                            ? " is too old: FFmpeg 6.0 or later is needed. Version 5.1 can still encode, if STEMFLEET_ENCODER names it"
                            : " does not run: " + exit.firstError()));
        }
    }

    /** Runs ffmpeg with the given arguments, followed by the output's name. */
    public Exit convert(List<String> arguments, Path input, Path output, StopSignal stop) {
        List<String> allArguments = new ArrayList<>(List.of("-nostdin", "-y", "-filter_threads", "1", "-threads", "1"));
        allArguments.addAll(arguments);
        allArguments.add("file:" + output.getFileName());
        return run(ffmpeg, allArguments, input, output, false, stop);
    }

    /** Runs ffprobe, and leaves its report in the output. */
    public Exit probe(List<String> arguments, Path input, Path output, StopSignal stop) {
        List<String> allArguments = new ArrayList<>(arguments);
        allArguments.addAll(INPUT);
        return run(ffmpeg.resolveSibling("ffprobe"), allArguments, input, output, true, stop);
    }

    private Exit run(
            Path program, List<String> arguments, Path input, Path output, boolean printsOutput, StopSignal stop) {
        Path log = output.resolveSibling(output.getFileName() + ".log");
        List<String> command =
                new ArrayList<>(List.of(program.toString(), "-hide_banner", "-v", "repeat+level+warning"));
        command.addAll(arguments);
        ProcessBuilder builder = new ProcessBuilder(command)
                .directory(requireNonNull(output.getParent()).toFile())
                .redirectInput(input.toFile())
                .redirectOutput(
                        printsOutput ? ProcessBuilder.Redirect.to(output.toFile()) : ProcessBuilder.Redirect.DISCARD)
                .redirectError(log.toFile());
        builder.environment().clear();
        builder.environment().putAll(environment);
        Process process = start(builder, program);
        try {
            int status = awaitExit(process, program, arguments.containsAll(INPUT), output.toFile(), log.toFile(), stop);
            Exit exit = new Exit(status == 0, new String(UncheckedIo.get(() -> Files.readAllBytes(log)), UTF_8));
            if (status >= MIN_SIGNAL_STATUS && status <= MAX_SIGNAL_STATUS) {
                throw new JobFailure(
                        ErrorCode.CODEC_FAILED,
                        "%s crashed with signal %d".formatted(program.getFileName(), status - 128));
            }
            if (JobFailure.indicatesDiskFull(exit.log())) {
                throw new JobFailure(ErrorCode.SCRATCH_FULL, "the scratch disk is full");
            }
            return exit;
        } finally {
            if (process.isAlive()) {
                process.descendants().forEach(ProcessHandle::destroyForcibly);
                Processes.kill(process);
            }
        }
    }

    private Process start(ProcessBuilder builder, Path program) {
        try {
            if (isBundled()) {
                BundledFfmpeg.restore(ffmpeg);
            }
            return builder.start();
        } catch (IOException e) {
            if (JobFailure.indicatesDiskFull(String.valueOf(e.getMessage()))) {
                throw new UncheckedIOException(e);
            }
            throw new JobFailure(
                    ErrorCode.CODEC_FAILED,
                    "%s cannot be started: %s".formatted(program.getFileName(), e.getMessage()),
                    e);
        }
    }

    /** Time is counted in ticks and not by the clock, so that a pause of the whole host does not look like a hang. */
    private int awaitExit(
            Process process, Path program, boolean readsUsersFile, File output, File log, StopSignal stop) {
        long lastOutputState = 0;
        try {
            for (long totalMillis = 0, stalledMillis = 0;
                    !process.waitFor(TICK_MILLIS, TimeUnit.MILLISECONDS);
                    totalMillis += TICK_MILLIS) {
                stop.check();
                long outputState = output.length() + output.lastModified();
                stalledMillis = outputState == lastOutputState ? stalledMillis + TICK_MILLIS : 0;
                lastOutputState = outputState;
                if (stalledMillis > stallLimit.toMillis() || totalMillis > timeLimit.toMillis()) {
                    throw new JobFailure(
                            ErrorCode.CODEC_FAILED,
                            "%s hung: it was stopped after %d s, the last %d s without output"
                                    .formatted(program.getFileName(), totalMillis / 1000, stalledMillis / 1000));
                }
                if (log.length() > MAX_LOG_BYTES) {
                    throw readsUsersFile
                            ? new JobFailure(
                                    ErrorCode.INPUT_DAMAGED,
                                    "the input is damaged: the decoder reports errors without end")
                            : new JobFailure(
                                    ErrorCode.CODEC_FAILED, program.getFileName() + " writes to its log without end");
                }
            }
            return process.exitValue();
        } catch (InterruptedException e) {
            throw StoppedException.interrupted();
        }
    }
}
