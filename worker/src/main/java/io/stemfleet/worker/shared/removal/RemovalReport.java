package io.stemfleet.worker.shared.removal;

import io.stemfleet.protocol.S3Location;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * What became of one target. The component names are what {@code --json} prints.
 *
 * @param deleted how many versions of objects were deleted
 * @param mark the target's purge marker, or null if none was written. Each of its jobs has one too
 * @param remaining why the removal is not complete, or nothing if it is
 * @param replicated whether S3 has copied any of the objects to another bucket, where they stay
 * @param uris the objects that were deleted, or would be in a dry run. It is empty for a batch, as are the next two
 * @param sha256 the contents that its jobs had separated
 * @param otherJobs the jobs on the same inputs or contents that have not been purged
 * @param spared how many jobs of a batch were left alone, because the batch only replayed them
 */
public record RemovalReport(
        String target,
        List<String> jobs,
        int deleted,
        @Nullable S3Location mark,
        List<String> remaining,
        boolean replicated,
        List<String> uris,
        List<String> sha256,
        List<String> otherJobs,
        long spared) {}
