package io.stemfleet.worker;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import io.stemfleet.audio.testing.TestAudio;
import io.stemfleet.common.Json;
import io.stemfleet.protocol.Cancellation;
import io.stemfleet.protocol.ErrorCode;
import io.stemfleet.protocol.Event;
import io.stemfleet.protocol.FleetClient;
import io.stemfleet.protocol.Lane;
import io.stemfleet.protocol.Request;
import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.protocol.internal.records.EventRecords;
import io.stemfleet.worker.shared.config.IntakeMode;
import io.stemfleet.worker.shared.kafka.BulkProducer;
import io.stemfleet.worker.shared.kafka.KafkaFutures;
import io.stemfleet.worker.shared.kafka.RequestRecord;
import io.stemfleet.worker.testing.TestFleet;
import io.stemfleet.worker.testing.WorkerProcess;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;

/** Two tenants and the operator use the same ids, assets and batch names on one fleet. */
class TenantsIT {
    private static TestFleet fleet;
    private static FleetClient client;
    private static Tenant red;
    private static Tenant blue;

    @BeforeAll
    static void start() {
        fleet = new TestFleet(IntakeMode.SHARE);
        fleet.set("reuse", true).set("notifications.topic", fleet.name + "-uploads");
        WorkerProcess worker = fleet.startWorker();
        String[] shared = {"--allow-input", fleet.name + "/in", "--allow-output", "s3://" + fleet.name + "/shared/"};
        red = fleet.addTenant("red", shared);
        worker.awaitReady();
        blue = fleet.addTenant("blue", shared);
        client = new FleetClient(fleet.clientSettings().kafka().properties(), fleet.topics);
    }

    @AfterAll
    static void stop() {
        client.close();
        fleet.close();
    }

    @Test
    void theSameRequestIsEachTenantsOwnJobFromItsSubmissionToItsTakedown() {
        Request.Builder song = fleet.job("song").asset("0071").batch("spring");
        List<Event.Completed> jobs = Stream.of(red, blue, Tenant.NONE)
                .map(tenant -> (Event.Completed) await(tenant, song.metadata(Map.of("owner", tenant.name()))))
                .toList();

        assertThat(jobs).extracting(Event::tenant).containsExactly("red", "blue", null);
        assertThat(jobs).extracting(job -> job.metadata().get("owner").asText()).containsExactly("red", "blue", "");
        assertThat(jobs)
                .extracting(job -> job.output().key())
                .containsExactly("tenants/red/stems/song/", "tenants/blue/stems/song/", "stems/song/");
        assertThat(jobs).noneMatch(job -> job.addedFields().containsKey("reusedFrom"));
        TestFleet.until(
                "three different ce_ids",
                () -> fleet.records().stream()
                        .flatMap(record -> EventRecords.header(record, "ce_id").stream())
                        .toList()
                        .containsAll(List.of("red:song/0/completed", "blue:song/0/completed", "song/0/completed")));

        assertThat(await(red, song)).as("a duplicate").isEqualTo(jobs.get(0));
        JsonNode usage = only("report", "--by", "tenant", "--tenant", "red", "--batch", "spring");
        assertThat(usage.get("jobs").asInt()).isOne();
        assertThat(usage.get("deviceSeconds").asDouble())
                .isEqualTo(jobs.get(0).addedFields().get("deviceSeconds").asDouble());
        assertThat(usage.get("bytes").asLong())
                .isEqualTo(jobs.get(0).stems().stream()
                        .mapToLong(stem -> fleet.get(stem.uri()).length)
                        .sum());

        assertThat(only("purge", "--sha256", jobs.get(0).inputSha256(), "--tenant", "red")
                        .get("otherJobs"))
                .isEmpty();
        assertThat(fleet.keysUnder("tenants/red/stems/song/")).isEmpty();
        assertThat(fleet.deletions("song"))
                .singleElement()
                .extracting(EventRecords::tenantOf)
                .isEqualTo(red);
        assertThat(((Event.Failed) await(red, song)).error().code()).isEqualTo(ErrorCode.PURGED);
        assertThat(await(blue, song)).isEqualTo(jobs.get(1));
        assertThat(only("status", "--asset", "0071", "--tenant", "blue")
                        .get("status")
                        .asText())
                .isEqualTo("completed");
        assertThat(fleet.run("report", "--json").succeeded().json())
                .filteredOn(row -> row.get("id").asText().equals("song"))
                .extracting(row ->
                        row.get("tenant").asText() + " " + row.get("status").asText())
                .containsExactlyInAnyOrder("red purged", "blue completed", "null completed");
    }

    @Test
    void aTenantCannotReachAnothersFilesOrPassForAnother() {
        Request.Builder foreign = fleet.job(blue, "foreign");
        fleet.send(
                red,
                Lane.ORDINARY,
                Json.bytes(foreign.build().toJson()),
                Map.of(RequestRecord.TENANT_HEADER, "blue", RequestRecord.SUBMISSION_HEADER, "other-0-0@1"));
        assertThat(((Event.Failed) fleet.outcome(red, "foreign")).error().code())
                .isEqualTo(ErrorCode.LOCATION_NOT_ALLOWED);

        Request.Builder toOnePlace = fleet.job("claim").output("s3://" + fleet.name + "/shared/one/");
        assertThat(await(red, toOnePlace)).isInstanceOf(Event.Completed.class);
        Event.Problem conflict = ((Event.Failed) await(blue, toOnePlace)).error();
        assertThat(conflict.code()).isEqualTo(ErrorCode.OUTPUT_CONFLICT);
        assertThat(conflict.message()).endsWith("belongs to a job of another tenant");
    }

    @Test
    void aCancellationAndARetryReachOnlyTheirTenant() {
        Request.Builder song = fleet.job("cancelled").batch("winter");
        KafkaFutures.join(client.forTenant("red").cancel(new Cancellation("cancelled", 0)));

        assertThat(await(blue, song)).isInstanceOf(Event.Completed.class);
        assertThat(await(red, song)).isInstanceOf(Event.Cancelled.class);
        assertThat(only("retry", "--batch", "winter", "--tenant", "red")
                        .get("retry")
                        .asInt())
                .isOne();
        TestFleet.until(
                "the second run",
                () -> fleet.outcomes(red, "cancelled").stream().anyMatch(Event.Completed.class::isInstance));
    }

    @Test
    void anUploadToATenantsFolderIsThatTenantsJob() {
        String input = fleet.put(
                "tenants/blue/new.wav",
                TestAudio.chirp(TestFleet.TINY_RATE, 1, TestFleet.TINY_RATE).wav("new"));
        String eTag = fleet.s3
                .headObject(request -> request.bucket(fleet.name).key("tenants/blue/new.wav"))
                .eTag();
        try (BulkProducer producer =
                new BulkProducer(fleet.clientSettings().kafka().properties())) {
            producer.send(new ProducerRecord<>(
                    fleet.name + "-uploads",
                    Json.bytes(Map.of(
                            "detail-type",
                            "Object Created",
                            "detail",
                            Map.of(
                                    "bucket",
                                    Map.of("name", fleet.name),
                                    "object",
                                    Map.of("key", "tenants/blue/new.wav", "etag", eTag.replace("\"", "")))))));
        }

        TestFleet.until(
                "its job",
                () -> fleet.events(Event.Completed.class).stream()
                        .anyMatch(job -> job.input().equals(input) && "blue".equals(job.tenant())));
    }

    /** No worker of this fleet takes bulk jobs, so those stay queued. */
    @Test
    void aTenantIsRemovedOnlyWithoutQueuedJobsAndItsLaterRequestsAreRejected() {
        KafkaFutures.join(client.forTenant("blue").submit(fleet.job("waits").build(), Lane.BULK));
        assertThat(only("status", "waits", "--tenant", "blue").get("status").asText())
                .isEqualTo("queued");
        fleet.run("tenants", "remove", "blue").failedWith("blue still has 1 job(s) queued");

        Tenant gone = fleet.addTenant("gone");
        fleet.run("tenants", "remove", "gone").succeeded();

        Request.Builder late = fleet.job(gone, "late");
        TestFleet.until(
                "a rejection",
                () -> await(gone, late) instanceof Event.Failed failed
                        && failed.error().message().contains("the fleet has no tenant gone"));
        fleet.run("submit", late.build().input().toString(), "--tenant", "gone").failedWith("there is no tenant gone");
        fleet.run("purge", "song", "--tenant", "gree").failedWith("there is no tenant gree");
    }

    private static Event.Outcome await(Tenant tenant, Request.Builder request) {
        return (tenant.isNone() ? client : client.forTenant(tenant.name()))
                .awaitAsync(request.build())
                .orTimeout(2, TimeUnit.MINUTES)
                .join();
    }

    private static JsonNode only(String... command) {
        List<JsonNode> lines = fleet.run(
                        Stream.concat(Stream.of(command), Stream.of("--json")).toArray(String[]::new))
                .succeeded()
                .json();
        assertThat(lines).hasSize(1);
        return lines.get(0);
    }
}
