package io.stemfleet.worker.shared.s3;

import io.stemfleet.audio.JobFailure;
import io.stemfleet.common.UsageException;

/** Tells a command over many objects when to give up. One object's fault must not stop it, but an outage would fail all the rest. */
public final class OutageDetector {
    private static final int MAX_FAILURES_IN_A_ROW = 32;

    private int failuresInARow;

    public synchronized void succeeded() {
        failuresInARow = 0;
    }

    /** Throws if S3 seems to be down. A failure that is not retryable is an answer, so it shows that S3 is up. */
    public synchronized void failed(JobFailure failure) {
        failuresInARow = failure.code().isRetryable() ? failuresInARow + 1 : 0;
        if (failuresInARow >= MAX_FAILURES_IN_A_ROW) {
            throw new UsageException(
                    "S3 failed %d times in a row, so the rest was not tried. Run the command again when S3 is back"
                            .formatted(failuresInARow),
                    failure);
        }
    }
}
