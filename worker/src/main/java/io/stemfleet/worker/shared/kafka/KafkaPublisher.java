package io.stemfleet.worker.shared.kafka;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.databind.JsonNode;
import io.stemfleet.common.BackOff;
import io.stemfleet.common.Clock;
import io.stemfleet.common.Json;
import io.stemfleet.common.StopSignal;
import io.stemfleet.common.Stopwatch;
import io.stemfleet.protocol.Event;
import io.stemfleet.protocol.Topics;
import io.stemfleet.protocol.internal.KafkaClients;
import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.protocol.internal.records.Deletion;
import io.stemfleet.protocol.internal.records.EventRecords;
import io.stemfleet.worker.shared.config.KafkaClientConfig;
import io.stemfleet.worker.shared.config.QueueConfig;
import io.stemfleet.worker.shared.config.RetryConfig;
import jakarta.annotation.PreDestroy;
import jakarta.inject.Singleton;
import java.time.Duration;
import java.util.Arrays;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Predicate;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.clients.producer.RecordMetadata;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.errors.AuthorizationException;
import org.jboss.logging.Logger;

/** Publishes a worker's records. All but progress events are sent again until the broker acknowledges them. */
@Singleton
public final class KafkaPublisher implements AutoCloseable {
    public static final String ERROR_CODE = "stemfleet-error-code";
    public static final String ERROR_MESSAGE = "stemfleet-error-message";
    public static final String REJECTION_ID = "stemfleet-id";

    private static final Logger LOG = Logger.getLogger(KafkaPublisher.class);

    /** A broker that restarts fails a send once or twice, and delays it by less than this. */
    private static final int FAILURES_UNTIL_STUCK = 3;

    private static final Duration WAIT_UNTIL_STUCK = Duration.ofSeconds(30);

    /** A record that the broker has not acknowledged yet. */
    private static final class Pending {
        private final Stopwatch age;
        private final AtomicInteger failures = new AtomicInteger();

        private Pending(Stopwatch age) {
            this.age = age;
        }

        /** The client itself retries some refusals for minutes, such as a lack of replicas, so the age counts too. */
        private boolean isStuck() {
            return failures.get() >= FAILURES_UNTIL_STUCK || age.hasReached(WAIT_UNTIL_STUCK);
        }
    }

    private final Set<Pending> pending = ConcurrentHashMap.newKeySet();
    private final KafkaClientConfig kafka;
    private final BackOff backOff;
    private final Topics topics;
    private final KafkaProducer<byte[], byte[]> producer;

    public KafkaPublisher(KafkaClientConfig kafka, QueueConfig queue, RetryConfig retry, Clock clock) {
        this.kafka = kafka;
        this.backOff = new BackOff(retry.backOff(), clock);
        this.topics = queue.topics();
        this.producer = KafkaClients.producer(kafka.withDefaults(Map.of("max.block.ms", 2000, "linger.ms", 0)));
    }

    /** Tells whether the broker keeps refusing or delaying a record. That lasts until it takes the record. */
    public boolean isStuck() {
        return pending.stream().anyMatch(Pending::isStuck);
    }

    public void publishOutcome(JsonNode outcome, Map<String, String> headers, StopSignal stop) {
        sendUntilAcknowledged(eventRecord(outcome, headers), stop);
    }

    /** Progress events are best effort: the job does not wait for the broker to acknowledge them. */
    public void publishProgress(Event event, Map<String, String> headers) {
        try {
            var unused = producer.send(eventRecord(Json.MAPPER.valueToTree(event), headers));
        } catch (KafkaException e) {
            LOG.debug("Progress was not sent", e);
        }
    }

    /** It tries only once, because a fleet may lack the topic or the permission, and its jobs must still run. */
    public void publishDeletion(Deletion deletion, StopSignal stop) {
        try {
            send(EventRecords.toRecord(topics, deletion), stop, error -> false);
        } catch (KafkaException e) {
            LOG.warnf("Could not send to %s: %s", topics.deletions(), kafka.redact(e.toString()));
        }
    }

    public void requeue(RequestRecord request, StopSignal stop) {
        sendUntilAcknowledged(request.copyTo(request.topic(), null), stop);
    }

    /** As {@link #requeue}, but it throws if we lack the permission. */
    public void requeueUnlessForbidden(RequestRecord request, StopSignal stop) {
        sendUnlessForbidden(request.copyTo(request.topic(), null), stop);
    }

    /** Sends a request without a tenant to the queue in which it waits for its turn. It throws if we lack the permission. */
    public void sendToQueue(RequestRecord request, StopSignal stop) {
        sendUnlessForbidden(request.copyTo(new TenantQueue(topics, Tenant.NONE, request.lane()).topic(), null), stop);
    }

    public void publishDeadLetter(RequestRecord request, JsonNode rejection, StopSignal stop) {
        sendDeadLetter(request.copyTo(topics.deadLetters(), null), rejection, stop);
    }

    /** Publishes a dead letter for a message that did not come from a request topic, such as an S3 notification. */
    public void publishDeadLetter(byte[] message, String id, Event.Problem problem) {
        byte[] copy = Arrays.copyOf(message, Math.min(message.length, RequestRecord.MAX_COPY_BYTES));
        sendDeadLetter(
                new ProducerRecord<>(topics.deadLetters(), copy),
                Json.MAPPER.valueToTree(Map.of("id", id, "error", problem)),
                StopSignal.NONE);
    }

    private void sendDeadLetter(ProducerRecord<byte[], byte[]> deadLetter, JsonNode rejection, StopSignal stop) {
        Map.of(REJECTION_ID, "/id", ERROR_CODE, "/error/code", ERROR_MESSAGE, "/error/message")
                .forEach((header, field) -> deadLetter
                        .headers()
                        .add(header, rejection.at(field).asText().getBytes(UTF_8)));
        sendUntilAcknowledged(deadLetter, stop);
    }

    @PreDestroy
    @Override
    public void close() {
        producer.close(Duration.ofSeconds(2));
    }

    private ProducerRecord<byte[], byte[]> eventRecord(JsonNode event, Map<String, String> headers) {
        ProducerRecord<byte[], byte[]> record = EventRecords.toRecord(topics, event);
        headers.forEach((name, value) -> record.headers().add(name, value.getBytes(UTF_8)));
        return record;
    }

    private void sendUntilAcknowledged(ProducerRecord<byte[], byte[]> record, StopSignal stop) {
        send(record, stop, error -> true);
    }

    void sendUnlessForbidden(ProducerRecord<byte[], byte[]> record, StopSignal stop) {
        send(record, stop, error -> !(error instanceof AuthorizationException));
    }

    private void send(
            ProducerRecord<byte[], byte[]> record, StopSignal stop, Predicate<KafkaException> isWorthRetrying) {
        Pending sending = new Pending(backOff.clock().startStopwatch());
        pending.add(sending);
        try {
            while (!trySend(record, stop, isWorthRetrying)) {
                backOff.await(sending.failures.incrementAndGet(), stop);
            }
        } finally {
            pending.remove(sending);
        }
    }

    private boolean trySend(
            ProducerRecord<byte[], byte[]> record, StopSignal stop, Predicate<KafkaException> isWorthRetrying) {
        try {
            Future<RecordMetadata> reply = producer.send(record);
            while (!reply.isDone()) {
                Clock.SYSTEM.sleep(Duration.ofMillis(2), stop);
            }
            KafkaFutures.join(reply);
            return true;
        } catch (KafkaException e) {
            if (!isWorthRetrying.test(e)) {
                throw e;
            }
            LOG.warnf("Waiting for Kafka: could not send to %s: %s", record.topic(), kafka.redact(e.toString()));
            return false;
        }
    }
}
