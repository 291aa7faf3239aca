package io.stemfleet.worker.roles.local;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import io.stemfleet.common.Clock;
import io.stemfleet.common.Processes;
import io.stemfleet.common.UncheckedIo;
import io.stemfleet.common.UsageException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;

/** A Java process of the local stack. Its standard input is a pipe from us, and it stops when that closes. */
public final class ChildProcess implements AutoCloseable {
    private static final Duration START_TIMEOUT = Duration.ofMinutes(3);
    private static final Duration STOP_TIMEOUT = Duration.ofSeconds(20);
    private static final int TAIL_BYTES = 1 << 16;

    private final String name;
    private final Path log;
    private final long logStart;
    private final Process process;

    /** Starts the process with our environment plus the given variables. An empty value removes a variable. */
    public ChildProcess(String name, List<String> javaArguments, Map<String, String> environment, Path log) {
        this.name = name;
        this.log = log;
        this.logStart = log.toFile().length();
        List<String> command = new ArrayList<>(
                List.of(Path.of(System.getProperty("java.home"), "bin", "java").toString()));
        command.addAll(javaArguments);
        ProcessBuilder builder = new ProcessBuilder(command)
                .redirectErrorStream(true)
                .redirectOutput(ProcessBuilder.Redirect.appendTo(log.toFile()));
        builder.environment().putAll(environment);
        builder.environment().values().removeIf(String::isEmpty);
        builder.environment().putAll(Map.of("AWS_EC2_METADATA_DISABLED", "true", "OPT_OUT_TRACKING", "true"));
        this.process = UncheckedIo.get(() -> {
            Files.createDirectories(requireNonNull(log.getParent()));
            return builder.start();
        });
    }

    public Process process() {
        return process;
    }

    /** Returns the last lines that the process has written to its log. */
    public List<String> logTail() {
        return UncheckedIo.get(() -> {
            try (InputStream in = Files.newInputStream(log)) {
                in.skipNBytes(Math.max(logStart, Files.size(log) - TAIL_BYTES));
                return new String(in.readAllBytes(), UTF_8).lines().toList();
            }
        });
    }

    public void awaitReady(BooleanSupplier ready) {
        Instant deadline = Instant.now().plus(START_TIMEOUT);
        while (!ready.getAsBoolean()) {
            requireAlive();
            if (Instant.now().isAfter(deadline)) {
                throw new UsageException("the local %s did not start within %d minutes; see %s"
                        .formatted(name, START_TIMEOUT.toMinutes(), log));
            }
            Clock.SYSTEM.sleep(Duration.ofMillis(100));
        }
    }

    public void requireAlive() {
        if (!process.isAlive()) {
            String lastLine = logTail().stream()
                    .reduce("it said nothing", (earlier, later) -> later)
                    .replaceFirst("^stemfleet: ", "");
            throw new UsageException(
                    "the local %s stopped with status %d: %s".formatted(name, process.exitValue(), lastLine));
        }
    }

    @Override
    public void close() {
        if (process.isAlive()) {
            process.destroy();
            process.onExit()
                    .completeOnTimeout(process, STOP_TIMEOUT.toSeconds(), TimeUnit.SECONDS)
                    .join();
        }
        kill();
    }

    public void kill() {
        Processes.kill(process);
    }
}
