package io.stemfleet.worker.shared.batches;

import com.fasterxml.jackson.databind.node.ObjectNode;
import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.protocol.internal.UncheckedRequest;
import java.time.Instant;
import java.util.Optional;

/**
 * One job, as the topics show it.
 *
 * @param status as in an event, or else queued, running, deleted or purged
 * @param message the outcome of its latest run, or its request if there is none
 * @param isRejected whether none of its requests became a job. The id may then belong to other work
 * @param isReplayed whether it has the stems of a run that was sent outside the batch
 */
public record TrackedJob(
        Tenant tenant,
        String id,
        int retry,
        String status,
        Optional<String> batch,
        ObjectNode message,
        boolean isRejected,
        boolean isReplayed,
        Optional<Instant> finishedAt) {
    public Optional<String> asset() {
        return new UncheckedRequest(message).asset();
    }

    /** Tells whether the message is a completed event, even if the files that it names have been removed since. */
    public boolean hasCompleted() {
        return finishedAt.isPresent() && message.path("status").asText().equals("completed");
    }
}
