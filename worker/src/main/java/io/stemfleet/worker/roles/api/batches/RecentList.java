package io.stemfleet.worker.roles.api.batches;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import io.stemfleet.common.Json;
import io.stemfleet.protocol.Topics;
import io.stemfleet.protocol.internal.MessageReader;
import io.stemfleet.protocol.internal.RejectionIds;
import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.protocol.internal.UncheckedRequest;
import io.stemfleet.protocol.internal.records.CancellationReader;
import io.stemfleet.protocol.internal.records.EventRecords;
import io.stemfleet.worker.shared.batches.BatchStatus;
import io.stemfleet.worker.shared.batches.BatchTracker;
import io.stemfleet.worker.shared.kafka.PartitionReader;
import io.stemfleet.worker.shared.kafka.RequestRecord;
import io.stemfleet.worker.shared.kafka.RequestTopics;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableSet;
import java.util.Optional;
import java.util.TreeSet;
import java.util.function.Supplier;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.common.TopicPartition;

/**
 * One tenant's latest jobs and batches, in the order of their requests. It is read from the topics alone, so every replica has the same
 * list, before and after a restart. It is not thread-safe.
 */
final class RecentList implements AutoCloseable {
    private static final Duration HISTORY = Duration.ofDays(7);
    private static final Duration PROGRESS_HISTORY = Duration.ofMinutes(15);
    private static final int MAX_ENTRIES = 50;
    private static final int MAX_JOBS_OF_BATCH = 100;

    /** The latest jobs of a batch, or the jobs without one. */
    private static final class Group {
        private final int capacity;
        private final Map<String, RecentJob> jobs = new HashMap<>();
        private final NavigableSet<RecentJob> newestFirst = new TreeSet<>(Comparator.comparing(RecentJob::time)
                .thenComparing(RecentJob::id)
                .reversed());

        private Group(int capacity) {
            this.capacity = capacity;
        }

        private void put(RecentJob job) {
            Optional.ofNullable(jobs.put(job.id(), job)).ifPresent(newestFirst::remove);
            newestFirst.add(job);
            if (jobs.size() > capacity) {
                jobs.remove(requireNonNull(newestFirst.pollLast()).id());
            }
        }

        private Instant time() {
            return newestFirst.first().time();
        }
    }

    private final Tenant tenant;
    private final PartitionReader cursor;
    private final RequestTopics requests;
    private final Topics topics;
    private final MessageReader reader;
    private final BatchTracker tracker;
    private final Instant opened;
    private final Group single = new Group(MAX_ENTRIES);
    private final Map<String, Group> batches = new HashMap<>();

    RecentList(
            Tenant tenant,
            PartitionReader cursor,
            Topics topics,
            MessageReader reader,
            BatchTracker tracker,
            Instant opened) {
        this.tenant = tenant;
        this.cursor = cursor;
        this.requests = new RequestTopics(cursor, topics, Optional.of(tenant));
        this.topics = topics;
        this.reader = reader;
        this.tracker = tracker;
        this.opened = opened;
    }

    /** Returns the entries, the newest first. Only the named batches come with their jobs. */
    List<ObjectNode> read(Collection<String> openBatches) {
        update();
        Map<String, BatchStatus> counts = new HashMap<>();
        if (!batches.isEmpty()) {
            tracker.update();
            tracker.statuses().forEach(status -> counts.put(status.batch(), status));
        }
        List<Map.Entry<Instant, ObjectNode>> entries = new ArrayList<>();
        single.newestFirst.forEach(job -> entries.add(
                Map.entry(job.time(), Json.MAPPER.createObjectNode().set("job", Json.MAPPER.valueToTree(job)))));
        batches.forEach((name, group) -> {
            ObjectNode entry =
                    Json.MAPPER.createObjectNode().put("time", group.time().toString());
            entry.set("batch", Json.MAPPER.valueToTree(counts.get(name)));
            entry.set("jobs", Json.MAPPER.valueToTree(openBatches.contains(name) ? group.newestFirst : List.of()));
            entries.add(Map.entry(group.time(), entry));
        });
        return entries.stream()
                .sorted(Map.Entry.<Instant, ObjectNode>comparingByKey().reversed())
                .limit(MAX_ENTRIES)
                .map(Map.Entry::getValue)
                .toList();
    }

    @Override
    public void close() {
        cursor.close();
        tracker.close();
    }

    /** The other topics are read only up to where they ended before the requests were, so each message finds its job. */
    private void update() {
        Instant since = opened.minus(HISTORY);
        Map<TopicPartition, Long> cancellations = cursor.ends(topics.cancellations());
        Map<TopicPartition, Long> progress = cursor.ends(topics.progress());
        Map<TopicPartition, Long> outcomes = cursor.ends(topics.events());
        Map<TopicPartition, Long> deletions =
                cursor.topics().contains(topics.deletions()) ? cursor.ends(topics.deletions()) : Map.of();
        requests.readNew(since, this::addRequest);
        cursor.readUpTo(progress, opened.minus(PROGRESS_HISTORY), this::addEvent);
        cursor.readUpTo(cancellations, since, this::addCancellation);
        cursor.readUpTo(outcomes, since, this::addEvent);
        cursor.readUpTo(deletions, since, this::addEvent);
    }

    private void addRequest(RequestRecord record) {
        UncheckedRequest request =
                UncheckedRequest.read(record.value(), reader).orElseGet(() -> UncheckedRequest.salvage(record.value()));
        RecentJob job =
                RecentJob.queued(request.id().orElseGet(() -> RejectionIds.of(record.position())), request, record);
        Group group = request.batch()
                .map(name -> batches.computeIfAbsent(name, first -> new Group(MAX_JOBS_OF_BATCH)))
                .orElse(single);
        group.put(Optional.ofNullable(group.jobs.get(job.id()))
                .map(known -> known.sentAgain(job))
                .orElse(job));
        if (batches.size() > MAX_ENTRIES) {
            batches.values().remove(Collections.min(batches.values(), Comparator.comparing(Group::time)));
        }
    }

    private void addCancellation(ConsumerRecord<byte[], byte[]> record) {
        try {
            CancellationReader.read(
                    record.value(),
                    (owner, run) ->
                            change(owner, run.id(), job -> job.retry() == run.retry() ? job.cancelledIfQueued() : job),
                    (owner, all) -> Optional.ofNullable(batches.get(all.batch()))
                            .filter(group -> owner.equals(tenant))
                            .ifPresent(group -> List.copyOf(group.newestFirst).stream()
                                    .filter(job -> job.time().toEpochMilli() <= record.timestamp())
                                    .forEach(job -> group.put(job.cancelledIfQueued()))));
        } catch (IllegalArgumentException invalid) {
            // The workers ignore it too, and log why.
        }
    }

    private void addEvent(ConsumerRecord<byte[], byte[]> record) {
        String id = record.key() == null ? "" : new String(record.key(), UTF_8);
        Supplier<JsonNode> message =
                () -> Json.readIfValid(record.value(), JsonNode.class).orElseGet(Json.MAPPER::createObjectNode);
        if (RejectionIds.matches(id)) {
            change(
                    EventRecords.tenantOf(record),
                    message.get().path("requestedId").asText(id),
                    job -> job.status().equals("queued") && id.equals(RejectionIds.of(job.position()))
                            ? job.after(message.get())
                            : job);
        } else {
            change(EventRecords.tenantOf(record), id, job -> job.after(message.get()));
        }
    }

    private void change(Tenant owner, String id, UnaryOperator<RecentJob> change) {
        if (owner.equals(tenant)) {
            Stream.concat(Stream.of(single), batches.values().stream())
                    .forEach(group ->
                            Optional.ofNullable(group.jobs.get(id)).map(change).ifPresent(group::put));
        }
    }
}
