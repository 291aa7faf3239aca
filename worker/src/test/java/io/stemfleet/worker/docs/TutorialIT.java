package io.stemfleet.worker.docs;

import static java.util.Objects.requireNonNullElse;
import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static java.util.concurrent.TimeUnit.SECONDS;
import static java.util.stream.Collectors.joining;
import static org.assertj.core.api.Assertions.assertThat;

import io.stemfleet.worker.testing.ExternalTools;
import java.io.File;
import java.io.IOException;
import java.net.DatagramSocket;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ThreadLocalRandom;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.opentest4j.TestAbortedException;

/**
 * Runs the shell blocks of a guide in one Bash, against the packaged application. A text block that follows a
 * shell block lists lines that its commands must print, in that order. In those lines, an ellipsis matches any text.
 */
@Tag("long")
class TutorialIT {
    private static final Path CLONE = Path.of("..").toAbsolutePath().normalize();
    private static final Pattern STEP = Pattern.compile("(?s)```sh\n(.*?)```\n(?:\n```text\n(.*?)```)?");
    private static final List<String> TUTORIAL_PORTS = List.of("9092", "9000", "8088", "8081", "8082");
    private static final String END_OF_STEP = "--- end of step ---";
    private static final Duration TIME_LIMIT = Duration.ofMinutes(8);

    private record Step(String commands, List<String> promisedLines) {}

    private final Set<ProcessHandle> startedProcesses = new HashSet<>();
    private final List<DatagramSocket> portClaims = new ArrayList<>();

    @TempDir
    Path folder;

    @AfterEach
    void stopProcessesAndReleasePorts() {
        startedProcesses.forEach(ProcessHandle::destroyForcibly);
        startedProcesses.forEach(
                process -> process.onExit().orTimeout(30, SECONDS).join());
        portClaims.forEach(DatagramSocket::close);
    }

    @Test
    void theTutorialPrintsWhatItPromises() throws Exception {
        assertThat(follow("tutorial.md"))
                .as("the kill came mid-job, so only the survivor published the outcome")
                .containsOnlyOnce("slow Announced");
    }

    @Test
    void theCatalogueGuidePrintsWhatItPromises() throws Exception {
        assertThat(follow("catalogue.md")).doesNotContain("\tat ");
    }

    @Test
    void theTenantsGuidePrintsWhatItPromises() throws Exception {
        assertThat(follow("tenants.md")).doesNotContain("\tat ");
    }

    @Test
    void theHttpGuidePrintsWhatItPromises() throws Exception {
        List.of("curl", "jq").forEach(ExternalTools::require);
        assertThat(follow("http.md")).doesNotContain("\tat ");
    }

    /** Returns all that the page's commands printed. */
    private String follow(String name) throws Exception {
        String page = withFreePorts(Files.readString(CLONE.resolve("docs").resolve(name)));
        List<Step> steps = stepsOf(page);
        assertThat(steps.stream().filter(step -> !step.promisedLines().isEmpty()))
                .as("every text block directly follows a shell block")
                .hasSize(page.split("```text\n", -1).length - 1)
                .isNotEmpty();

        boolean hasPython = hasPythonClients();
        List<Step> runnable = steps.stream()
                .filter(step -> hasPython || !step.commands().startsWith("python3 "))
                .toList();

        String transcript = run(runnable);

        String[] outputs = transcript.split(END_OF_STEP, -1);
        for (int index = 0; index < runnable.size(); index++) {
            assertPrinted(runnable.get(index), outputs[index]);
        }
        assertThat(startedProcesses).as("the last step stops every process").noneMatch(ProcessHandle::isAlive);
        return transcript;
    }

    /** The other steps need no Python, so they run without it. Under {@code -Dtools=required}, its absence fails. */
    private static boolean hasPythonClients() {
        try {
            ExternalTools.requirePython("confluent_kafka, boto3");
            return true;
        } catch (TestAbortedException missing) {
            return false;
        }
    }

    private static List<Step> stepsOf(String page) {
        return STEP.matcher(page)
                .results()
                .map(block -> new Step(
                        block.group(1),
                        requireNonNullElse(block.group(2), "").lines().toList()))
                .toList();
    }

    private static void assertPrinted(Step step, String output) {
        List<String> remaining = output.lines().toList();
        for (String promised : step.promisedLines()) {
            Pattern line = Pattern.compile(
                    Stream.of(promised.split("…", -1)).map(Pattern::quote).collect(joining(".*")));
            remaining = remaining.stream()
                    .dropWhile(line.asMatchPredicate().negate())
                    .toList();
            assertThat(remaining)
                    .withFailMessage("%s%ndid not print%n%s%nin its place in%n%s", step.commands(), promised, output)
                    .isNotEmpty();
            remaining = remaining.subList(1, remaining.size());
        }
    }

    /** Returns all that the steps printed. A command that fails stops the script, and fails the test. */
    private String run(List<Step> steps) throws IOException, InterruptedException {
        Path script = Files.writeString(
                folder.resolve("tutorial.sh"),
                steps.stream()
                        .map(step -> step.commands() + "echo '" + END_OF_STEP + "'\n")
                        .collect(joining()));
        Path transcript = folder.resolve("transcript.txt");
        ProcessBuilder builder = new ProcessBuilder("bash", "-e", script.toString())
                .directory(CLONE.toFile())
                .redirectErrorStream(true)
                .redirectOutput(transcript.toFile());
        builder.environment().putAll(environment());

        Process bash = builder.start();
        startedProcesses.add(bash.toHandle());
        Instant deadline = Instant.now().plus(TIME_LIMIT);
        // Once Bash has ended, its background processes are no longer its descendants, so note them while it runs.
        while (!bash.waitFor(200, MILLISECONDS) && Instant.now().isBefore(deadline)) {
            bash.descendants().forEach(startedProcesses::add);
        }

        String output = Files.readString(transcript);
        assertThat(!bash.isAlive() && bash.exitValue() == 0)
                .withFailMessage("The tutorial failed, or ran for over %s. It printed:%n%s", TIME_LIMIT, output)
                .isTrue();
        return output;
    }

    private Map<String, String> environment() {
        String javaHome = System.getProperty("java.home");
        return Map.of(
                "STEMFLEET_APP",
                CLONE.resolve("worker/target/quarkus-app").toString(),
                "STEMFLEET_SCRATCH",
                folder.resolve("scratch").toString(),
                "TMPDIR",
                folder.toString(),
                "JAVA_HOME",
                javaHome,
                "PATH",
                Path.of(javaHome, "bin") + File.pathSeparator + System.getenv("PATH"),
                // The optimizing compiler would only take processor time from the other tests.
                "JAVA_OPTS",
                "-XX:TieredStopAtLevel=1");
    }

    private String withFreePorts(String page) {
        Map<String, String> freePorts = new HashMap<>();
        TUTORIAL_PORTS.forEach(port -> freePorts.put(port, String.valueOf(freePort())));
        return Pattern.compile("\\b(" + String.join("|", TUTORIAL_PORTS) + ")\\b")
                .matcher(page)
                .replaceAll(port -> freePorts.get(port.group()));
    }

    /** Picks below the range from which the kernel numbers outgoing connections, one of which could take the port. */
    private int freePort() {
        return ThreadLocalRandom.current()
                .ints(1000, 10_000, 32_000)
                .filter(this::claim)
                .findFirst()
                .orElseThrow();
    }

    /** Other tests, and stemfleet itself, do not pick a TCP port while someone holds the UDP port of that number. */
    private boolean claim(int port) {
        InetAddress loopback = InetAddress.getLoopbackAddress();
        try (ServerSocket probe = new ServerSocket(port, 1, loopback)) {
            portClaims.add(new DatagramSocket(probe.getLocalPort(), loopback));
            return true;
        } catch (IOException inUse) {
            return false;
        }
    }
}
