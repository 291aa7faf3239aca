package io.stemfleet.worker.shared.operations;

import io.stemfleet.protocol.ErrorCode;
import io.stemfleet.protocol.Event;
import io.stemfleet.protocol.Topics;
import io.stemfleet.protocol.internal.RejectionIds;
import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.protocol.internal.TopicReader;
import io.stemfleet.protocol.internal.records.EventRecords;
import io.stemfleet.worker.shared.index.DiskIndex;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Consumer;
import org.apache.kafka.clients.consumer.ConsumerRecord;

/**
 * Which failed jobs to send again.
 *
 * @param codes empty for all retryable codes
 */
public record FailureSelection(Tenant tenant, List<ErrorCode> codes, Instant since, Instant until) {
    /** Higher than any {@code retry}, for a job that has just been passed on. A job that has completed has this plus its retry. */
    private static final long SETTLED = 1L + Integer.MAX_VALUE;

    /**
     * Passes on each selected failure that is its job's latest run. It reads the events topic twice, first to learn each job's
     * latest run, so that it holds no events in memory.
     */
    public void forEach(Map<String, Object> kafka, Topics topics, DiskIndex latestRuns, Consumer<Event.Failed> action) {
        TopicReader.readAll(
                kafka, topics.events(), since, record -> read(record).ifPresent(event -> noteRun(event, latestRuns)));
        TopicReader.readAll(kafka, topics.events(), since, record -> {
            if (read(record).orElse(null) instanceof Event.Failed failed
                    && includes(failed, Instant.ofEpochMilli(record.timestamp()))
                    && latestRuns.get(failed.id()) == failed.retry()) {
                latestRuns.raise(failed.id(), SETTLED);
                action.accept(failed);
            }
        });
    }

    private Optional<Event> read(ConsumerRecord<byte[], byte[]> record) {
        return EventRecords.tenantOf(record).equals(tenant) ? EventRecords.read(record.value()) : Optional.empty();
    }

    /** A higher run can follow a completed one only if that has lost its files. */
    private static void noteRun(Event event, DiskIndex latestRuns) {
        long before = latestRuns.raise(
                event.id(), event instanceof Event.Completed ? SETTLED + event.retry() : event.retry());
        if (!(event instanceof Event.Completed) && before >= SETTLED && event.retry() > before - SETTLED) {
            latestRuns.put(event.id(), event.retry());
        }
    }

    private boolean includes(Event.Failed failed, Instant time) {
        boolean isRejection = RejectionIds.matches(failed.id());
        return !isRejection
                && time.isBefore(until)
                && (codes.isEmpty()
                        ? failed.error().retryable()
                        : codes.contains(failed.error().code()));
    }
}
