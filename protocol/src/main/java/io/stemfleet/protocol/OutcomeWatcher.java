package io.stemfleet.protocol;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import io.stemfleet.common.Json;
import io.stemfleet.common.Threads;
import io.stemfleet.protocol.internal.RejectionIds;
import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.protocol.internal.TopicReader;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.function.Consumer;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.producer.RecordMetadata;
import org.apache.kafka.common.KafkaException;
import org.jspecify.annotations.Nullable;

/** Follows a fleet's events with one consumer on one thread, and passes each to the callers who wait for its job. */
final class OutcomeWatcher implements AutoCloseable {

    private static final Duration POLL = Duration.ofSeconds(1);
    private static final int MAX_EARLY_REJECTIONS = 1000;

    /** One caller's wait for one submission. */
    final class Watch {
        private final Tenant tenant;
        private final Request request;
        private final Consumer<Event> listener;
        private final Executor completer;
        private final CompletableFuture<Event.Outcome> outcome = new CompletableFuture<>();
        private @Nullable String rejectionId;
        private boolean isRemoved;

        private Watch(Tenant tenant, Request request, Consumer<Event> listener, Executor completer) {
            this.tenant = tenant;
            this.completer = completer;
            this.request = request;
            this.listener = listener;
        }

        CompletableFuture<Event.Outcome> outcome() {
            return outcome;
        }

        /** Call this when the broker has acknowledged the request. Its position decides the id that a rejection would have. */
        void sent(RecordMetadata position) {
            watchForRejection(
                    this, RejectionIds.of(position.topic() + "-" + position.partition() + "-" + position.offset()));
        }

        void fail(Throwable cause) {
            end(() -> outcome.completeExceptionally(cause));
        }

        private void accept(Event event) {
            if (!tenant.equals(Tenant.orNone(event.tenant()))) {
                return;
            }
            boolean isThisRun = event.retry() == request.retry()
                    || event instanceof Event.Completed
                    || !event.id().equals(request.id());
            if (isThisRun && event instanceof Event.Outcome reached) {
                end(() -> outcome.complete(reached));
            } else if (isThisRun) {
                try {
                    listener.accept(event);
                } catch (RuntimeException e) {
                    fail(e);
                }
            }
        }

        private void end(Runnable completion) {
            if (remove(this)) {
                completer.execute(completion);
            }
        }
    }

    private final KafkaConsumer<byte[], byte[]> consumer;
    private final List<String> topics;
    private final Map<String, List<Watch>> watchesByEventId = new HashMap<>();

    /** A rejection can arrive before the broker's acknowledgement, which tells us whose it is. */
    private final Deque<Event> earlyRejections = new ArrayDeque<>();

    private int unacknowledged;
    private volatile @Nullable RuntimeException stopped;

    /** Returns once it is positioned at the ends of the topics, so it misses no event of a request that is sent afterwards. */
    OutcomeWatcher(Map<String, Object> kafka, Topics names) {
        this.topics = List.of(names.progress(), names.events());
        this.consumer = TopicReader.open(kafka, topics, Optional.empty());
        Threads.start("stemfleet-outcomes", this::follow);
    }

    boolean isRunning() {
        return stopped == null;
    }

    /** Call this before the request is sent. Cancelling the future ends the watch. The executor completes the future, and so runs the stages that depend on it. */
    synchronized Watch watch(Tenant tenant, Request request, Consumer<Event> listener, Executor completer) {
        Watch watch = new Watch(tenant, request, listener, completer);
        add(request.id(), watch);
        unacknowledged++;
        var unused = watch.outcome.whenComplete((outcome, error) -> remove(watch));
        Optional.ofNullable(stopped).ifPresent(watch::fail);
        return watch;
    }

    @Override
    public void close() {
        stop(new KafkaException("the client was closed before the job ended; the job stays with the fleet"));
        consumer.wakeup();
    }

    private void follow() {
        try {
            while (isRunning()) {
                consumer.poll(POLL).forEach(this::dispatch);
                TopicReader.assignNewPartitions(consumer, topics);
            }
        } catch (RuntimeException e) {
            stop(e);
        } finally {
            TopicReader.close(consumer);
        }
    }

    private void dispatch(ConsumerRecord<byte[], byte[]> record) {
        // Most events are of other callers' jobs, and their keys spare us parsing them.
        if (record.key() == null || isWanted(new String(record.key(), UTF_8))) {
            Json.readIfValid(record.value(), Event.class)
                    .ifPresent(event -> watchesOf(event).forEach(watch -> watch.accept(event)));
        }
    }

    private synchronized boolean isWanted(String id) {
        return watchesByEventId.containsKey(id) || (unacknowledged > 0 && RejectionIds.matches(id));
    }

    private synchronized List<Watch> watchesOf(Event event) {
        if (unacknowledged > 0 && RejectionIds.matches(event.id())) {
            earlyRejections.add(event);
            if (earlyRejections.size() > MAX_EARLY_REJECTIONS) {
                earlyRejections.remove();
            }
        }
        return List.copyOf(watchesByEventId.getOrDefault(event.id(), List.of()));
    }

    private synchronized void watchForRejection(Watch watch, String rejectionId) {
        if (!watch.isRemoved) {
            Optional<Event> early = earlyRejections.stream()
                    .filter(event -> event.id().equals(rejectionId))
                    .findAny();
            watch.rejectionId = rejectionId;
            add(rejectionId, watch);
            countAcknowledged();
            early.ifPresent(watch::accept);
        }
    }

    private void countAcknowledged() {
        if (--unacknowledged == 0) {
            earlyRejections.clear();
        }
    }

    private void add(String eventId, Watch watch) {
        watchesByEventId.computeIfAbsent(eventId, none -> new ArrayList<>()).add(watch);
    }

    /** Returns false if the watch had been removed already. */
    @CanIgnoreReturnValue
    private synchronized boolean remove(Watch watch) {
        if (watch.isRemoved) {
            return false;
        }
        watch.isRemoved = true;
        remove(watch.request.id(), watch);
        if (watch.rejectionId == null) {
            countAcknowledged();
        } else {
            remove(watch.rejectionId, watch);
        }
        return true;
    }

    private void remove(String eventId, Watch watch) {
        watchesByEventId.computeIfPresent(eventId, (id, watches) -> {
            watches.remove(watch);
            return watches.isEmpty() ? null : watches;
        });
    }

    private synchronized void stop(RuntimeException cause) {
        if (stopped == null) {
            stopped = cause;
            watchesByEventId.values().stream().flatMap(List::stream).toList().forEach(watch -> watch.fail(cause));
        }
    }
}
