package io.stemfleet.worker.roles.jobs.processing;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.node.ObjectNode;
import io.opentelemetry.api.OpenTelemetry;
import io.stemfleet.common.Clock;
import io.stemfleet.common.Json;
import io.stemfleet.common.StopSignal;
import io.stemfleet.protocol.Lane;
import io.stemfleet.protocol.internal.MessageReader;
import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.protocol.internal.records.Deletion;
import io.stemfleet.protocol.internal.records.ParsedRequest;
import io.stemfleet.worker.shared.config.Settings;
import io.stemfleet.worker.shared.host.Ports;
import io.stemfleet.worker.shared.kafka.RequestRecord;
import io.stemfleet.worker.shared.s3.ObjectStore;
import io.stemfleet.worker.shared.s3.S3Clients;
import io.stemfleet.worker.shared.state.AttemptHistory;
import io.stemfleet.worker.shared.state.FleetState;
import io.stemfleet.worker.shared.state.JobKey;
import io.stemfleet.worker.shared.state.JobLedger;
import io.stemfleet.worker.shared.state.PurgeMarkers;
import io.stemfleet.worker.shared.state.StateStore;
import io.stemfleet.worker.shared.state.StoredOutcome;
import io.stemfleet.worker.testing.InMemoryStateStore;
import io.stemfleet.worker.testing.TestBeans;
import io.stemfleet.worker.testing.TestClock;
import java.net.URI;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Each request pins its input's version, so that admission needs only the state, which is in memory here. */
class AdmissionControlTest {
    private static final String REQUEST =
            "{'id': 'a', 'input': 's3://stemfleet/song', 'inputVersion': 'v', 'output': 's3://stemfleet/out/'}";

    private final TestClock clock = new TestClock();
    private final InMemoryStateStore store = new InMemoryStateStore(clock);
    private final Settings settings = Settings.of(Map.of());
    private final TestBeans beans = new TestBeans(settings)
            .with(Clock.class, clock)
            .with(FleetState.class, stop -> store)
            .with(
                    ObjectStore.class,
                    ObjectStore.failingFast(
                            S3Clients.at(
                                    URI.create("http://127.0.0.1:" + Ports.anyFree()),
                                    "unused",
                                    "unused",
                                    settings.storage()),
                            settings.storage(),
                            settings.retry()));
    private long offset;

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '"', textBlock = """
            # the job so far | how the request differs        | admission
            new              | {}                             | Run
            new              | {'shifts': -1}                 | Fail INVALID_REQUEST
            new              | {'id': ''}                     | Reject INVALID_REQUEST
            new              | {'input': 's3://foreign/song'} | Fail LOCATION_NOT_ALLOWED
            purged           | {}                             | Fail PURGED
            running          | {}                             | Postpone
            running          | {'retry': 1}                   | Postpone
            running          | {'shifts': 2}                  | Reject ID_CONFLICT
            running          | {'shifts': -1}                 | Reject INVALID_REQUEST
            running          | {'id': 'b'}                    | Reject OUTPUT_CONFLICT
            running for long | {}                             | Run
            failed           | {}                             | Replay
            failed           | {'retry': 1}                   | Run
            cancelled        | {'retry': 1}                   | Run
            completed        | {'metadata': {'other': 1}}     | Replay
            completed deleted | {}                            | Reject DELETED
            completed deleted | {'retry': 1}                  | Run
            completed        | {'overlap': 0.25}              | Replay
            completed purged | {}                             | Reject PURGED
            """)
    void aRequestIsAdmittedByWhatTheStateSaysOfItsJob(String history, String difference, String expected) {
        JobLedger ledger = new JobLedger(store, Tenant.NONE, "a");
        if (!history.matches("new|purged")) {
            JobContext first = job("{}");
            assertThat(admit(first)).isEqualTo("Run");
            if (history.startsWith("running")) {
                ledger.startAttempt(0, first.record().submission(), 0, AttemptHistory.AttemptStatus.STARTED);
                clock.sleep(Duration.ofMinutes(history.endsWith("long") ? 11 : 1));
            } else {
                ObjectNode event = Json.MAPPER
                        .createObjectNode()
                        .put("status", history.replaceFirst(" .*", ""))
                        .put("model", "htdemucs");
                ledger.storeOutcome(new StoredOutcome(
                        StateStore.FORMAT_VERSION,
                        event,
                        first.record().submission(),
                        Lane.ORDINARY,
                        null,
                        null,
                        null,
                        null,
                        null));
            }
        }
        if (history.endsWith("deleted")) {
            ledger.recordRemoval(
                    Deletion.of(Tenant.NONE, "a", 0, Deletion.Status.DELETED, Optional.empty(), List.of()));
        }
        if (history.endsWith("purged")) {
            new PurgeMarkers(store, Tenant.NONE).mark(JobKey.id("a"));
        }

        assertThat(admit(job(difference))).isEqualTo(expected);
    }

    private String admit(JobContext job) {
        Admission admission = beans.get(AdmissionControl.class).admit(job);
        if (admission instanceof Admission.Fail fail) {
            return "Fail " + fail.outcome().event().at("/error/code").asText();
        }
        return admission instanceof Admission.Reject reject
                ? "Reject " + reject.reason().code()
                : admission.getClass().getSimpleName();
    }

    private JobContext job(String difference) {
        byte[] value = Json.bytes(json(REQUEST).setAll(json(difference)));
        RequestRecord record =
                new RequestRecord(new ConsumerRecord<>("requests", 0, offset++, null, value), Lane.ORDINARY);
        ParsedRequest request = ParsedRequest.read(value, MessageReader.DEFAULT);
        String id = requireNonNullElse(request.id(), "unreadable");
        return new JobContext(
                id, record, request, new JobTrace(OpenTelemetry.noop().getTracer("test"), record, id), StopSignal.NONE);
    }

    private static ObjectNode json(String text) {
        return MessageReader.DEFAULT.readObject(text.replace('\'', '"').getBytes(UTF_8));
    }
}
