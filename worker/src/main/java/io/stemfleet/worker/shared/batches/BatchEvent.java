package io.stemfleet.worker.shared.batches;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.stemfleet.protocol.Event;
import io.stemfleet.protocol.internal.EventRecords;
import java.util.Optional;
import java.util.function.Function;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.common.header.Header;

/**
 * What a batch's counts need of an event. A completed event is large, and there may be millions, so only a failure's value is
 * parsed. For the others, the key and the headers are enough.
 *
 * @param rejectedId for a rejection, the id that its request gave
 */
record BatchEvent(String batch, String id, RunState state, Optional<String> rejectedId) {

    /** Returns nothing for an event of a job that is in no batch. */
    static Optional<BatchEvent> read(ConsumerRecord<byte[], byte[]> record) {
        Header batchHeader = record.headers().lastHeader(EventRecords.BATCH_HEADER);
        Header idHeader = record.headers().lastHeader(EventRecords.ID_HEADER);
        if (batchHeader == null || idHeader == null || record.key() == null) {
            return Optional.empty();
        }
        String batch = new String(batchHeader.value(), UTF_8);
        String id = new String(record.key(), UTF_8);
        String[] idRetryAndStatus = new String(idHeader.value(), UTF_8).split("/", -1);
        Function<RunState.Phase, Optional<BatchEvent>> inPhase = phase -> Optional.of(new BatchEvent(
                batch, id, new RunState(Integer.parseInt(idRetryAndStatus[1]), phase), Optional.empty()));
        return switch (idRetryAndStatus.length < 3 ? "" : idRetryAndStatus[2]) {
            case "started", "progress" -> inPhase.apply(RunState.Phase.RUNNING);
            case "completed" -> inPhase.apply(RunState.Phase.COMPLETED);
            case "cancelled" -> inPhase.apply(RunState.Phase.CANCELLED);
            case "failed" ->
                EventRecords.read(record.value()).orElse(null) instanceof Event.Failed failed
                        ? Optional.of(new BatchEvent(
                                batch,
                                id,
                                new RunState(
                                        failed.retry(),
                                        RunState.Phase.FAILED,
                                        failed.error().code()),
                                Optional.ofNullable(failed.requestedId())))
                        : Optional.empty();
            default -> Optional.empty();
        };
    }
}
