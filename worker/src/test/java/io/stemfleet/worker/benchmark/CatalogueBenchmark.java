package io.stemfleet.worker.benchmark;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.node.ArrayNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import io.stemfleet.common.Clock;
import io.stemfleet.common.Json;
import io.stemfleet.common.SafeNames;
import io.stemfleet.common.Stopwatch;
import io.stemfleet.common.UncheckedIo;
import io.stemfleet.protocol.Event;
import io.stemfleet.protocol.Topics;
import io.stemfleet.protocol.internal.records.EventRecords;
import io.stemfleet.worker.shared.config.IntakeMode;
import io.stemfleet.worker.shared.kafka.BulkProducer;
import io.stemfleet.worker.testing.CommandResult;
import io.stemfleet.worker.testing.TestFleet;
import io.stemfleet.worker.testing.TestServers;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Measures the commands of a catalogue at two sizes, ten times apart or more, to show what does not grow. Linux only. */
class CatalogueBenchmark {
    private static final int JOBS = Integer.getInteger("jobs", 1_000_000);
    private static final String INPUT = "s3://catalogue/artist/album/%07d.flac";

    /** The broker is real, and the outcomes are made up. Each row names its version, so that S3 is not asked for it. */
    @Test
    void rowsAreSubmittedAndReported(@TempDir Path folder) throws IOException, InterruptedException {
        for (int rows : List.of(JOBS / 10, JOBS)) {
            try (TestFleet fleet = new TestFleet(IntakeMode.SHARE)) {
                // The test fleet would keep every event of its own topics in memory.
                Topics topics = new Topics("rows" + rows);
                fleet.set("topic-prefix", topics.prefix());
                fleet.environment.put("JAVA_OPTS", "-Xmx256m");
                Path list = folder.resolve("list.csv");
                Stream<String> lines = IntStream.range(0, rows)
                        .mapToObj(row -> (INPUT + ",v1,%1$07d,\"Song %1$d, live\"").formatted(row));
                Files.write(
                        list,
                        Stream.concat(Stream.of("input,inputVersion,asset,title"), lines)
                                .toList());

                Path ids = measure(
                        fleet,
                        rows,
                        folder,
                        "submit",
                        "--list",
                        list.toString(),
                        "--batch",
                        "all",
                        "--model",
                        "scnet",
                        "--bulk");
                publishOutcomes(fleet, topics, ids);
                try (Stream<String> report = Files.lines(measure(fleet, rows, folder, "report", "--batch", "all"))) {
                    assertThat(report.filter(row -> row.contains(",\"completed\",") && row.contains("/vocals.flac\","))
                                    .count())
                            .isEqualTo(rows);
                }
                assertThat(measure(fleet, rows, folder, "status", "--batch", "all", "--json"))
                        .content()
                        .contains("\"scnet\":" + rows);
            }
        }
    }

    /** The other jobs are empty index entries, written straight into the S3 server's folder. */
    @Test
    void lookUpsAndPurgesMakeAsManyCallsAmongManyJobs() {
        try (TestFleet fleet = new TestFleet(IntakeMode.SHARE)) {
            fleet.startWorker().awaitReady();
            List<Integer> amongFew = countCalls(fleet, "few");
            Path state = TestServers.DATA.resolve("s3").resolve(fleet.name).resolve("stemfleet-state");
            assertThat(state).isDirectory();
            IntStream.range(0, JOBS)
                    .parallel()
                    .mapToObj(job -> SafeNames.sha256("job " + job))
                    .forEach(hash -> {
                        for (String index : List.of("inputs", "assets", "contents")) {
                            UncheckedIo.run(() -> Files.createFile(
                                    Files.createDirectory(state.resolve(index).resolve(hash))
                                            .resolve(hash + ".json")));
                        }
                    });
            List<Integer> amongMany = countCalls(fleet, "many");

            System.out.printf(
                    "Catalogue: status --asset and purge by id, asset and content make %s calls among a few jobs, and %s among %,d%n",
                    amongFew, amongMany, JOBS);
            assertThat(amongMany).isEqualTo(amongFew);
        }
    }

    private static List<Integer> countCalls(TestFleet fleet, String name) {
        List<Event.Completed> jobs = IntStream.range(0, 3)
                .mapToObj(job -> {
                    fleet.send(fleet.job(name + job).asset(name + job));
                    return fleet.completed(name + job);
                })
                .toList();
        return Stream.of(
                        new String[] {"status", "--asset", name + 0},
                        new String[] {"purge", "--id", name + 0},
                        new String[] {"purge", "--asset", name + 1},
                        new String[] {"purge", "--sha256", jobs.get(2).inputSha256()})
                .map(command ->
                        fleet.callsDuring(() -> fleet.run(command).succeeded()).size())
                .toList();
    }

    /** Runs a command, prints its time and its peak memory, and returns the file with its output. */
    private static Path measure(TestFleet fleet, int rows, Path folder, String... command)
            throws IOException, InterruptedException {
        Path out = folder.resolve(command[0] + ".out");
        Stopwatch stopwatch = Clock.SYSTEM.startStopwatch();
        Process process = CommandResult.builder(folder, fleet.environment, command)
                .redirectOutput(out.toFile())
                .redirectError(ProcessBuilder.Redirect.INHERIT)
                .start();
        long peakKiB = 0;
        while (!process.waitFor(100, TimeUnit.MILLISECONDS)) {
            peakKiB = Math.max(peakKiB, peakKiB(process));
        }
        assertThat(process.exitValue()).isZero();
        System.out.printf(
                "Catalogue: %s of %,d rows in %.1f s and %d MiB%n",
                command[0], rows, stopwatch.elapsed().toMillis() / 1000.0, peakKiB / 1024);
        return out;
    }

    private static long peakKiB(Process process) {
        try {
            Matcher peak = Pattern.compile("VmHWM:\\s*(\\d+)")
                    .matcher(Files.readString(Path.of("/proc/" + process.pid() + "/status")));
            return peak.find() ? Long.parseLong(peak.group(1)) : 0;
        } catch (IOException hasEnded) {
            return 0;
        }
    }

    /** Each outcome is the README's example, with four stems. */
    private static void publishOutcomes(TestFleet fleet, Topics topics, Path ids) throws IOException {
        ObjectNode event = (ObjectNode) Json.MAPPER.readTree(
                Files.readString(Path.of("../README.md")).replaceFirst("(?s).*```json\n(.*?)```.*", "$1"));
        ObjectNode example = ((ObjectNode) event.get("stems").get(0))
                .put("shareDb", -7.123456789012345)
                .put("activeFraction", 0.7123456789012345);
        try (BulkProducer producer = new BulkProducer(
                        Map.of("bootstrap.servers", fleet.environment.get("KAFKA_BOOTSTRAP_SERVERS")));
                Stream<String> lines = Files.lines(ids)) {
            lines.forEach(id -> {
                ArrayNode stems = event.put("id", id)
                        .put("model", "scnet")
                        .put("asset", id.substring(0, 12))
                        .put("deviceSeconds", 1.25)
                        .putArray("stems");
                List.of("drums", "bass", "other", "vocals")
                        .forEach(name -> stems.add(example.deepCopy()
                                .put("name", name)
                                .put("uri", "s3://stemfleet/stems/" + id + "/attempt-95d96eef13c2/" + name + ".flac")));
                ProducerRecord<byte[], byte[]> record = EventRecords.toRecord(topics, event);
                record.headers().add(EventRecords.BATCH_HEADER, "all".getBytes(UTF_8));
                producer.send(record);
            });
        }
    }
}
