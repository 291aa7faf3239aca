package io.stemfleet.worker.shared.batches;

import static io.stemfleet.worker.testing.TestFleet.until;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.node.ObjectNode;
import io.stemfleet.audio.scratch.ScratchSpace;
import io.stemfleet.common.Clock;
import io.stemfleet.common.Json;
import io.stemfleet.protocol.Cancellation;
import io.stemfleet.protocol.Event;
import io.stemfleet.protocol.FleetClient;
import io.stemfleet.protocol.Lane;
import io.stemfleet.protocol.Request;
import io.stemfleet.protocol.internal.MessageReader;
import io.stemfleet.protocol.internal.RequestField;
import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.worker.shared.config.IntakeMode;
import io.stemfleet.worker.shared.config.Settings;
import io.stemfleet.worker.shared.kafka.KafkaFutures;
import io.stemfleet.worker.testing.TestFleet;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Random;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Predicate;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.junit.jupiter.api.Test;

/**
 * Holds the counts and the retries of batches to {@link BatchModel}, over random histories that one real worker answers. The
 * histories advance together, one step each in a round. No worker serves the bulk lane, so requests sent there stay queued.
 */
class BatchHistoriesIT {
    private static final long SEED = Long.getLong("batches.seed", 1);
    private static final int HISTORIES = Integer.getInteger("batches.histories", 12);
    private static final int ROUNDS = 10;

    private final Random random = new Random(SEED);
    private final BatchModel model = new BatchModel();
    private final TestFleet fleet = new TestFleet(IntakeMode.SHARE);
    private final Settings settings = fleet.clientSettings();
    private final Map<String, ObjectNode> unansweredByPosition = new HashMap<>();
    private final Set<String> statusesSeen = new TreeSet<>();
    private int retried;

    @Test
    void countsAndRetriesFollowEachJobsLatestAcceptedRun() {
        try (fleet;
                ScratchSpace scratch = settings.host().openScratchSpace();
                FleetClient client = new FleetClient(settings.kafka().properties(), fleet.topics);
                BatchTracker following = tracker(batch -> true, scratch)) {
            fleet.set("slots", 4).startWorker().awaitReady();
            fleet.send(fleet.job("owner").output(takenOutput()));
            fleet.completed("owner");
            for (int round = 0; round < ROUNDS; round++) {
                for (int history = 0; history < HISTORIES; history++) {
                    step(history, client, scratch);
                }
                following.update(); // while requests are still being answered
                awaitAnswers();
                assertCounts(following, "following, in round " + round);
                try (BatchTracker fresh = tracker(batch -> true, scratch)) {
                    assertCounts(fresh, "afresh, in round " + round);
                }
            }
        }
        assertThat(statusesSeen)
                .containsExactly("cancelled", "cancelling", "completed", "failed", "queued", "rejected");
        assertThat(retried).isGreaterThan(5);
    }

    private void step(int history, FleetClient client, ScratchSpace scratch) {
        String id = "job-" + history + "-" + random.nextInt(4) / 3;
        String batch = "batch-" + history + "-" + random.nextInt(4) / 3;
        ObjectNode request = Json.MAPPER
                .createObjectNode()
                .put("id", id)
                .put("input", "s3://" + fleet.name + "/in/" + id)
                .put("retry", random.nextInt(highestRetry(id) + 2))
                .put("batch", random.nextInt(6) == 0 ? null : batch);
        switch (random.nextInt(16)) {
            case 0 -> fleet.job(id); // uploads the input, without which every run fails
            case 1 -> KafkaFutures.join(client.cancel(new Cancellation(id, highestRetry(id) + 1)));
            case 2 -> cancel(batch, client);
            case 3, 4, 5 -> retry(batch, scratch);
            case 6 -> send(request.put("seed", 1), Lane.ORDINARY);
            case 7 -> send(request.put("output", takenOutput()), Lane.ORDINARY);
            case 8 -> send(request.put("model", "x".repeat(70_000)), Lane.ORDINARY);
            case 9, 10 -> send(request.put("seed", random.nextInt(2)), Lane.BULK);
            case 11 -> {
                send(request.put("retry", highestRetry(id) + 1), Lane.BULK);
                cancel(batch, client);
            }
            default -> send(request, Lane.ORDINARY);
        }
    }

    /** A cancellation covers the requests of its own millisecond, so none may follow so soon. */
    private void cancel(String batch, FleetClient client) {
        KafkaFutures.join(client.cancelBatch(batch));
        model.submissions.stream()
                .filter(sent -> sent.isIn(batch))
                .forEach(sent -> sent.cancelledWithItsBatch().set(true));
        Clock.SYSTEM.sleep(Duration.ofMillis(2));
    }

    private void retry(String batch, ScratchSpace scratch) {
        List<BatchModel.Job> due = model.jobs(batch).stream()
                .filter(job -> job.status().matches("failed|cancelled|cancelling"))
                .toList();
        List<ProducerRecord<byte[], byte[]>> sent = new ArrayList<>();
        try (BatchTracker tracker = tracker(batch::equals, scratch)) {
            tracker.update();
            BatchRetrier.Totals totals =
                    new BatchRetrier(tracker, List.of()).run((record, lane) -> sent.add(record), exhausted -> {});
            long rejected = model.jobs(batch).stream()
                    .filter(job -> job.status().equals("rejected"))
                    .count();
            assertThat(totals).as(batch).isEqualTo(new BatchRetrier.Totals(due.size(), rejected, 0, 0));
        }
        for (ProducerRecord<byte[], byte[]> record : sent) {
            ObjectNode request = MessageReader.DEFAULT.readObject(record.value());
            String id = request.get("id").asText();
            assertThat(due)
                    .anyMatch(job -> job.id().equals(id)
                            && job.retry() + 1 == request.get("retry").asInt());
            model.of(id)
                    .filter(each -> each.isIn(batch) && each.isAccepted())
                    .findAny()
                    .ifPresent(accepted -> assertThat(workOf(request)).as(id).isEqualTo(workOf(accepted.request())));
            send(request, record.topic().endsWith(".bulk") ? Lane.BULK : Lane.ORDINARY);
            retried++;
        }
    }

    private void send(ObjectNode request, Lane lane) {
        String rejectionId = fleet.send(lane, Json.bytes(request), Map.of());
        if (lane == Lane.BULK) {
            model.submissions.add(new BatchModel.Submission(request, null, new AtomicBoolean()));
        } else {
            unansweredByPosition.put(rejectionId, request);
        }
    }

    /** A history sends at most one request for each id in a round, so an id's next outcome is the answer to it. */
    private void awaitAnswers() {
        unansweredByPosition.forEach((rejectionId, request) -> {
            String id = request.get("id").asText();
            long earlier =
                    model.of(id).filter(BatchModel.Submission::isAccepted).count();
            Supplier<Optional<Event.Outcome>> answer = () -> Stream.concat(
                            fleet.events(rejectionId, Event.Outcome.class).stream(),
                            fleet.events(id, Event.Outcome.class).stream().skip(earlier))
                    .findFirst();
            until("the answer to " + rejectionId, () -> answer.get().isPresent());
            model.submissions.add(
                    new BatchModel.Submission(request, answer.get().orElseThrow(), new AtomicBoolean()));
        });
        unansweredByPosition.clear();
    }

    private void assertCounts(BatchTracker tracker, String when) {
        tracker.update();
        assertThat(tracker.statuses())
                .extracting(BatchStatus::batch)
                .containsExactlyInAnyOrderElementsOf(model.submissions.stream()
                        .flatMap(sent ->
                                Stream.ofNullable(sent.request().path("batch").textValue()))
                        .distinct()
                        .toList());
        for (BatchStatus status : tracker.statuses()) {
            Map<String, Long> counts = new TreeMap<>(status.failures());
            counts.putAll(Map.of(
                    "queued",
                    status.queued(),
                    "running",
                    status.running(),
                    "completed",
                    status.completed(),
                    "failed",
                    status.failed(),
                    "cancelled",
                    status.cancelled(),
                    "cancelling",
                    status.cancelling()));
            counts.values().removeIf(count -> count == 0);
            assertThat(counts)
                    .as("%s, %s, with the seed %d", status.batch(), when, SEED)
                    .isEqualTo(model.counts(status.batch()));
            assertThat(status.jobs()).isEqualTo(model.jobs(status.batch()).size());
            model.jobs(status.batch()).forEach(job -> statusesSeen.add(job.status()));
        }
    }

    /** Runs are numbered upwards, as {@code retry} numbers them. */
    private int highestRetry(String id) {
        return model.of(id)
                .filter(BatchModel.Submission::isAccepted)
                .mapToInt(sent -> sent.answer().retry())
                .max()
                .orElse(-1);
    }

    private BatchTracker tracker(Predicate<String> batches, ScratchSpace scratch) {
        return new BatchTracker(
                Optional.of(Tenant.NONE),
                batch -> batch.filter(batches),
                settings.kafka(),
                fleet.topics,
                MessageReader.DEFAULT,
                scratch,
                32 << 20,
                Clock.SYSTEM);
    }

    private String takenOutput() {
        return "s3://" + fleet.name + "/taken/";
    }

    private static ObjectNode workOf(ObjectNode request) {
        return RequestField.work(Request.fromJson(request).toJson());
    }
}
