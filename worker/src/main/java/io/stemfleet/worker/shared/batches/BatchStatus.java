package io.stemfleet.worker.shared.batches;

import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Where a batch stands. The component names are what {@code status --batch --json} prints.
 *
 * @param cancelled includes the queued jobs that a cancellation of the batch covers
 * @param cancelling those of the cancelled jobs whose events the workers have yet to publish
 * @param superseded the failed jobs that no other count includes, because the batch has a later job on their asset
 * @param replayed the completed jobs that this batch did not run
 * @param models how many of the completed jobs have the stems of each model
 * @param failures how many of the failed jobs have each error code
 * @param jobsPerMinute how fast jobs have completed or failed lately
 * @param secondsLeft null if jobs are left but none has ended lately
 */
public record BatchStatus(
        String batch,
        long jobs,
        long queued,
        long running,
        long completed,
        long failed,
        long cancelled,
        long cancelling,
        long deleted,
        long purged,
        long superseded,
        long replayed,
        Map<String, Long> models,
        Map<String, Long> failures,
        double jobsPerMinute,
        @Nullable Long secondsLeft) {

    public long unfinished() {
        return queued + running;
    }
}
