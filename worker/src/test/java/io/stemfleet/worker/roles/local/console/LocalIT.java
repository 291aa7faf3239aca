package io.stemfleet.worker.roles.local.console;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.sun.net.httpserver.HttpServer;
import io.stemfleet.audio.testing.TestAudio;
import io.stemfleet.common.Json;
import io.stemfleet.common.UncheckedIo;
import io.stemfleet.models.checkpoint.Sha256;
import io.stemfleet.worker.testing.ApiClient;
import io.stemfleet.worker.testing.CommandResult;
import io.stemfleet.worker.testing.ExternalTools;
import io.stemfleet.worker.testing.LocalStackProcess;
import io.stemfleet.worker.testing.TestFleet;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.openqa.selenium.Keys;
import org.openqa.selenium.WebElement;

/** Tests what a newcomer does with {@code local}: the command line, the examples, and the console in a real browser. */
class LocalIT {
    private static final TestAudio SONG = TestAudio.chirp(22050, 2, 4 * 22050);

    @TempDir
    static Path folder;

    private static LocalStackProcess local;

    @BeforeAll
    static void start() throws IOException {
        Files.write(folder.resolve("song.wav"), SONG.wav());
        local = new LocalStackProcess(folder, Map.of());
        assertThat(CommandResult.run(
                                folder,
                                local.environment,
                                "submit",
                                "song.wav",
                                "--wait",
                                "--bulk",
                                "--batch",
                                "<b>first</b>")
                        .succeeded()
                        .out())
                .contains("\"status\":\"completed\"");
    }

    @AfterAll
    static void killTheStackAndVerifyItsProcessesStop() {
        local.close();
    }

    @Test
    void aSecondStackOnItsPortsIsRefused() {
        CommandResult.run(folder, Map.of(), local.command()).failedWith("the port " + local.kafkaPort + " is in use");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            200 | GET /api/state         | localhost:%d     | Origin: http://localhost:%d
            200 | GET /                  | 127.0.0.1:%d     | Sec-Fetch-Site: cross-site
            200 | GET /v1/key            | 127.0.0.1:%d     | Origin: http://localhost:5173
            403 | GET /v1/key            | 127.0.0.1:%d     | Origin: https://other.test
            403 | GET /v1/key            | other.test:%d    | Accept: */*
            403 | GET /api/state         | other.test:%d    | Accept: */*
            403 | GET /api/state         | 127.0.0.1:%d     | Sec-Fetch-Site: same-site
            403 | POST /api/cancel?id=a  | 127.0.0.1:%d     | Origin: http://127.0.0.1:1
            403 | POST /api/jobs?name=a  | 127.0.0.1:%d     | Origin: null
            400 | POST /api/jobs?name=a  | 127.0.0.1:%d     | Content-Length: 99999999999
            404 | GET /api/stem?id=a&name=b | 127.0.0.1:%d  | Accept: */*
            404 | GET /../application.properties | 127.0.0.1:%d | Accept: */*
            """)
    void consoleRefusesCrossOriginAndInvalidRequests(int status, String call, String host, String header)
            throws IOException {
        try (Socket socket = new Socket(InetAddress.getLoopbackAddress(), local.console.getPort())) {
            String request = call + " HTTP/1.1\r\nHost: " + host + "\r\n" + header + "\r\n\r\n";
            socket.getOutputStream()
                    .write(request.replace("%d", "" + local.console.getPort()).getBytes(UTF_8));
            assertThat(new BufferedReader(new InputStreamReader(socket.getInputStream(), UTF_8)).readLine())
                    .startsWith("HTTP/1.1 " + status);
        }
    }

    @Test
    void aSongIsSentPlayedAndSavedByKeyboardOnANarrowScreen() throws IOException {
        String name = "<img src=x> é & 100%";
        Path song = SONG.save(folder.resolve(name + ".flac"), "");
        try (Browser page = new Browser(local.console, folder)) {
            page.until("the page to sign in", () -> page.find("#drop").isDisplayed());
            page.find("[value=mp3]").click();
            page.find("[name=niStems]").click();
            page.find("#files").sendKeys(Files.writeString(folder.resolve("words.mp3"), "words") + "\n" + song);

            page.until("the player", () -> page.focus().getText().equals("Play"));
            assertThat(page.find("#song").getText()).isEqualTo(name + ".flac");

            assertThat(page.all("img, b")).isEmpty();
            page.until(
                    "the failure",
                    () -> page.find("#jobs")
                            .getText()
                            .matches("(?s).*words.mp3\n[^\n]*WAV, MP3, NI STEMS\n[^\n]*INPUT_NOT_AUDIO.*"));
            assertThat(
                            page.run(
                                    "return [...document.querySelectorAll('.wave')].map(wave => wave.querySelector('canvas')).filter(canvas =>"
                                            + " canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height).data.some(Boolean)).length"))
                    .isEqualTo(4L);

            page.run(
                    "window.starts = []; const start = AudioBufferSourceNode.prototype.start;"
                            + " AudioBufferSourceNode.prototype.start = function (...at) { starts.push(at.join()); start.apply(this, at); }");
            page.press(Keys.SPACE);
            page.until("it to play", () -> page.find("#clock").getText().matches("0:0[1-4] / 0:0[34]"));
            assertThat(page.run("return [starts.length, new Set(starts).size]"))
                    .as("four stems start as one")
                    .isEqualTo(List.of(4L, 1L));
            page.press(Keys.TAB, Keys.TAB, Keys.SPACE);
            assertThat(page.all("#stems li:not(.silent) strong"))
                    .extracting(WebElement::getText)
                    .containsExactly("drums");
            page.press(Keys.SPACE, Keys.TAB, Keys.SPACE);
            assertThat(page.all("#stems .silent strong"))
                    .extracting(WebElement::getText)
                    .containsExactly("drums");
            page.press(Keys.TAB, Keys.ENTER);
            page.until("the download", () -> page.downloads().size() == 1);
            assertThat(TestAudio.decode(page.downloads().get(0)).frames()).isEqualTo(SONG.frames());

            assertThat(
                            page.run(
                                    "return Promise.all([...document.querySelectorAll('#stems li:first-child a + a, #ni-stems')].map(async link =>"
                                            + " link.download.replace(/.*%/, '') + ' ' + /ID3|ftyp/.exec(await (await fetch(link.href)).text())))"))
                    .isEqualTo(List.of(" - drums.mp3 ID3", ".stem.mp4 ftyp"));
            page.until("the batch", () -> page.find("#jobs").getText().contains("<b>first</b>\n1 completed"));
            page.until(
                    "the fleet",
                    () -> page.find("#workers").getText().equals("Worker 1 is ready.")
                            && page.all("#queue tr").size() == 2);
            assertThat(page.run("return [innerWidth, document.documentElement.scrollWidth]"))
                    .isEqualTo(List.of(360L, 360L));
            assertThat(page.errors()).isEmpty();
        }
    }

    @Test
    void javaExamplesSubmitAJobAndReceiveItsOutcome() throws IOException {
        Process consumer = example(java("Consume"))
                .redirectError(ProcessBuilder.Redirect.DISCARD)
                .start();
        try {
            assertThat(CommandResult.run(example(java("Produce"), input()))
                            .succeeded()
                            .out())
                    .containsPattern("vocals s3://stemfleet/stems/preview-42/.*/vocals.wav");
            assertThat(consumer.inputReader().lines().anyMatch("preview-42 completed"::equals))
                    .isTrue();
        } finally {
            consumer.destroyForcibly();
        }
    }

    @Test
    void theReleasedRoutesStillSeparateASong() {
        String id = UncheckedIo.get(() -> Json.MAPPER.readTree(
                        ApiClient.transfer("POST", local.console + "api/jobs?name=old.wav", SONG.wav())
                                .body()))
                .get("id")
                .asText();

        TestFleet.until(
                "its stem",
                () -> ApiClient.transfer("GET", local.console + "api/stem?name=drums&id=" + id, new byte[0])
                                .statusCode()
                        == 200);
        assertThat(new ApiClient(local.console, "")
                        .call("GET /api/stem?id=a&name=b")
                        .json(404)
                        .get("error")
                        .asText())
                .isEqualTo("no recent job has that stem");
    }

    @Test
    void theHttpExamplesUploadWaitAndFetch() throws IOException {
        Path python = ExternalTools.requirePython("httpx");
        assertThat(CommandResult.run(example(
                                        List.of(
                                                python.toString(),
                                                Path.of("../examples/python/separate_http.py")
                                                        .toAbsolutePath()
                                                        .toString()),
                                        "http://127.0.0.1:" + local.console.getPort(),
                                        "song.wav")
                                .directory(folder.toFile()))
                        .succeeded()
                        .out())
                .contains("vocals.flac");
        assertThat(TestAudio.decode(folder.resolve("vocals.flac")).frames()).isEqualTo(SONG.frames());

        HttpServer site = HttpServer.create(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0), 0);
        site.createContext("/", exchange -> {
            exchange.getResponseHeaders().add("Content-Type", "text/html");
            exchange.sendResponseHeaders(200, 0);
            Files.copy(Path.of("../examples/browser/index.html"), exchange.getResponseBody());
            exchange.close();
        });
        site.start();
        try (Browser page = new Browser(
                URI.create("http://127.0.0.1:%d/?api=http://127.0.0.1:%d"
                        .formatted(site.getAddress().getPort(), local.console.getPort())),
                folder)) {
            page.find("input").sendKeys(folder.resolve("song.wav").toString());
            page.until(
                    "four stems that can play",
                    () -> page.run(
                                    "return [...document.querySelectorAll('audio')].filter(audio => audio.duration > 3).length")
                            .equals(4L));
        } finally {
            site.stop(0);
        }
    }

    @Test
    void thePythonExampleSendsAJob() {
        Path python = ExternalTools.requirePython("confluent_kafka");
        assertThat(CommandResult.run(example(List.of(python.toString(), "../examples/python/separate.py"), input()))
                        .succeeded()
                        .out())
                .contains("/vocals.flac");
    }

    @Test
    void theDocsOneLinerSendsAJob() throws IOException {
        ExternalTools.require("kcat");
        String line = Files.readAllLines(Path.of("../docs/integrating.md")).stream()
                .filter(each -> each.contains("| kcat"))
                .findAny()
                .orElseThrow();

        CommandResult.run(new ProcessBuilder(
                        "sh",
                        "-c",
                        line.replace("localhost:9092", "127.0.0.1:" + local.kafkaPort)
                                .replace("s3://stemfleet/song.mp3", input())))
                .succeeded();

        TestFleet.until(
                "its stems",
                () -> CommandResult.run(folder, local.environment, "status", "track-42")
                        .out()
                        .contains("/vocals.wav"));
    }

    private static String input() {
        return "s3://stemfleet/inputs/" + Sha256.hex(SONG.wav()).substring(0, 16) + "/song.wav";
    }

    private static List<String> java(String example) {
        return List.of(
                Path.of(System.getProperty("java.home"), "bin/java").toString(),
                "-XX:TieredStopAtLevel=1",
                "-cp",
                System.getProperty("java.class.path"),
                "../examples/java/src/main/java/" + example + ".java");
    }

    private static ProcessBuilder example(List<String> program, String... arguments) {
        ProcessBuilder builder = new ProcessBuilder(
                Stream.concat(program.stream(), Stream.of(arguments)).toList());
        builder.environment().putAll(local.environment);
        return builder;
    }
}
