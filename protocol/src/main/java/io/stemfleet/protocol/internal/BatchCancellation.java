package io.stemfleet.protocol.internal;

/** Cancels every request of a batch that was sent up to the time of this message. */
public record BatchCancellation(String batch) {

    public BatchCancellation {
        MessageChecks.requireBatch(batch);
    }
}
