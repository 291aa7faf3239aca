package io.stemfleet.worker.shared.batches;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.databind.node.ObjectNode;
import io.stemfleet.common.Json;
import io.stemfleet.protocol.ErrorCode;
import io.stemfleet.protocol.Lane;
import java.util.List;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import java.util.function.Predicate;
import org.apache.kafka.clients.producer.ProducerRecord;

/** Sends a batch's failed and cancelled jobs again. It takes each request from Kafka, so it makes no call to S3. */
public final class BatchRetrier {

    /**
     * What became of the selected jobs.
     *
     * @param invalid those whose requests were invalid or rejected, and so can never succeed
     * @param exhausted those that have used the highest {@code retry}
     * @param expired those whose requests Kafka no longer has
     */
    public record Totals(long sent, long invalid, long exhausted, long expired) {}

    private final BatchTracker tracker;
    private final BatchJobs jobs;
    private final List<ErrorCode> codes;
    private long sent;
    private long exhausted;

    /** If there are codes, only failures with those codes are selected. */
    public BatchRetrier(BatchTracker tracker, List<ErrorCode> codes) {
        this.tracker = tracker;
        this.jobs = tracker.jobs();
        this.codes = codes;
    }

    /** Each request goes to the topic that it came from, with its id spelled out and its job's next {@code retry}. */
    public Totals run(BiConsumer<ProducerRecord<byte[], byte[]>, Lane> send, Consumer<String> onExhausted) {
        long invalid = count(state -> isSelected(state) && isHopeless(state));
        long wanted = count(this::isSelected) - invalid;
        tracker.readRequestsAgain(found -> jobs.stateOf(found.batch(), found.job())
                .filter(job -> isSelected(job) && !isHopeless(job) && jobs.isRequestToResend(found, job))
                .ifPresent(job -> {
                    if (job.retry() < Integer.MAX_VALUE) {
                        send.accept(
                                nextRun(found, job.retry() + 1), found.record().lane());
                        sent++;
                    } else if (jobs.visitOnce(found.batch(), found.job())) {
                        onExhausted.accept(found.id());
                        exhausted++;
                    }
                }));
        return new Totals(sent, invalid, exhausted, wanted - sent - exhausted);
    }

    /** The job counts as queued from now on, so that a duplicate of its request is not sent too. */
    private ProducerRecord<byte[], byte[]> nextRun(BatchRequest found, int retry) {
        jobs.advance(
                found.batch(),
                found.job(),
                new RunState(retry, RunState.Phase.QUEUED),
                found.record().sent());
        ObjectNode request = found.request().json().put("id", found.id()).put("retry", retry);
        return new ProducerRecord<>(
                found.record().partition().topic(), found.id().getBytes(UTF_8), Json.bytes(request));
    }

    private long count(Predicate<RunState> test) {
        return jobs.counts().values().stream()
                .mapToLong(batch -> batch.count(test))
                .sum();
    }

    private boolean isSelected(RunState state) {
        return switch (state.phase()) {
            case FAILED, REJECTED -> !state.isSuperseded() && (codes.isEmpty() || codes.contains(state.code()));
            case DELETED, PURGED -> codes.contains(state.code());
            case CANCELLED, CANCELLING -> codes.isEmpty();
            case QUEUED, RUNNING, COMPLETED -> false;
        };
    }

    private static boolean isHopeless(RunState state) {
        return state.phase() == RunState.Phase.REJECTED || state.code() == ErrorCode.INVALID_REQUEST;
    }
}
