package io.stemfleet.worker.shared.operations;

import com.fasterxml.jackson.databind.node.ObjectNode;
import io.stemfleet.common.Json;
import java.util.Locale;
import java.util.Optional;

/**
 * Where a job stands.
 *
 * @param retry that of its latest run
 * @param outcome the event, if the phase is {@code FINISHED}
 */
public record JobStatus(String id, int retry, Phase phase, Optional<String> asset, Optional<ObjectNode> outcome) {
    public enum Phase {
        /** The job was never sent, was rejected, or has no stems and its state has expired. */
        UNKNOWN,
        QUEUED,
        /** It was cancelled while it was queued, and no worker has published that yet. */
        CANCELLED,
        RUNNING,
        FINISHED,
        /** Its files have been deleted, by the command or by something outside the fleet. */
        DELETED,
        PURGED;

        @Override
        public String toString() {
            return name().toLowerCase(Locale.ROOT);
        }
    }

    /** Returns the outcome, or else the few fields that are known. */
    public ObjectNode toJson() {
        return outcome.orElseGet(() -> {
            ObjectNode json = Json.MAPPER
                    .createObjectNode()
                    .put("id", id)
                    .put("retry", retry)
                    .put("status", phase.toString());
            return asset.map(key -> json.put("asset", key)).orElse(json);
        });
    }

    JobStatus in(Phase other, int run) {
        return new JobStatus(id, run, other, asset, Optional.empty());
    }

    public boolean hasEnded() {
        return phase != Phase.UNKNOWN && phase != Phase.QUEUED && phase != Phase.RUNNING;
    }

    public boolean hasStems() {
        return outcome.filter(ended -> ended.has("stems")).isPresent();
    }

    boolean mayHaveQueuedRun() {
        return phase == Phase.UNKNOWN
                || phase == Phase.DELETED
                || outcome.filter(ended -> !ended.has("stems")).isPresent();
    }
}
