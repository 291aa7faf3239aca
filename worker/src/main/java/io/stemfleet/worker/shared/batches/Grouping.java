package io.stemfleet.worker.shared.batches;

import java.util.Optional;

/** Says which jobs are counted together. */
@FunctionalInterface
public interface Grouping {
    /** No batch can have this name. */
    String WHOLE_FLEET = "";

    /** One group of all jobs, whether or not they are in a batch. */
    Grouping ALL_JOBS = batch -> Optional.of(WHOLE_FLEET);

    Grouping EACH_BATCH = batch -> batch;

    static Grouping only(String name) {
        return batch -> batch.filter(name::equals);
    }

    /** Takes the batch of a request, and returns nothing if the request is not wanted. */
    Optional<String> groupOf(Optional<String> batch);
}
