package io.stemfleet.worker.benchmark;

import static org.assertj.core.api.Assertions.assertThat;

import io.stemfleet.common.Clock;
import io.stemfleet.common.Json;
import io.stemfleet.common.Stopwatch;
import io.stemfleet.protocol.Lane;
import io.stemfleet.worker.shared.config.IntakeMode;
import io.stemfleet.worker.shared.kafka.BulkProducer;
import io.stemfleet.worker.testing.ApiClient;
import io.stemfleet.worker.testing.TestFleet;
import io.stemfleet.worker.testing.WorkerProcess;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.junit.jupiter.api.Test;

/** Measures one replica in a heap of 256 MiB. The fleet has no worker, so every job stays queued. Linux only. */
class ApiBenchmark {
    private static final int QUEUED = Integer.getInteger("jobs", 1_000_000);
    private static final int WAITING = 5000;

    @Test
    void aStatusCostsTheSameWithAFullQueueAndAWaitingRequestNeedsNoThread() throws IOException {
        try (TestFleet fleet = new TestFleet(IntakeMode.SHARE).set("api.rate", 100_000)) {
            WorkerProcess replica = fleet.startApi("-Xmx256m");
            ApiClient api = new ApiClient(
                    replica.awaitReady(), fleet.addKey().get("key").asText());
            String input = "s3://" + fleet.name + "/song";
            api.call("POST /v1/jobs", Map.of("id", "first", "input", input)).json(202);
            medianMillis(api, "first");
            double empty = medianMillis(api, "first");
            int emptyCalls = callsFor(fleet, api, "first");
            try (BulkProducer producer =
                    new BulkProducer(fleet.clientSettings().kafka().properties())) {
                IntStream.range(0, QUEUED)
                        .forEach(job -> producer.send(new ProducerRecord<>(
                                fleet.topics.requests(Lane.ORDINARY),
                                Json.bytes(Map.of("id", "job" + job, "input", input)))));
            }
            api.call("POST /v1/jobs", Map.of("id", "last", "input", input)).json(202);
            System.out.printf(
                    "API: a status takes %.1f ms and %d calls to S3 with an empty queue, and %.1f ms and %d calls behind %,d jobs%n",
                    empty, emptyCalls, medianMillis(api, "last"), callsFor(fleet, api, "last"), QUEUED);

            List<CompletableFuture<ApiClient.Answer>> answers = new ArrayList<>();
            for (int count : List.of(WAITING / 10, WAITING)) {
                while (answers.size() < count) {
                    IntStream.range(0, 250)
                            .forEach(
                                    each -> answers.add(api.callAsync("GET /v1/jobs/last", null, "Prefer", "wait=60")));
                    TestFleet.until(
                            "the requests to wait", () -> replica.metric("stemfleet_api_waiting") == answers.size());
                }
                System.out.printf(
                        "API: %,d requests wait on %s%n",
                        count,
                        Files.readAllLines(Path.of(
                                        "/proc/" + replica.child().process().pid() + "/status"))
                                .stream()
                                .filter(line -> line.matches("(Threads|VmHWM):.*"))
                                .map(line -> line.replaceAll("\\s+", " "))
                                .toList());
            }

            assertThat(answers)
                    .allSatisfy(answer -> assertThat(
                                    answer.join().json(200).get("status").asText())
                            .isEqualTo("queued"));
            assertThat(replica.metric("stemfleet_api_waiting")).isZero();
        }
    }

    private static double medianMillis(ApiClient api, String id) {
        return IntStream.range(0, 301)
                .mapToDouble(each -> {
                    Stopwatch call = Clock.SYSTEM.startStopwatch();
                    api.call("GET /v1/jobs/" + id).json(200);
                    return call.elapsed().toNanos() / 1e6;
                })
                .sorted()
                .toArray()[150];
    }

    private static int callsFor(TestFleet fleet, ApiClient api, String id) {
        return (int) fleet.callsDuring(() -> api.call("GET /v1/jobs/" + id)).stream()
                .filter(call -> !call.toString().matches(".*(keys|webhooks)(/|%2F).*"))
                .count();
    }
}
