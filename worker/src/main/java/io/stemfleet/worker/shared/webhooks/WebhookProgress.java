package io.stemfleet.worker.shared.webhooks;

import io.stemfleet.common.Json;
import io.stemfleet.worker.shared.state.StateStore;
import java.util.List;
import java.util.Map;

/**
 * How far each webhook has been served, by its id. Any version of this object is safe to resume from, since an older one only repeats
 * some messages. So the sender simply overwrites it.
 */
public record WebhookProgress(int formatVersion, Map<String, OfWebhook> webhooks) {
    private static final String NAME = "webhooks/progress.json";

    /**
     * An event that an endpoint has not accepted yet. Its content stays in Kafka.
     *
     * @param firstAttempt in milliseconds, as is {@code nextAttempt}
     */
    public record Failing(
            String topic, int partition, long offset, int attempts, long firstAttempt, long nextAttempt) {}

    /**
     * One webhook's progress.
     *
     * @param offsets by {@code <topic>-<partition>}. Every earlier event has been delivered or given up, or is failing
     * @param isDisabled whether the endpoint has answered 410
     * @param lastFailure when and why an attempt last failed, or empty if none has
     */
    public record OfWebhook(
            int resends,
            Map<String, Long> offsets,
            List<Failing> failing,
            long delivered,
            long givenUp,
            boolean isDisabled,
            String lastFailure) {
        public static final OfWebhook NEW = new OfWebhook(-1, Map.of(), List.of(), 0, 0, false, "");
    }

    public static WebhookProgress read(StateStore store) {
        return store.find(NAME, WebhookProgress.class).orElse(new WebhookProgress(StateStore.FORMAT_VERSION, Map.of()));
    }

    public OfWebhook of(String id) {
        return webhooks.getOrDefault(id, OfWebhook.NEW);
    }

    public void write(StateStore store) {
        store.put(NAME, Json.bytes(this));
    }
}
