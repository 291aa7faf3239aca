package io.stemfleet.worker.shared.batches;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import io.stemfleet.audio.scratch.ScratchSpace;
import io.stemfleet.common.Clock;
import io.stemfleet.protocol.Topics;
import io.stemfleet.protocol.internal.MessageReader;
import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.protocol.internal.records.CancellationReader;
import io.stemfleet.worker.shared.config.KafkaClientConfig;
import io.stemfleet.worker.shared.kafka.PartitionReader;
import io.stemfleet.worker.shared.kafka.RequestTopics;
import java.time.Duration;
import java.time.Instant;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.BinaryOperator;
import java.util.function.Consumer;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.errors.AuthorizationException;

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

    private final Optional<Tenant> tenant;
    private final Grouping grouping;
    private final Topics topics;
    private final MessageReader reader;
    private final Clock clock;
    private final PartitionReader cursor;
    private final RequestTopics requests;
    private final BatchJobs jobs;
    /** By the batch's qualified name. */
    private final Map<String, Instant> cancelledAt = new HashMap<>();

    private Instant firstSent;
    private Map<TopicPartition, Long> outcomeEnds = Map.of();

    /** It follows the jobs of one tenant, or else of all. Each of its six tables moves to disk when it outgrows {@code tableBytes}. */
    public BatchTracker(
            Optional<Tenant> tenant,
            Grouping grouping,
            KafkaClientConfig kafka,
            Topics topics,
            MessageReader reader,
            ScratchSpace scratch,
            long tableBytes,
            Clock clock) {
        this.tenant = tenant;
        this.grouping = grouping;
        this.topics = topics;
        this.reader = reader;
        this.clock = clock;
        this.cursor = PartitionReader.forWholeTopics(kafka);
        this.requests = new RequestTopics(cursor, topics, tenant);
        this.jobs = new BatchJobs(scratch, tableBytes);
        this.firstSent = grouping.equals(Grouping.ALL_JOBS) ? Instant.EPOCH : clock.now();
    }

    /** Saves time for a caller that lists the jobs, and needs no counts of superseded jobs, replays or models. Call it before {@link #update}. */
    public void ignoreAssetsAndModels() {
        jobs.ignoreAssetsAndModels();
    }

    /** Reads what the topics have gained since the last call. */
    public void update() {
        Map<String, Instant> cancelledBefore = Map.copyOf(cancelledAt);
        cursor.readNew(topics.cancellations(), Instant.EPOCH, this::addCancellation);
        if (!cancelledAt.equals(cancelledBefore)) {
            requests.rewind();
        }
        // Outcomes are read only up to where they end now, so that the request of each has been read before it.
        outcomeEnds = cursor.ends(topics.events());
        readDeletions();
        // New deletions are known before anything else is read, so for them a restart need not read everything twice.
        restartIfOutdated();
        readRequestsAndEvents();
        if (restartIfOutdated()) {
            readRequestsAndEvents();
        }
    }

    @CanIgnoreReturnValue
    private boolean restartIfOutdated() {
        boolean isOutdated = jobs.restartIfOutdated();
        if (isOutdated) {
            requests.rewind();
            List.of(topics.events(), topics.progress()).forEach(cursor::rewind);
        }
        return isOutdated;
    }

    /** Returns the wanted batches that have jobs. The one to which a request was sent last comes first. */
    public List<BatchStatus> statuses() {
        return jobs.counts().entrySet().stream()
                .sorted(Map.Entry.<String, BatchCounts>comparingByValue(Comparator.comparing(BatchCounts::lastSent))
                        .reversed())
                .map(batch -> batch.getValue().toStatus(batch.getKey(), clock.now()))
                .toList();
    }

    BatchJobs jobs() {
        return jobs;
    }

    Grouping grouping() {
        return grouping;
    }

    /** Reads the outcomes that the last {@link #update} saw. */
    void readOutcomesAgain(Consumer<BatchEvent> action) {
        cursor.rewind(topics.events());
        cursor.readUpTo(outcomeEnds, firstSent.minus(CLOCK_MARGIN), ifWanted(action));
    }

    void readRequestsAgain(Consumer<BatchRequest> action) {
        requests.rewind();
        readRequests(action);
    }

    @Override
    public void close() {
        cursor.close();
        jobs.close();
    }

    /** A fleet may lack the topic, or we the permission. Its removed jobs then count as they did before. */
    private void readDeletions() {
        try {
            if (cursor.topics().contains(topics.deletions())) {
                cursor.readNew(topics.deletions(), Instant.EPOCH, ifWanted(jobs::addDeletion));
            }
        } catch (AuthorizationException mayNotRead) {
            cursor.rewind(topics.deletions());
        }
    }

    private void readRequestsAndEvents() {
        readRequests(this::addRequest);
        cursor.readUpTo(outcomeEnds, firstSent.minus(CLOCK_MARGIN), ifWanted(this::addEvent));
        cursor.readNew(topics.progress(), clock.now().minus(PROGRESS_WINDOW), ifWanted(this::addEvent));
    }

    private void readRequests(Consumer<BatchRequest> action) {
        requests.readNew(record -> BatchRequest.read(record, reader, grouping).ifPresent(action));
    }

    private void addCancellation(ConsumerRecord<byte[], byte[]> record) {
        try {
            CancellationReader.read(record.value(), (owner, ofJob) -> {}, (owner, ofBatch) -> {
                if (isWanted(owner)
                        && grouping.groupOf(Optional.of(ofBatch.batch())).isPresent()) {
                    cancelledAt.merge(
                            owner.qualify(ofBatch.batch()),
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
        jobs.addRequest(
                found,
                /* isCancelled= */ !sent.isAfter(found.request()
                        .batch()
                        .map(found.record().tenant()::qualify)
                        .map(cancelledAt::get)
                        .orElse(Instant.MIN)));
    }

    private boolean isWanted(Tenant owner) {
        return tenant.map(owner::equals).orElse(true);
    }

    private Consumer<ConsumerRecord<byte[], byte[]>> ifWanted(Consumer<BatchEvent> action) {
        return record -> {
            BatchEvent event = new BatchEvent(record);
            if (isWanted(event.tenant())) {
                action.accept(event);
            }
        };
    }

    private void addEvent(BatchEvent event) {
        Optional<String> own = grouping.groupOf(event.batch());
        own.ifPresent(batch -> jobs.addOwnEvent(batch, event));
        for (String batch : jobs.counts().keySet()) {
            if (!own.equals(Optional.of(batch))) {
                jobs.addOtherEvent(batch, event);
            }
        }
    }
}
