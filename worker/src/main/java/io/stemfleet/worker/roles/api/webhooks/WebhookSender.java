package io.stemfleet.worker.roles.api.webhooks;

import io.stemfleet.common.Clock;
import io.stemfleet.protocol.Topics;
import io.stemfleet.worker.shared.config.KafkaClientConfig;
import io.stemfleet.worker.shared.kafka.PartitionReader;
import io.stemfleet.worker.shared.state.StateStore;
import io.stemfleet.worker.shared.webhooks.Webhook;
import io.stemfleet.worker.shared.webhooks.WebhookProgress;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableSet;
import java.util.TreeMap;
import java.util.TreeSet;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.errors.AuthorizationException;
import org.apache.kafka.common.errors.UnknownTopicOrPartitionException;

/** Reads the events for all webhooks with one consumer. Each has its own position, and those that are level share one reading. */
final class WebhookSender implements AutoCloseable {
    private static final int RECORDS_PER_READING = 500;

    private final PartitionReader reader;
    private final Topics topics;
    private final WebhookClient client;
    private final WebhookProgress stored;
    private final Clock clock;
    private final Map<String, Endpoint> endpoints = new TreeMap<>();

    WebhookSender(KafkaClientConfig kafka, Topics topics, WebhookClient client, WebhookProgress stored, Clock clock) {
        this.reader = new PartitionReader(kafka);
        this.topics = topics;
        this.client = client;
        this.stored = stored;
        this.clock = clock;
    }

    /** Does what is due. It never waits for an endpoint. */
    void step(List<Webhook> webhooks) {
        Map<TopicPartition, Long> ends = new HashMap<>(reader.ends(topics.events()));
        try {
            ends.putAll(reader.ends(topics.deletions()));
        } catch (UnknownTopicOrPartitionException | AuthorizationException noDeletions) {
            // A fleet that was set up before that topic existed still has outcomes to tell of.
        }
        follow(webhooks, ends);
        ends.forEach(this::read);
        for (Endpoint endpoint : endpoints.values()) {
            endpoint.dueForRetry()
                    .ifPresent(event -> endpoint.retry(
                            event,
                            read(
                                            new TopicPartition(event.topic(), event.partition()),
                                            event.offset(),
                                            event.offset() + 1)
                                    .stream()
                                    .findAny()));
            endpoint.sendWaiting();
        }
    }

    WebhookProgress progress() {
        Map<String, WebhookProgress.OfWebhook> all = new TreeMap<>();
        endpoints.forEach((id, endpoint) -> all.put(id, endpoint.progress()));
        return new WebhookProgress(StateStore.FORMAT_VERSION, all);
    }

    @Override
    public void close() {
        endpoints.values().forEach(Endpoint::close);
        reader.close();
    }

    private void follow(List<Webhook> webhooks, Map<TopicPartition, Long> ends) {
        Map<String, Endpoint> before = new HashMap<>(endpoints);
        for (Webhook webhook : webhooks) {
            Endpoint known = before.get(webhook.id());
            if (known != null && known.webhook().equals(webhook)) {
                before.remove(webhook.id());
            } else {
                WebhookProgress.OfWebhook progress = known == null ? stored.of(webhook.id()) : known.progress();
                endpoints.put(
                        webhook.id(),
                        new Endpoint(
                                webhook,
                                progress.resends() == webhook.resends() ? progress : rewound(progress, webhook, ends),
                                event -> client.post(webhook, event),
                                clock));
            }
        }
        before.forEach((id, outdated) -> {
            outdated.close();
            endpoints.remove(id, outdated);
        });
    }

    /** Goes back to the webhook's time, but never forward. Whatever is failing becomes due at once. */
    private WebhookProgress.OfWebhook rewound(
            WebhookProgress.OfWebhook progress, Webhook webhook, Map<TopicPartition, Long> ends) {
        Map<String, Long> offsets = new TreeMap<>(progress.offsets());
        ends.forEach((partition, end) -> offsets.merge(
                partition.toString(),
                reader.offsetAt(partition, Instant.ofEpochMilli(webhook.since()))
                        .orElse(end),
                Math::min));
        List<WebhookProgress.Failing> earlier = progress.failing().stream()
                .filter(event -> event.offset() < offsets.getOrDefault(event.topic() + "-" + event.partition(), 0L))
                .map(event -> new WebhookProgress.Failing(
                        event.topic(),
                        event.partition(),
                        event.offset(),
                        0,
                        clock.now().toEpochMilli(),
                        0))
                .toList();
        return new WebhookProgress.OfWebhook(
                webhook.resends(),
                offsets,
                earlier,
                progress.delivered(),
                progress.givenUp(),
                false,
                progress.lastFailure());
    }

    private void read(TopicPartition partition, long end) {
        NavigableSet<Long> positions = new TreeSet<>();
        endpoints
                .values()
                .forEach(endpoint -> endpoint.wantsFrom(partition, end).ifPresent(positions::add));
        while (!positions.isEmpty()) {
            long from = positions.first();
            long to = Math.min(end, from + RECORDS_PER_READING);
            List<ConsumerRecord<byte[], byte[]>> records = read(partition, from, to);
            endpoints.values().forEach(endpoint -> endpoint.offer(partition, from, to, records));
            positions.headSet(to).clear();
        }
    }

    private List<ConsumerRecord<byte[], byte[]>> read(TopicPartition partition, long from, long to) {
        List<ConsumerRecord<byte[], byte[]>> records = new ArrayList<>();
        reader.read(partition, from, to, records::add);
        return records;
    }
}
