package io.stemfleet.worker.roles.jobs.intake;

import static org.assertj.core.api.Assertions.assertThat;

import io.stemfleet.common.Clock;
import io.stemfleet.common.StopSignal;
import io.stemfleet.common.StoppedException;
import io.stemfleet.protocol.Lane;
import io.stemfleet.worker.roles.jobs.supervision.WorkerHealth;
import io.stemfleet.worker.shared.config.IntakeMode;
import io.stemfleet.worker.shared.config.Settings;
import io.stemfleet.worker.shared.kafka.RequestRecord;
import io.stemfleet.worker.testing.TestBeans;
import io.stemfleet.worker.testing.TestClock;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.common.header.internals.RecordHeaders;
import org.apache.kafka.common.record.TimestampType;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class DeliveryHandlerTest {
    private final List<String> steps = new ArrayList<>();

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            # delivery | situation     | the job says | steps                  | settlement
            1          | usual         | ACKNOWLEDGE  | run receipt            | ACKNOWLEDGE
            3          | usual         | ACKNOWLEDGE  | run receipt            | ACKNOWLEDGE
            4          | usual         | ACKNOWLEDGE  | copy receipt           | ACKNOWLEDGE
            1          | usual         | HAND_BACK    | run                    | RELEASE
            2          | usual         | HAND_BACK    | run copy receipt       | ACKNOWLEDGE
            2          | lease lost    | HAND_BACK    | run                    | RELEASE
            1          | usual         | POSTPONE     | run postpone           | ACKNOWLEDGE
            1          | no audit      | POSTPONE     | run postpone copy receipt | ACKNOWLEDGE
            1          | lease lost    | POSTPONE     | run                    | ACKNOWLEDGE
            1          | not ready     | ACKNOWLEDGE  | ''                     | RELEASE
            2          | not ready     | ACKNOWLEDGE  | copy receipt           | ACKNOWLEDGE
            1          | out of turn   | ACKNOWLEDGE  | queue receipt          | ACKNOWLEDGE
            1          | out of time   | ACKNOWLEDGE  | run                    | RELEASE
            4          | out of time   | ACKNOWLEDGE  | ''                     | RELEASE
            """)
    void aRecordIsAcknowledgedOnlyOnceItsReceiptOrCopyIsWritten(
            short delivery, String situation, Disposition disposition, String expected, Settlement settlement) {
        TestBeans beans = new TestBeans(Settings.of(Map.of()))
                .with(Clock.class, new TestClock())
                .with(Outbox.class, new RecordingOutbox(situation))
                .with(RequestHandler.class, record -> {
                    steps.add("run");
                    return disposition;
                });
        Stream.of(WorkerHealth.Requirement.values())
                .forEach(each -> beans.get(WorkerHealth.class).set(each, !situation.equals("not ready")));
        RequestRecord record = new RequestRecord(
                new ConsumerRecord<>(
                        "requests",
                        0,
                        7,
                        0,
                        TimestampType.CREATE_TIME,
                        0,
                        0,
                        null,
                        new byte[0],
                        new RecordHeaders(),
                        Optional.empty(),
                        Optional.of(delivery)),
                Lane.ORDINARY);
        if (situation.equals("lease lost")) {
            record.markLeaseLost();
        }

        assertThat(beans.get(DeliveryHandler.class).handle(record, IntakeMode.SHARE))
                .isEqualTo(settlement);
        assertThat(String.join(" ", steps)).isEqualTo(expected);
    }

    private final class RecordingOutbox implements Outbox {
        private final String situation;

        RecordingOutbox(String situation) {
            this.situation = situation;
        }

        @Override
        public void sendCopy(RequestRecord record, StopSignal stop) {
            write("copy");
        }

        @Override
        public boolean sendToQueue(RequestRecord record, StopSignal stop) {
            if (situation.equals("out of turn")) {
                write("queue");
            }
            return situation.equals("out of turn");
        }

        @Override
        public void writeReceipt(RequestRecord record, StopSignal stop) {
            write("receipt");
        }

        @Override
        public boolean postpone(RequestRecord record, Instant until, StopSignal stop) {
            write("postpone");
            return !situation.equals("no audit");
        }

        private void write(String step) {
            if (situation.equals("out of time")) {
                throw new StoppedException(StoppedException.Reason.HANDED_BACK);
            }
            steps.add(step);
        }
    }
}
