package io.stemfleet.worker.roles.api.webhooks;

import io.stemfleet.common.Clock;
import io.stemfleet.protocol.internal.records.EventRecords;
import io.stemfleet.worker.shared.webhooks.Webhook;
import io.stemfleet.worker.shared.webhooks.WebhookProgress;
import io.stemfleet.worker.shared.webhooks.WebhookProgress.Failing;
import java.time.Duration;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.ArrayDeque;
import java.util.Collections;
import java.util.Comparator;
import java.util.Deque;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;
import java.util.stream.Stream;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.common.TopicPartition;

/**
 * The deliveries to one webhook. An event that fails is set aside and tried again later, so it holds up no other. If many new ones fail in a row, the endpoint counts as down and gets one attempt at a time, while its further events wait in Kafka.
 */
final class Endpoint {
    private static final int MAX_UNDER_WAY = 8;
    private static final int MAX_FAILING = 1000;
    private static final int FULL_BYTES = 128 << 10;
    private static final int FAILURES_UNTIL_DOWN = 5;
    private static final Duration MAX_PAUSE_WHILE_DOWN = Duration.ofMinutes(1);
    private static final Duration MAX_DELAY = Duration.ofHours(1);
    private static final Duration TIME_TO_GIVE_UP = Duration.ofDays(3);

    private record Position(TopicPartition partition, long offset) {
        static Position of(ConsumerRecord<?, ?> event) {
            return new Position(new TopicPartition(event.topic(), event.partition()), event.offset());
        }

        static Position of(Failing event) {
            return new Position(new TopicPartition(event.topic(), event.partition()), event.offset());
        }
    }

    private final Webhook webhook;
    private final Function<ConsumerRecord<byte[], byte[]>, CompletableFuture<WebhookClient.Answer>> post;
    private final Clock clock;
    private final Map<String, Long> readUpTo;
    private final Deque<ConsumerRecord<byte[], byte[]>> waiting = new ArrayDeque<>();
    private final Set<Position> underWay = new HashSet<>();
    private final Map<Position, Failing> failing = new LinkedHashMap<>();
    private long waitingBytes;
    private long delivered;
    private long givenUp;
    private boolean isDisabled;
    private boolean isClosed;
    private String lastFailure;
    private int failuresInARow;
    private Instant pausedUntil = Instant.MIN;
    private Instant retriesPausedUntil = Instant.MIN;

    Endpoint(
            Webhook webhook,
            WebhookProgress.OfWebhook progress,
            Function<ConsumerRecord<byte[], byte[]>, CompletableFuture<WebhookClient.Answer>> post,
            Clock clock) {
        this.webhook = webhook;
        this.post = post;
        this.clock = clock;
        this.readUpTo = new TreeMap<>(progress.offsets());
        this.delivered = progress.delivered();
        this.givenUp = progress.givenUp();
        this.isDisabled = progress.isDisabled();
        this.lastFailure = progress.lastFailure();
        progress.failing().forEach(event -> failing.put(Position.of(event), event));
    }

    Webhook webhook() {
        return webhook;
    }

    /** Where it needs a partition to be read from, unless it has enough events for now. */
    synchronized Optional<Long> wantsFrom(TopicPartition partition, long end) {
        // A position past the end is of an earlier topic with the same name.
        readUpTo.computeIfPresent(partition.toString(), (name, offset) -> offset > end ? 0 : offset);
        return Optional.of(readUpTo.getOrDefault(partition.toString(), 0L))
                .filter(offset ->
                        offset < end && !isDisabled && waitingBytes < FULL_BYTES / 2 && failing.size() < MAX_FAILING);
    }

    /** Takes what it needs of the records that a partition has from one offset up to another. */
    synchronized void offer(
            TopicPartition partition, long from, long to, List<ConsumerRecord<byte[], byte[]>> records) {
        long next = readUpTo.getOrDefault(partition.toString(), 0L);
        if (next < from || next >= to || isDisabled || failing.size() >= MAX_FAILING) {
            return;
        }
        long stop = to;
        for (ConsumerRecord<byte[], byte[]> record : records) {
            if (record.offset() >= next && isForUs(record)) {
                if (waitingBytes >= FULL_BYTES) {
                    stop = record.offset();
                    break;
                }
                waiting.add(record);
                waitingBytes += record.value().length;
            }
        }
        readUpTo.put(partition.toString(), stop);
    }

    /** Returns an event that has failed, if one is due and can be sent now. While the endpoint is down, newer events go first. */
    synchronized Optional<Failing> dueForRetry() {
        return hasRoom() && (!isDown() || (waiting.isEmpty() && !clock.now().isBefore(retriesPausedUntil)))
                ? failing.values().stream()
                        .filter(event -> event.nextAttempt() <= clock.now().toEpochMilli()
                                && !underWay.contains(Position.of(event)))
                        .min(Comparator.comparingLong(Failing::nextAttempt))
                : Optional.empty();
    }

    /** The record is empty if Kafka no longer has it. */
    synchronized void retry(Failing event, Optional<ConsumerRecord<byte[], byte[]>> record) {
        record.filter(this::isForUs).ifPresentOrElse(this::send, () -> giveUp(Position.of(event)));
    }

    synchronized void sendWaiting() {
        while (hasRoom() && !waiting.isEmpty()) {
            ConsumerRecord<byte[], byte[]> event = waiting.remove();
            waitingBytes -= event.value().length;
            send(event);
        }
    }

    synchronized WebhookProgress.OfWebhook progress() {
        Map<String, Long> offsets = new TreeMap<>(readUpTo);
        Stream.concat(waiting.stream().map(Position::of), underWay.stream())
                .filter(position -> !failing.containsKey(position))
                .forEach(position -> offsets.merge(position.partition().toString(), position.offset(), Math::min));
        return new WebhookProgress.OfWebhook(
                webhook.resends(), offsets, List.copyOf(failing.values()), delivered, givenUp, isDisabled, lastFailure);
    }

    synchronized void close() {
        isClosed = true;
    }

    private boolean isForUs(ConsumerRecord<byte[], byte[]> record) {
        return record.value() != null
                && EventRecords.header(record, EventRecords.ID_HEADER).isPresent()
                && webhook.gets(EventRecords.tenantOf(record));
    }

    private boolean isDown() {
        return failuresInARow >= FAILURES_UNTIL_DOWN;
    }

    private boolean hasRoom() {
        return !isClosed
                && !isDisabled
                && underWay.size() < (isDown() ? 1 : MAX_UNDER_WAY)
                && !clock.now().isBefore(pausedUntil);
    }

    private void send(ConsumerRecord<byte[], byte[]> event) {
        Position position = Position.of(event);
        underWay.add(position);
        var unused = post.apply(event).thenAccept(answer -> record(position, answer));
    }

    private synchronized void record(Position position, WebhookClient.Answer answer) {
        underWay.remove(position);
        if (answer.failure().isEmpty()) {
            failing.remove(position);
            delivered++;
            failuresInARow = 0;
        } else {
            recordFailure(position, answer);
        }
        sendWaiting();
    }

    private void recordFailure(Position position, WebhookClient.Answer answer) {
        Instant now = clock.now();
        lastFailure =
                now.truncatedTo(ChronoUnit.SECONDS) + ": " + answer.failure().orElseThrow();
        isDisabled |= answer.isGone();
        Failing before = failing.get(position);
        // An event that has failed before may be at fault itself, so it holds back only other retries.
        // Attempts that fail together count once.
        failuresInARow += before == null && !now.isBefore(pausedUntil) ? 1 : 0;
        Instant afterPause = now.plus(
                isDown() ? doubled(failuresInARow - FAILURES_UNTIL_DOWN, MAX_PAUSE_WHILE_DOWN) : Duration.ZERO);
        retriesPausedUntil = afterPause;
        pausedUntil =
                Collections.max(List.of(pausedUntil, before == null ? afterPause : now, now.plus(answer.retryAfter())));

        int attempts = before == null ? 1 : before.attempts() + 1;
        long firstAttempt = before == null ? now.toEpochMilli() : before.firstAttempt();
        if (now.toEpochMilli() - firstAttempt >= TIME_TO_GIVE_UP.toMillis()) {
            giveUp(position);
        } else {
            failing.put(
                    position,
                    new Failing(
                            position.partition().topic(),
                            position.partition().partition(),
                            position.offset(),
                            attempts,
                            firstAttempt,
                            now.plus(doubled(attempts, MAX_DELAY)).toEpochMilli()));
        }
    }

    private void giveUp(Position position) {
        failing.remove(position);
        givenUp++;
    }

    /** One second, doubled some times. */
    private static Duration doubled(int times, Duration max) {
        return Duration.ofSeconds(Math.min(1L << Math.min(times, 20), max.toSeconds()));
    }
}
