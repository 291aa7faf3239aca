package io.stemfleet.worker.shared.batches;

import io.stemfleet.audio.scratch.ScratchSpace;
import io.stemfleet.common.SafeNames;
import io.stemfleet.worker.shared.index.DiskIndex;
import io.stemfleet.worker.shared.kafka.RequestRecord;
import java.util.HashMap;
import java.util.Map;
import org.apache.kafka.common.TopicPartition;

/** For each asset of a batch, the job whose request was sent last. */
final class LatestJobs implements AutoCloseable {
    private static final int HASH_DIGITS = 11;

    private final DiskIndex times;
    private final DiskIndex jobs;
    /** Of two requests with the same time, the one that is read later wins. So each must be added only once. */
    private final Map<TopicPartition, Long> addedUpTo = new HashMap<>();

    LatestJobs(ScratchSpace scratch, long memoryBytes) {
        this.times = new DiskIndex(scratch, memoryBytes);
        this.jobs = new DiskIndex(scratch, memoryBytes);
    }

    /** Returns true if the request's job has taken the place of another. */
    boolean add(BatchRequest found) {
        RequestRecord record = found.record();
        String asset = found.request().asset().orElse(null);
        if (asset == null || record.offset() <= addedUpTo.getOrDefault(record.partition(), -1L)) {
            return false;
        }
        addedUpTo.put(record.partition(), record.offset());
        String key = found.batch() + "\n" + asset;
        long sent = Math.max(0, record.sent().toEpochMilli());
        if (times.raise(key, sent) > sent) {
            return false;
        }
        long job = hashOf(found.job());
        long before = jobs.put(key, job);
        return before != DiskIndex.ABSENT && before != job;
    }

    boolean hasLaterJob(String batch, String asset, String id) {
        long latest = jobs.get(batch + "\n" + asset);
        return latest != DiskIndex.ABSENT && latest != hashOf(id);
    }

    @Override
    public void close() {
        times.close();
        jobs.close();
    }

    /** 44 bits are enough, because only the jobs of one asset are compared. */
    private static long hashOf(String id) {
        return Long.parseLong(SafeNames.sha256(id).substring(0, HASH_DIGITS), 16);
    }
}
