package io.stemfleet.worker.shared.batches;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.databind.node.ObjectNode;
import io.stemfleet.common.Json;
import io.stemfleet.protocol.ErrorCode;
import java.util.List;
import java.util.function.Consumer;
import org.apache.kafka.clients.producer.ProducerRecord;

/** Sends a batch's failed and cancelled jobs again. It takes each request from Kafka, so it makes no call to S3. */
public final class BatchRetrier {

    /** How many jobs were sent again, and how many were left out because their requests can never succeed. */
    public record Totals(long sent, long invalid) {}

    private final BatchTracker tracker;
    private final List<ErrorCode> codes;
    private long sent;
    private long invalid;

    /** If there are codes, only failures with those codes are selected. */
    public BatchRetrier(BatchTracker tracker, List<ErrorCode> codes) {
        this.tracker = tracker;
        this.codes = codes;
    }

    /** Each request goes to the topic that it came from, with its id spelled out and its next {@code retry}. */
    public Totals run(Consumer<ProducerRecord<byte[], byte[]>> send) {
        tracker.takeForRetry(this::selectAndCount, found -> {
            ObjectNode nextRun = found.request()
                    .json()
                    .put("id", found.id())
                    .put("retry", found.request().retry() + 1);
            send.accept(new ProducerRecord<>(
                    found.record().partition().topic(), found.id().getBytes(UTF_8), Json.bytes(nextRun)));
            sent++;
        });
        return new Totals(sent, invalid);
    }

    /** Also counts the selected jobs that it has to leave out. */
    private boolean selectAndCount(RunState state) {
        boolean isSelected = switch (state.phase()) {
            case FAILED -> codes.isEmpty() || codes.contains(state.code());
            case CANCELLED, CANCELLING, REJECTED -> codes.isEmpty();
            case QUEUED, RUNNING, COMPLETED -> false;
        };
        boolean isHopeless = state.phase() == RunState.Phase.REJECTED || state.code() == ErrorCode.INVALID_REQUEST;
        invalid += isSelected && isHopeless ? 1 : 0;
        return isSelected && !isHopeless;
    }
}
