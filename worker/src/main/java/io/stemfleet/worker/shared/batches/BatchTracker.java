package io.stemfleet.worker.shared.batches;

import io.stemfleet.audio.scratch.ScratchSpace;
import io.stemfleet.common.Clock;
import io.stemfleet.protocol.Topics;
import io.stemfleet.protocol.internal.CancellationReader;
import io.stemfleet.protocol.internal.MessageReader;
import io.stemfleet.worker.shared.config.KafkaClientConfig;
import io.stemfleet.worker.shared.host.DiskIndex;
import io.stemfleet.worker.shared.kafka.RequestTopics;
import io.stemfleet.worker.shared.kafka.TopicCursor;
import java.time.Duration;
import java.time.Instant;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.BinaryOperator;
import java.util.function.Consumer;
import java.util.function.Predicate;
import org.apache.kafka.clients.consumer.ConsumerRecord;

/**
 * Works out where batches stand, from the fleet's topics alone: the requests say which jobs a batch has, and the events say what
 * has become of them. So a batch costs the workers nothing, and anyone can add jobs to it. The jobs' states move to disk
 * once they fill a fixed amount of memory. It is not thread-safe.
 */
public final class BatchTracker implements AutoCloseable {

    /** A job counts as running if it has reported progress this recently. Older progress is too much to read. */
    private static final Duration PROGRESS_WINDOW = Duration.ofMinutes(15);

    /** Events are read from this long before the first request, in case the producer's clock was ahead of the workers'. */
    private static final Duration CLOCK_MARGIN = Duration.ofHours(1);

    private static final long INDEX_MEMORY_BYTES = 32 << 20;

    private final Predicate<String> isWanted;
    private final Topics topics;
    private final MessageReader reader;
    private final Clock clock;
    private final TopicCursor cursor;
    private final RequestTopics requests;
    private final DiskIndex states;
    private final Map<String, BatchCounts> counts = new HashMap<>();
    private final Map<String, Instant> cancelledAt = new HashMap<>();
    private Instant firstSent;

    public BatchTracker(
            Predicate<String> isWanted,
            KafkaClientConfig kafka,
            Topics topics,
            MessageReader reader,
            ScratchSpace scratch,
            Clock clock) {
        this.isWanted = isWanted;
        this.topics = topics;
        this.reader = reader;
        this.clock = clock;
        this.cursor = new TopicCursor(kafka);
        this.requests = new RequestTopics(cursor, topics);
        this.states = new DiskIndex(scratch, INDEX_MEMORY_BYTES);
        this.firstSent = clock.now();
    }

    /** Reads what the topics have gained since the last call. */
    public void update() {
        Map<String, Instant> cancelledBefore = Map.copyOf(cancelledAt);
        cursor.readNew(topics.cancellations(), Instant.EPOCH, this::addCancellation);
        if (!cancelledAt.equals(cancelledBefore)) {
            requests.rewind();
        }
        readRequests(this::addRequest);
        cursor.readNew(topics.events(), firstSent.minus(CLOCK_MARGIN), this::addEvent);
        cursor.readNew(topics.progress(), clock.now().minus(PROGRESS_WINDOW), this::addEvent);
    }

    /** Returns the wanted batches that have jobs. The one to which a request was sent last comes first. */
    public List<BatchStatus> statuses() {
        return counts.entrySet().stream()
                .sorted(Map.Entry.<String, BatchCounts>comparingByValue(Comparator.comparing(BatchCounts::lastSent))
                        .reversed())
                .map(batch -> batch.getValue().toStatus(batch.getKey(), clock.now()))
                .toList();
    }

    /**
     * Passes on, once for each job, the request of a latest run that is in a selected state. The caller must send the next run,
     * as that counts as queued from now on.
     */
    void takeForRetry(Predicate<RunState> isSelected, Consumer<BatchRequest> action) {
        requests.rewind();
        readRequests(found -> {
            long rank = states.get(keyOf(found.batch(), found.id()));
            int retry = found.request().retry();
            if (rank != DiskIndex.ABSENT
                    && RunState.ofRank(rank).retry() == retry
                    && isSelected.test(RunState.ofRank(rank))) {
                advance(found.batch(), found.id(), new RunState(retry + 1, RunState.Phase.QUEUED), clock.now());
                action.accept(found);
            }
        });
    }

    @Override
    public void close() {
        cursor.close();
        states.close();
    }

    private void readRequests(Consumer<BatchRequest> action) {
        requests.readNew(record -> BatchRequest.read(record, reader, isWanted).ifPresent(action));
    }

    private void addCancellation(ConsumerRecord<byte[], byte[]> record) {
        try {
            CancellationReader.read(record.value(), ofJob -> {}, ofBatch -> {
                if (isWanted.test(ofBatch.batch())) {
                    cancelledAt.merge(
                            ofBatch.batch(),
                            Instant.ofEpochMilli(record.timestamp()),
                            BinaryOperator.maxBy(Comparator.naturalOrder()));
                }
            });
        } catch (IllegalArgumentException invalid) {
            // The workers ignore it too, and log why.
        }
    }

    private void addRequest(BatchRequest found) {
        Instant sent = found.record().sent();
        firstSent = sent.isBefore(firstSent) ? sent : firstSent;
        boolean isCancelled = !sent.isAfter(cancelledAt.getOrDefault(found.batch(), Instant.MIN));
        RunState.Phase phase = isCancelled ? RunState.Phase.CANCELLING : RunState.Phase.QUEUED;
        advance(found.batch(), found.id(), new RunState(found.request().retry(), phase), sent);
    }

    private void addEvent(ConsumerRecord<byte[], byte[]> record) {
        BatchEvent.read(record).filter(event -> isWanted.test(event.batch())).ifPresent(event -> {
            Instant time = Instant.ofEpochMilli(record.timestamp());
            advance(event.batch(), event.id(), event.state(), time);
            event.rejectedId()
                    .ifPresent(id -> advance(
                            event.batch(), id, new RunState(event.state().retry(), RunState.Phase.REJECTED), time));
        });
    }

    private void advance(String batch, String id, RunState state, Instant time) {
        long before = states.raise(keyOf(batch, id), state.rank());
        if (state.rank() > before) {
            BatchCounts ofBatch = counts.computeIfAbsent(batch, first -> new BatchCounts());
            if (before != DiskIndex.ABSENT) {
                ofBatch.add(RunState.ofRank(before), -1);
            }
            ofBatch.add(state, 1);
            ofBatch.noteTime(state.phase(), time);
        }
    }

    /** Neither name can contain a line break. */
    private static String keyOf(String batch, String id) {
        return batch + "\n" + id;
    }
}
