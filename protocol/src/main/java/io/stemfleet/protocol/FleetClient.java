package io.stemfleet.protocol;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.databind.node.ObjectNode;
import io.stemfleet.common.Clock;
import io.stemfleet.common.Json;
import io.stemfleet.common.Stopwatch;
import io.stemfleet.common.Text;
import io.stemfleet.common.Threads;
import io.stemfleet.protocol.internal.BatchCancellation;
import io.stemfleet.protocol.internal.Tenant;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.ForkJoinPool;
import java.util.concurrent.Future;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.function.Consumer;
import java.util.zip.CRC32;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.clients.producer.RecordMetadata;
import org.apache.kafka.common.KafkaException;

/**
 * Submits requests to a fleet and reads the events of their jobs. It is thread-safe.
 *
 * <pre>{@code
 * try (FleetClient fleet = new FleetClient(Map.of("bootstrap.servers", "localhost:9092"))) {
 *     Event.Outcome outcome = fleet.await(Request.of("s3://stemfleet/song.mp3").build(), Duration.ofMinutes(10));
 * }
 * }</pre>
 */
public final class FleetClient implements AutoCloseable {

    /** Callers' own stages run here. The common pool has a single thread on a small host, and one slow stage would hold up the rest. */
    private static final Executor STAGES = new ForkJoinPool(8);

    private final FleetConnection connection;
    private final Topics topics;
    private final Tenant tenant;

    /** Connects to the fleet with the default topics. */
    public FleetClient(Map<String, ?> kafka) {
        this(kafka, Topics.DEFAULT);
    }

    /**
     * Connects with the given Kafka client settings, which must include {@code bootstrap.servers}. The few on which the guarantees
     * depend, such as {@code acks}, are overridden.
     */
    public FleetClient(Map<String, ?> kafka, Topics topics) {
        this(new FleetConnection(kafka, topics), Tenant.NONE);
    }

    private FleetClient(FleetConnection connection, Tenant tenant) {
        this.connection = connection;
        this.topics = connection.topics;
        this.tenant = tenant;
    }

    /**
     * Returns a client that submits, awaits, cancels and follows only the jobs of one tenant. It shares this client's
     * connections, so it costs nothing to create, and closing either closes both.
     */
    public FleetClient forTenant(String name) {
        return new FleetClient(connection, Tenant.named(name));
    }

    /**
     * Submits a request. If the lane has several shards, the job's id selects one. The future completes when the broker
     * has acknowledged the request.
     */
    public Future<RecordMetadata> submit(Request request, Lane lane) {
        return connection.producer.send(toRecord(request, lane));
    }

    /**
     * Submits a request to the ordinary lane and waits for its outcome. If the job has already ended, the fleet replays
     * its outcome.
     */
    public Event.Outcome await(Request request, Duration timeout) throws InterruptedException, TimeoutException {
        return await(request, Lane.ORDINARY, timeout, event -> {});
    }

    /** Submits a request and waits for its outcome. The listener receives the job's other events as they arrive. */
    public Event.Outcome await(Request request, Lane lane, Duration timeout, Consumer<Event> listener)
            throws InterruptedException, TimeoutException {
        // The listener runs on the caller's thread, so the events pass through a queue. An empty one marks the end.
        BlockingQueue<Optional<Event>> events = new LinkedBlockingQueue<>();
        Stopwatch waiting = Clock.SYSTEM.startStopwatch();
        CompletableFuture<Event.Outcome> outcome =
                submitAndWatch(request, lane, event -> events.add(Optional.of(event)), Runnable::run);
        var unused = outcome.whenComplete((reached, error) -> events.add(Optional.empty()));
        try {
            while (true) {
                Optional<Event> next = events.poll(
                        TimeUnit.NANOSECONDS.convert(timeout.minus(waiting.elapsed())), TimeUnit.NANOSECONDS);
                if (next == null) {
                    throw new TimeoutException(
                            "the job " + request.id() + " has not ended yet; it stays with the fleet");
                }
                if (next.isEmpty()) {
                    return Threads.join(outcome);
                }
                listener.accept(next.get());
            }
        } finally {
            outcome.cancel(false);
        }
    }

    /** As {@link #awaitAsync(Request, Lane, Consumer)}, for the ordinary lane and with no listener. */
    public CompletableFuture<Event.Outcome> awaitAsync(Request request) {
        return awaitAsync(request, Lane.ORDINARY, event -> {});
    }

    /**
     * Submits a request, and returns its outcome as a future. All calls share one consumer and one thread, so any number of jobs can
     * be awaited at once. The first call blocks while that consumer connects.
     *
     * <p>A failed job is an outcome like any other. The future itself fails, with a {@link KafkaException}, only if the request
     * cannot be sent, the events cannot be read, or this client is closed. Cancelling the future, or ending it with {@link
     * CompletableFuture#orTimeout}, ends the wait and leaves the job with the fleet.
     *
     * <p>Stages that depend on the futures run on eight shared threads. Give slow ones an executor of your own, as with {@code thenAcceptAsync}.
     *
     * @param listener receives the job's started and progress events. It runs on the shared thread, so it must not block
     */
    public CompletableFuture<Event.Outcome> awaitAsync(Request request, Lane lane, Consumer<Event> listener) {
        return submitAndWatch(request, lane, listener, STAGES);
    }

    private CompletableFuture<Event.Outcome> submitAndWatch(
            Request request, Lane lane, Consumer<Event> listener, Executor completer) {
        OutcomeWatcher.Watch watch;
        try {
            watch = connection.watcher().watch(tenant, request, listener, completer);
        } catch (KafkaException e) {
            return CompletableFuture.failedFuture(e);
        }
        try {
            var unused = connection.producer.send(toRecord(request, lane), (position, error) -> {
                if (error == null) {
                    watch.sent(position);
                } else {
                    watch.fail(error instanceof KafkaException ? error : new KafkaException(error));
                }
            });
        } catch (RuntimeException e) {
            watch.fail(e);
        }
        return watch.outcome();
    }

    /** Cancels one run of a job, queued or running. The future completes when the broker has the cancellation. */
    public Future<RecordMetadata> cancel(Cancellation cancellation) {
        return connection.producer.send(cancellationRecord(cancellation.id(), cancellation));
    }

    /** Cancels all the queued and running jobs of a batch with one message. Requests that are sent after it are not affected. */
    public Future<RecordMetadata> cancelBatch(String name) {
        BatchCancellation cancellation = new BatchCancellation(Text.trim(name));
        return connection.producer.send(cancellationRecord(cancellation.batch(), cancellation));
    }

    /** Reads the events of all jobs from now on. */
    public EventStream follow() {
        return new EventStream(connection.kafka, List.of(topics.progress(), topics.events()), Optional.empty(), tenant);
    }

    /** Reads the events of all jobs from a past moment on, as far back as Kafka has retained them. */
    public EventStream follow(Instant since) {
        return new EventStream(
                connection.kafka, List.of(topics.progress(), topics.events()), Optional.of(since), tenant);
    }

    /** Waits until every submitted message has been sent, and disconnects. */
    @Override
    public void close() {
        connection.close();
    }

    private ProducerRecord<byte[], byte[]> cancellationRecord(String key, Object cancellation) {
        ObjectNode message = Json.MAPPER.valueToTree(cancellation);
        return toRecord(topics.cancellations(), key, tenant.isNone() ? message : message.put("tenant", tenant.name()));
    }

    private ProducerRecord<byte[], byte[]> toRecord(Request request, Lane lane) {
        if (!tenant.isNone()) {
            return toRecord(topics.tenantRequests(tenant.name(), lane), request.id(), request.toJson());
        }

        // Ids often differ only in their last digits, which String.hashCode would spread unevenly.
        CRC32 hash = new CRC32();
        hash.update(request.id().getBytes(UTF_8));
        int shard = (int) (hash.getValue() % connection.shards.of(lane));
        return toRecord(topics.requests(lane, shard), request.id(), request.toJson());
    }

    private static ProducerRecord<byte[], byte[]> toRecord(String topic, String key, Object value) {
        return new ProducerRecord<>(topic, key.getBytes(UTF_8), Json.bytes(value));
    }
}
